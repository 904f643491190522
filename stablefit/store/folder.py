"""`Folder`: one run's use of an output folder, with its lock, its checkpoints and its rules against overwriting."""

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
    """Sixteen hexadecimal digits of a hash of everything that determines the results."""
    force: bool = False
    kind: FolderKind = RESULTS

    @property
    def checkpoints(self) -> Path:
        return self.path / _CHECKPOINTS / self.identity

    def checkpoint(self, name: str) -> Path:
        """The path of one job's record. It is absolute, since the working directory may change during a run."""
        return self.checkpoints.absolute() / f"{name}{SUFFIX}"

    def is_finished(self) -> bool:
        """Whether the folder already holds the results with this identity.

        If not, raise an `InputError` if running here would overwrite other work. No folder is created.
        """
        try:
            os.fsencode(self.path)
        except UnicodeError:
            raise InputError(f"this locale cannot spell {self.path}; use a UTF-8 locale, or another name") from None
        with explained(self.path):
            if not self.force and self.kind.saved_identity(self.path) == self.identity:
                return True
            if (self.path / LOCK).exists() or is_unsettled(self.path):
                # Taking the lock fails if another run is active, and rolls back a killed run's half-done swap.
                with self._locked():
                    pass
            self._refuse_harm()
        return False

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Lock the folder against other runs. A folder created here is removed again if nothing is saved in it."""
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
        """Raise now if a later `claimed` would fail. Any folders created for the test are removed again."""
        with explained(self.path):
            missing = [parent for parent in self.path.parents if not parent.exists()]
        with self.claimed():
            pass
        for parent in missing:
            _remove_if_empty(parent)

    def write(self, results: Results) -> None:
        self.write_files(writers(results))

    def write_files(self, files: Mapping[str, Writer]) -> None:
        """Replace the folder's results atomically: it ends with the old files or the new. It must be claimed."""
        with explained(self.path):
            # Check again, since a user may have added a file during the run.
            self._refuse_strangers(files)
            outdated = self.kind.held_files(self.path)
        replace_files(self.path, files, self.kind.marker, outdated)
        self._drop_checkpoints()

    def tidy(self) -> None:
        """Remove what a killed run left beside finished results. Errors are ignored."""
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
        """Remove temporary files and empty checkpoint folders. Results and checkpoints stay."""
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
