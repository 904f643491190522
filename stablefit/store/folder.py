"""One run's claim on a results folder: what may be written there, by whom, and what is kept until it finishes."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from stablefit.config.experiment import DATA_FILE, hash_of
from stablefit.errors import InputError, RunError
from stablefit.store.format import (
    CONFIG_FILE,
    CONFIG_HEADER,
    FILES,
    REPORT_PAGE,
    SUMMARY_FILE,
    TRACE_PLOT,
    NewerFormatError,
    read_data,
    read_summary,
    writers,
)
from stablefit.store.results import Results
from stablefit.store.writing import abandoned_partials, explained, write_files

_CHECKPOINTS, _LOCK = ".checkpoints", ".lock"
_IDENTITY = re.compile(r"[0-9a-f]{16}(-[0-9a-f]{8})*")
# Long enough to outlast another run's glance at the lock.
_LOCK_SECONDS = 0.3
# What our own files say near their start.
_SIGNATURES = {
    CONFIG_FILE: CONFIG_HEADER.partition(",")[0],
    TRACE_PLOT: "Matplotlib",
    REPORT_PAGE: 'name="generator" content="stablefit"',
}
_SIGNED_BYTES = 4096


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
        try:
            os.fsencode(self.path)
        except UnicodeError:
            raise InputError(f"this locale cannot spell {self.path}; use a UTF-8 locale, or another name") from None
        with explained(self.path):
            if not self.force and self._saved_identity() == self.identity:
                return True
            if (self.path / _LOCK).exists():
                with self._locked():
                    pass
            self._refuse_harm()
        return False

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Holds the folder against other runs. A claim that saved nothing leaves nothing behind."""
        new = not self.path.exists()
        try:
            with self._locked():
                with explained(self.path):
                    self._refuse_harm()
                    for other in self._other_checkpoints():
                        shutil.rmtree(other)
                    self._sweep()
                    self.checkpoints.mkdir(parents=True, exist_ok=True)
                try:
                    yield
                finally:
                    with suppress(OSError):
                        self._sweep()
        finally:
            if new:
                _remove_if_empty(self.path)

    def write(self, results: Results) -> None:
        """Call it while the folder is claimed. Older results stay whole until the new ones are all on the disk."""
        with explained(self.path):
            # A user may have put a file here while the run went on.
            self._refuse_strangers()
            replaces = (self.path / SUMMARY_FILE).exists()
            outdated = [name for name in (TRACE_PLOT, REPORT_PAGE) if replaces and self._is_signed(name)]
        write_files(self.path, writers(results), outdated)
        self.drop_checkpoints()

    def drop_checkpoints(self) -> None:
        shutil.rmtree(self.checkpoints, ignore_errors=True)
        _remove_if_empty(self.checkpoints.parent)

    def tidy(self) -> None:
        """Clears what a run left if it was killed just after its results were whole. Failing to is no fault."""
        with suppress(OSError, InputError, RunError):
            if self.checkpoints.exists() or (self.path / _LOCK).exists() or abandoned_partials(self.path):
                with self._locked():
                    self.drop_checkpoints()
                    self._sweep()

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """The system drops the lock when the process ends, however it ends."""
        from filelock import FileLock, Timeout

        lock = FileLock(self.path / _LOCK, timeout=_LOCK_SECONDS, thread_local=False)
        with explained(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire()
            except Timeout:
                raise RunError(f"another run is using {self.path}; wait for it, or choose another --out") from None
        try:
            yield
        finally:
            # Safe while it is held, since filelock never accepts a lock on a file that has been removed.
            with suppress(OSError):
                (self.path / _LOCK).unlink()
            lock.release()

    def _sweep(self) -> None:
        """Removes our scraps: all but results and checkpoints."""
        scraps = [path for path in self.checkpoints.glob("*") if path.suffix != ".npz"]
        for path in scraps + abandoned_partials(self.path):
            path.unlink(missing_ok=True)
        _remove_if_empty(self.checkpoints)
        _remove_if_empty(self.checkpoints.parent)

    def _refuse_harm(self) -> None:
        saved = self._saved_identity()
        self._refuse_strangers()
        if self.force or saved == self.identity:
            return
        if (self.path / SUMMARY_FILE).exists():
            read_summary(self.path)  # A damaged one is reported as such.
            held = "the results"
        elif any(any(other.glob("*.npz")) for other in self._other_checkpoints()):
            held = "an unfinished run"
        else:
            return
        raise InputError(
            f"{self.path} holds {held} of a different config or data set; "
            "choose another name or --out, or replace it with --force"
        )

    def _refuse_strangers(self) -> None:
        """Not even `force` overwrites a file that a user put here."""
        present = [name for name in FILES if os.path.lexists(self.path / name)]
        # A user may copy a saved config and put data beside it. Ours come with other results, or with checkpoints.
        accompanied = set(present) - {CONFIG_FILE, DATA_FILE} or any(self._all_checkpoints())
        if present and not (accompanied and self._is_signed(CONFIG_FILE)):
            raise InputError(
                f"{self.path} holds a {present[0]} that stablefit did not write; choose another folder with --out"
            )
        if self.force and DATA_FILE in present and self._saved_identity() and not self._data_is_as_saved():
            raise InputError(
                f"{self.path / DATA_FILE} has changed since stablefit wrote it, so --force will not replace it; "
                "move it away, or choose another folder with --out"
            )

    def _saved_identity(self) -> str | None:
        try:
            return read_summary(self.path)["identity"]
        except NewerFormatError:
            raise
        except InputError:
            return None

    def _data_is_as_saved(self) -> bool:
        try:
            return hash_of(read_data(self.path)) == read_summary(self.path)["data"].get("sha256")
        except InputError:
            return False

    def _is_signed(self, name: str) -> bool:
        if not (self.path / name).is_file():
            return False
        with (self.path / name).open("rb") as stream:
            return _SIGNATURES[name].encode() in stream.read(_SIGNED_BYTES)

    def _all_checkpoints(self) -> list[Path]:
        return [path for path in self.checkpoints.parent.glob("*/") if _IDENTITY.fullmatch(path.name)]

    def _other_checkpoints(self) -> list[Path]:
        return [path for path in self._all_checkpoints() if path != self.checkpoints]


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
