"""Replaces a set of files atomically: a failure or a kill at any moment leaves either the old set or the new one.

The old files are moved into a hidden folder, the new ones take their names, and then the hidden folder is renamed. That
rename is the commit. Until it happens, readers look in the hidden folder first, and the next writer rolls back.
"""

import os
import shutil
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from stablefit.errors import InputError, RunError
from stablefit.store.writing import Writer, drafted, explained

_OLD = ".stablefit-old"
_DISCARDED = ".stablefit-discarded"
# In the hidden folder, an empty file with this suffix records that the old set had no file of that name.
_ABSENT = ".absent"


def current(path: Path) -> Path:
    """The path from which to read a file: `path` itself, or its old copy if a replacement has not been committed."""
    old = path.parent / _OLD / path.name
    return old if os.path.lexists(old) or os.path.lexists(f"{old}{_ABSENT}") else path


def replace_files(folder: Path, writers: Mapping[str, Writer], marker: str, outdated: Iterable[str] = ()) -> None:
    """Write the new files in place of the old, and remove the `outdated` ones. The caller must hold the lock.

    The marker is removed first and written last, so even another program never finds it beside a mix of old and new
    files.
    """
    others = [name for name in writers if name != marker]
    with explained(folder), ExitStack() as stack:
        drafts = {name: stack.enter_context(drafted(folder / name, write)) for name, write in writers.items()}
        try:
            (folder / _OLD).mkdir()
            for name in dict.fromkeys([marker, *others, *outdated]):
                _set_aside(folder / name)
            for name in [*others, marker]:
                drafts[name].replace(folder / name)
            (folder / _OLD).rename(folder / _DISCARDED)
        finally:
            # If this fails too, `current` still finds the old set.
            with suppress(OSError):
                settle(folder, marker)


def is_unsettled(folder: Path) -> bool:
    return (folder / _OLD).exists() or (folder / _DISCARDED).exists()


def settle(folder: Path, marker: str) -> None:
    """Roll back an interrupted replacement, or clean up after a committed one. The caller must hold the lock."""
    old = folder / _OLD
    if old.is_dir() and not old.is_symlink():
        if (old / f"{marker}{_ABSENT}").exists() or (old / marker).exists():
            (folder / marker).unlink(missing_ok=True)
        for path in sorted(old.iterdir(), key=lambda path: path.name == marker):
            _put_back(path, folder)
        old.rmdir()
    if (folder / _DISCARDED).exists():
        shutil.rmtree(folder / _DISCARDED)


def _set_aside(path: Path) -> None:
    old = path.parent / _OLD
    if not os.path.lexists(path):
        (old / f"{path.name}{_ABSENT}").touch()
        return
    if path.is_dir():
        raise InputError(f"{path} is a folder that stablefit did not write; move it away, or choose another --out")
    try:
        path.replace(old / path.name)
    except PermissionError:
        raise RunError(
            f"cannot replace {path}; close any program that has it open, and run the same command again. "
            "The old results and the new work are both kept"
        ) from None


def _put_back(path: Path, folder: Path) -> None:
    if path.suffix == _ABSENT:
        (folder / path.stem).unlink(missing_ok=True)
        path.unlink()
    else:
        path.replace(folder / path.name)
