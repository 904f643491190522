"""The two decorators by which a loop is compiled.

A `kernel` is called from Python, with arrays and numbers. A `helper` is called from kernels or other helpers, and is
inlined there. Numba is imported when a kernel is first called, so importing a module that has kernels costs nothing.

Compiled arithmetic follows NumPy: dividing by zero gives an infinity or NaN, and both propagate. Indices are not
checked. Global constants are frozen into the code, so import them by name: the cache notices a change in `LIMIT`, but
not in `module.LIMIT`.
"""

import pickle
import shutil
import threading
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from stablefit.compiled.cache import cache_root, fingerprint

P = ParamSpec("P")
T = TypeVar("T")

# A worker waits this long for another to compile a kernel, and then compiles it for itself.
_LOCK_SECONDS = 60
# A kernel reads no files, so these come from the cache: a full disk, a lock that timed out, or a damaged file.
_CACHE_ERRORS = (OSError, EOFError, pickle.UnpicklingError)

_unregistered_helpers: list[Callable[..., Any]] = []
_setup_lock = threading.Lock()


def helper(function: Callable[P, T]) -> Callable[P, T]:
    """Let kernels call this function. Called from Python, it is still plain Python."""
    _unregistered_helpers.append(function)
    return function


def kernel(function: Callable[P, T]) -> Callable[P, T]:
    """Compile this function when it is first called with each set of types, and keep the code on disk."""
    return _compiled_on_demand(function, reorders=False)


def summing_kernel(function: Callable[P, T]) -> Callable[P, T]:
    """A `kernel` whose sums and products may be reordered, which a loop that accumulates needs to vectorise."""
    return _compiled_on_demand(function, reorders=True)


def _options(reorders: bool) -> dict[str, Any]:
    # "contract" allows fused multiply-adds. Full fastmath would assume that no value is infinite or NaN.
    return {"error_model": "numpy", "fastmath": {"contract", "reassoc"} if reorders else {"contract"}}


def _compiled_on_demand(function: Callable[P, T], reorders: bool) -> Callable[P, T]:
    options = {**_options(reorders), "nogil": True}
    compiled: Callable[P, T] | None = None
    folder: Path | None = None

    @wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> T:
        nonlocal compiled, folder
        try:
            if compiled is None:
                folder = _folder(function, reorders)
                compiled = _dispatcher(function, options, folder)
            return compiled(*arguments, **keywords)
        except _CACHE_ERRORS:
            if folder is not None:
                shutil.rmtree(folder, ignore_errors=True)
            compiled = _dispatcher(function, options, None)
            return compiled(*arguments, **keywords)

    return call


def _numba_settings() -> Any:
    """Numba makes these attributes at run time, where a type checker cannot see them."""
    from numba import config

    return config


def _folder(function: Callable[..., Any], reorders: bool) -> Path | None:
    """A folder for this version of the kernel alone, or None if there is no safe place for one."""
    import numba

    root = cache_root()
    if root is None or _numba_settings().DISABLE_JIT:
        return None
    flags = sorted(_options(reorders)["fastmath"])
    folder = root / f"{function.__name__}-{fingerprint(function, numba.__version__, *flags)}"
    folder.mkdir(mode=0o700, exist_ok=True)
    return folder


def _dispatcher(function: Callable[P, T], options: dict[str, Any], folder: Path | None) -> Callable[P, T]:
    """Numba's wrapper of the function, which caches in `folder` if there is one."""
    import numba
    from filelock import FileLock
    from numba.extending import register_jitable

    with _setup_lock:
        while _unregistered_helpers:
            register_jitable(forceinline=True, **_options(reorders=False))(_unregistered_helpers.pop())
        if folder is None:
            return numba.njit(**options)(function)
        # Numba reads this setting as it wraps a function. The user's own functions keep the user's setting.
        settings = _numba_settings()
        users_folder, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
        try:
            dispatcher = numba.njit(cache=True, **options)(function)
        except RuntimeError as error:
            raise OSError(f"Numba cannot cache in {folder}") from error
        finally:
            settings.CACHE_DIR = users_folder

    # Numba numbers its cache files without a lock, so workers that compile for different types or processors at once
    # could take each other's code. With a lock, one worker compiles and the others load its result.
    load_or_compile = dispatcher.compile

    def in_turn(signature: Any) -> Any:
        with FileLock(folder / "lock", timeout=_LOCK_SECONDS):
            return load_or_compile(signature)

    dispatcher.compile = in_turn
    return dispatcher
