"""The records of finished jobs, and the latest stage of unfinished ones, as NumPy archives without pickles."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import IO

import numpy as np

from stablefit.methods.base import Record
from stablefit.store.writing import explained, write_whole
from stablefit.version import __version__

SUFFIX = ".npz"

# The interval between saves of a running job's state, which is about the most work that a kill can lose.
_SECONDS_BETWEEN_STAGES = 3.0
# A large state is saved less often, so that saving takes at most this fraction of the time.
_SHARE_FOR_SAVING = 0.05
# The key for the number of arrays. Zip checksums cover each array, but would not reveal that one is missing.
_ARRAY_COUNT = "_arrays"
# The key for stablefit's version, since another version may interpret the same arrays differently.
_VERSION = "_version"


def stage_path(record_path: Path) -> Path:
    return record_path.with_suffix(f".stage{SUFFIX}")


def save_record(path: Path, record: Record, *, durable: bool = True) -> None:
    arrays = {_ARRAY_COUNT: np.array(len(record)), _VERSION: np.array(__version__), **record}
    write_whole(path, lambda stream: np.savez(stream, allow_pickle=False, **arrays), durable=durable)


def save_finished(path: Path, record: Record) -> None:
    """Save a finished job's record, and remove its stage checkpoint.

    A job too quick to have a stage checkpoint skips the fsync. If a power cut then damages its record, `load_record`
    detects that, and the job runs again.
    """
    stage = stage_path(path)
    save_record(path, record, durable=stage.exists())
    with explained(path.parent):
        stage.unlink(missing_ok=True)


def load_record(path: Path, note: Callable[[str], None]) -> Record | None:
    """The saved record, or None. A file that is damaged or from another version is reported and removed."""
    if not path.exists():
        return None
    with explained(path.parent):
        with path.open("rb") as stream:
            record = _intact(stream)
        if record is not None and str(record.pop(_VERSION, "")) == __version__:
            return record
        fault = "damaged" if record is None else "from another version of stablefit"
        note(f"the checkpoint {path.name} is {fault}, so its job starts again")
        path.unlink()
    return None


def _intact(stream: IO[bytes]) -> Record | None:
    try:
        with np.lib.npyio.NpzFile(stream, allow_pickle=False) as archive:
            if archive.zip is None or archive.zip.testzip():
                return None
            record = dict(archive)
    except MemoryError:
        raise
    except Exception:  # Damage surfaces as any of a dozen errors from zipfile and NumPy.
        return None
    count = record.pop(_ARRAY_COUNT, None)
    return record if count == len(record.keys() - {_VERSION}) else None


class StageCheckpoint:
    """Saves the state of a long job every few seconds, so that the job can resume."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._due = time.monotonic() + _SECONDS_BETWEEN_STAGES

    def load(self) -> Record | None:
        return load_record(self._path, note=lambda text: None)

    def offer(self, state: Callable[[], Record]) -> None:
        started = time.monotonic()
        if started < self._due:
            return
        save_record(self._path, state())
        spent = time.monotonic() - started
        self._due = started + max(_SECONDS_BETWEEN_STAGES, spent / _SHARE_FOR_SAVING)
