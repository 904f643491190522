"""Where compiled code is kept, and how one version of a kernel is told from another.

Loading a cached kernel runs whatever the file holds, so the cache is only ever a folder that no other user can change.
"""

import hashlib
import os
import pickle
import stat
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_OTHERS_WRITE = stat.S_IWGRP | stat.S_IWOTH


def cache_root() -> Path | None:
    """A private folder in the first place that can hold one, or None, in which case each process compiles afresh."""
    # Windows has no user ids, and there each of the places belongs to one user already.
    user = os.getuid() if hasattr(os, "getuid") else None
    for place in _places():
        with suppress(OSError):
            place.mkdir(exist_ok=True)
            root = place.resolve() / f"stablefit-kernels-{user or 0}"
            if user is not None and not all(_keeps_entries_safe(parent, user) for parent in root.parents):
                continue
            root.mkdir(mode=0o700, exist_ok=True)
            if user is None or _is_private(root, user):
                tempfile.TemporaryFile(dir=root).close()
                return root
    return None


def _places() -> Iterator[Path]:
    """Numba's setting, the installation, the user's cache folder, and the temporary folder."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield Path(__file__).parent / "__pycache__"
    with suppress(RuntimeError):  # There is no home folder.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    with suppress(FileNotFoundError):  # There is no writable temporary folder.
        yield Path(tempfile.gettempdir())


def _keeps_entries_safe(folder: Path, user: int) -> bool:
    """Whether only the user and the system can replace the user's entries in this folder, as in a sticky /tmp."""
    status = folder.stat()
    # In some containers the system's folders do not belong to user 0.
    trusted_owners = (user, 0, Path(folder.anchor).stat().st_uid)
    is_shared = status.st_mode & _OTHERS_WRITE and not status.st_mode & stat.S_ISVTX
    return status.st_uid in trusted_owners and not is_shared


def _is_private(folder: Path, user: int) -> bool:
    """Whether this is the user's own folder, not a link, and closed to everyone else."""
    status = folder.lstat()
    return stat.S_ISDIR(status.st_mode) and status.st_uid == user and not status.st_mode & (stat.S_IRWXG | stat.S_IRWXO)


def fingerprint(function: Callable[..., Any], *context: str) -> str:
    """A hash of a function's code, with the functions that it calls and the constants that any of them read.

    Numba itself watches only the kernel's own file, so after an upgrade it would keep an old helper from another file.
    """
    digest = hashlib.sha256(repr(context).encode())
    for part in _contents(function, seen=set()):
        digest.update(part)
    return digest.hexdigest()[:16]


def _contents(value: Any, seen: set[FunctionType]) -> Iterator[bytes]:
    if isinstance(value, FunctionType):
        if value not in seen:
            seen.add(value)
            yield pickle.dumps(value.__defaults__)
            yield from _code_contents(value.__code__, value.__globals__, seen)
    elif not isinstance(value, ModuleType):
        yield pickle.dumps(value)


def _code_contents(code: CodeType, namespace: dict[str, Any], seen: set[FunctionType]) -> Iterator[bytes]:
    yield code.co_code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_contents(constant, namespace, seen)
        else:
            yield repr(constant).encode()
    for name in code.co_names:
        yield name.encode()
        if name in namespace:
            yield from _contents(namespace[name], seen)
