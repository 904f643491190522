"""One run's claim on an output folder: what may be written there, by whom, and what is kept until it finishes."""

import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from stablefit.errors import InputError, RunError
from stablefit.store.checkpoints import SUFFIX
from stablefit.store.folder_kinds import RESULTS, FolderKind
from stablefit.store.format import writers
from stablefit.store.locking import LOCK, lock_folder
from stablefit.store.markers import refuse_other_kind
from stablefit.store.results import Results
from stablefit.store.swap import is_unsettled, replace_files, settle
from stablefit.store.writing import Writer, abandoned_partials, explained

_CHECKPOINTS = ".checkpoints"
_IDENTITY = re.compile(r"[0-9a-f]{16}(-[0-9a-f]{8})*")


@dataclass(frozen=True)
class Folder:
    path: Path
    identity: str
    """Sixteen hexadecimal digits, from a hash of all that decides the results."""
    force: bool = False
    kind: FolderKind = RESULTS

    @property
    def checkpoints(self) -> Path:
        return self.path / _CHECKPOINTS / self.identity

    def checkpoint(self, name: str) -> Path:
        """The file for one job's record. It is absolute, since the working folder may change during a run."""
        return self.checkpoints.absolute() / f"{name}{SUFFIX}"

    def is_finished(self) -> bool:
        """Whether it already holds this identity's result. It creates nothing, and refuses what a run would harm."""
        try:
            os.fsencode(self.path)
        except UnicodeError:
            raise InputError(f"this locale cannot spell {self.path}; use a UTF-8 locale, or another name") from None
        with explained(self.path):
            if not self.force and self.kind.saved_identity(self.path) == self.identity:
                return True
            if (self.path / LOCK).exists() or is_unsettled(self.path):
                # Taking the lock shows that no other run is here, and restores what a killed one had moved.
                with self._locked():
                    pass
            self._refuse_harm()
        return False

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Holds the folder against other runs. A claim that saved nothing leaves nothing behind."""
        with explained(self.path):
            is_new = not self.path.exists()
        try:
            with self._locked():
                self._prepare()
                try:
                    yield
                finally:
                    with suppress(OSError):
                        self._sweep()
        finally:
            if is_new:
                _remove_if_empty(self.path)

    def check_writable(self) -> None:
        """Fails now if a later claim would fail. It leaves nothing behind, not even the folders above this one."""
        with explained(self.path):
            missing = [parent for parent in self.path.parents if not parent.exists()]
        with self.claimed():
            pass
        for parent in missing:
            _remove_if_empty(parent)

    def write(self, results: Results) -> None:
        self.write_files(writers(results))

    def write_files(self, files: Mapping[str, Writer]) -> None:
        """Call it while the folder is claimed. Whatever happens, the folder then has the old result or the new one."""
        with explained(self.path):
            # A user may have put a file here while the run went on.
            self._refuse_strangers(files)
            outdated = self.kind.held_files(self.path)
        replace_files(self.path, files, self.kind.marker, outdated)
        self._drop_checkpoints()

    def tidy(self) -> None:
        """Clears what a killed run left beside finished results. Failing to is no fault."""
        with suppress(OSError, InputError, RunError):
            was_claimed = self.checkpoints.exists() or (self.path / LOCK).exists()
            if was_claimed or is_unsettled(self.path) or abandoned_partials(self.path):
                with self._locked():
                    self._drop_checkpoints()
                    self._sweep()

    @contextmanager
    def _locked(self) -> Iterator[None]:
        with explained(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            lock = lock_folder(self.path)
        with lock:
            with explained(self.path):
                settle(self.path, self.kind.marker)
            yield

    def _prepare(self) -> None:
        with explained(self.path):
            self._refuse_harm()
            for other in self._other_checkpoints():
                shutil.rmtree(other)
            self._sweep()
            self.checkpoints.mkdir(parents=True, exist_ok=True)

    def _sweep(self) -> None:
        """Removes our scraps: all but results and checkpoints."""
        scraps = [path for path in self.checkpoints.glob("*") if path.suffix != SUFFIX]
        for path in scraps + abandoned_partials(self.path):
            path.unlink(missing_ok=True)
        _remove_if_empty(self.checkpoints)
        _remove_if_empty(self.checkpoints.parent)

    def _drop_checkpoints(self) -> None:
        shutil.rmtree(self.checkpoints, ignore_errors=True)
        _remove_if_empty(self.checkpoints.parent)

    def _refuse_harm(self) -> None:
        refuse_other_kind(self.path, self.kind.marker)
        saved = self.kind.saved_identity(self.path)
        self._refuse_strangers(self.kind.files)
        if self.force or saved == self.identity:
            return
        if (self.path / self.kind.marker).exists():
            self.kind.refuse_damage(self.path)
            held = "the results"
        elif any(any(other.glob(f"*{SUFFIX}")) for other in self._other_checkpoints()):
            held = "an unfinished run"
        else:
            return
        raise InputError(
            f"{self.path} holds {held} of a different config or data set; "
            "choose another name or --out, or replace it with --force"
        )

    def _refuse_strangers(self, names: Iterable[str]) -> None:
        has_checkpoints = bool(self._all_checkpoints())
        self.kind.refuse_strangers(self.path, names, force=self.force, has_checkpoints=has_checkpoints)

    def _all_checkpoints(self) -> list[Path]:
        return [path for path in self.checkpoints.parent.glob("*/") if _IDENTITY.fullmatch(path.name)]

    def _other_checkpoints(self) -> list[Path]:
        return [path for path in self._all_checkpoints() if path != self.checkpoints]


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
