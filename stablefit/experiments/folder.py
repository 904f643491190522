"""One run's claim on a results folder: what may be written there, by whom, and what is kept until it finishes."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from stablefit.errors import InputError, RunError
from stablefit.experiments.results import Results
from stablefit.experiments.results_format import (
    CONFIG_FILE,
    CONFIG_HEADER,
    FILES,
    REPORT_PAGE,
    SUMMARY_FILE,
    TRACE_PLOT,
    read_summary,
    writers,
)
from stablefit.experiments.storage import PARTIAL, explained, write_files

_CHECKPOINTS, _LOCK = ".checkpoints", ".lock"


@dataclass(frozen=True)
class Folder:
    path: Path
    identity: str
    force: bool = False

    @property
    def checkpoints(self) -> Path:
        return self.path / _CHECKPOINTS / self.identity

    def is_finished(self) -> bool:
        """Whether it already holds this experiment's result. It writes nothing, and refuses what a run would harm."""
        with explained(self.path):
            present = [name for name in FILES if (self.path / name).exists()]
            if present and not self._is_ours():
                raise InputError(
                    f"{self.path} holds a {present[0]} that stablefit did not write; choose another folder with --out"
                )
            if self.force:
                return False
            finished = SUMMARY_FILE in present
            others = read_summary(self.path)["identity"] != self.identity if finished else self._other_checkpoints()
        if others:
            raise InputError(
                f"{self.path} holds {'the results' if finished else 'an unfinished run'} of a different config or "
                "data set; choose another name or --out, or replace it with --force"
            )
        return finished

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Holds the folder against other runs. The system drops the lock when the process ends, however it ends."""
        from filelock import FileLock, Timeout

        lock = FileLock(self.path / _LOCK, timeout=0)
        with explained(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire()
            except Timeout:
                raise RunError(f"another run is using {self.path}; wait for it, or choose another --out") from None
        try:
            self.is_finished()
            with explained(self.path):
                self.checkpoints.mkdir(parents=True, exist_ok=True)
                for other in self._other_checkpoints():
                    shutil.rmtree(other)
                for partial in self.path.glob(f".*{PARTIAL}"):
                    partial.unlink()
            yield
        finally:
            lock.release()

    def write(self, results: Results) -> None:
        """Call it while the folder is claimed. Older results stay whole until the new ones are all on the disk."""
        replaces = (self.path / SUMMARY_FILE).exists()
        write_files(self.path, writers(results))
        for stale in (TRACE_PLOT, REPORT_PAGE) if replaces else ():
            (self.path / stale).unlink(missing_ok=True)
        self.drop_checkpoints()

    def drop_checkpoints(self) -> None:
        shutil.rmtree(self.path / _CHECKPOINTS, ignore_errors=True)

    def _other_checkpoints(self) -> list[Path]:
        return [path for path in (self.path / _CHECKPOINTS).glob("*/") if path != self.checkpoints]

    def _is_ours(self) -> bool:
        """The config is the first file to appear, and says who wrote it."""
        if not (self.path / CONFIG_FILE).is_file():
            return False
        with (self.path / CONFIG_FILE).open("rb") as stream:
            return stream.read(22) == CONFIG_HEADER.encode()[:22]
