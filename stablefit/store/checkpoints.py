"""Finished replicates, and the latest stage of unfinished ones, as NumPy archives without pickles."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import IO

import numpy as np

from stablefit.methods.base import Record
from stablefit.store.writing import explained, write_files

_SECONDS_BETWEEN_STAGES = 3.0
# Checksums cover each array, but not the archive's list of them.
_ARRAY_COUNT = "_arrays"


def record_path(checkpoints: Path, replicate: int) -> Path:
    return checkpoints / f"replicate-{replicate}.npz"


def stage_path(checkpoints: Path, replicate: int) -> Path:
    return checkpoints / f"stage-{replicate}.npz"


def save_record(path: Path, record: Record) -> None:
    arrays = {_ARRAY_COUNT: np.array(len(record)), **record}
    write_files(path.parent, {path.name: lambda stream: np.savez(stream, allow_pickle=False, **arrays)})


def save_finished(checkpoints: Path, replicate: int, record: Record) -> None:
    save_record(record_path(checkpoints, replicate), record)
    stage_path(checkpoints, replicate).unlink(missing_ok=True)


def load_record(path: Path, note: Callable[[str], None]) -> Record | None:
    """None if there is none. A damaged one, which the archive's checksums reveal, is reported and removed."""
    if not path.exists():
        return None
    with explained(path.parent):
        with path.open("rb") as stream:
            record = _intact(stream)
        if record is None:
            note(f"the checkpoint {path.name} is damaged, so that replicate starts again")
            path.unlink()
    return record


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
    count = record.pop(_ARRAY_COUNT, len(record))
    return record if 0 < len(record) == count else None


class StageCheckpoint:
    """Saves every few seconds, and spends at most a twentieth of the time on it."""

    def __init__(self, path: Path) -> None:
        self.path, self.due = path, time.monotonic() + _SECONDS_BETWEEN_STAGES

    def load(self) -> Record | None:
        return load_record(self.path, note=lambda text: None)

    def offer(self, state: Callable[[], Record]) -> None:
        if (started := time.monotonic()) >= self.due:
            save_record(self.path, state())
            self.due = started + max(_SECONDS_BETWEEN_STAGES, 20 * (time.monotonic() - started))
