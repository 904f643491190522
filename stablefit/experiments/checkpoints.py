"""Finished replicates, and the latest stage of unfinished ones, as NumPy archives without pickles."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from stablefit.estimators.base import Record
from stablefit.experiments.storage import write_files

_SECONDS_BETWEEN_STAGES = 3.0


def record_path(checkpoints: Path, replicate: int) -> Path:
    return checkpoints / f"replicate-{replicate}.npz"


def stage_path(checkpoints: Path, replicate: int) -> Path:
    return checkpoints / f"stage-{replicate}.npz"


def save_record(path: Path, record: Record) -> None:
    write_files(path.parent, {path.name: lambda stream: np.savez(stream, allow_pickle=False, **record)})


def load_record(path: Path, note: Callable[[str], None]) -> Record | None:
    """None if there is none. A damaged one, which the archive's checksums reveal, is reported and removed."""
    if not path.exists():
        return None
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
            return {name: archive[name] for name in archive.files}
    except Exception:  # Damage surfaces as any of a dozen errors from zipfile and NumPy.
        note(f"the checkpoint {path.name} is damaged, so that replicate starts again")
        path.unlink()
        return None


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
