"""The lock that keeps two runs out of one folder. It never outlives a run that was killed."""

import errno
from contextlib import ExitStack, suppress
from pathlib import Path

from stablefit.errors import RunError

LOCK = ".lock"

_LEASE = ".lock-lease"
# Long enough to outlast another run's glance at the lock.
_WAIT_SECONDS = 0.3
# A living run renews its lease three times as often.
_LEASE_SECONDS = 10.0
# How a file system says that it has no locks, as some on clusters do.
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP)


def lock_folder(folder: Path) -> ExitStack:
    """Takes the lock, and returns a context that gives it back.

    The operating system drops its own lock when a process ends, however it ends. Where it has none, filelock would
    fall back to a marker file, which a run that was killed on another machine would leave in force for ever. A lease
    is used there instead: a marker that lapses unless its holder renews it.
    """
    from filelock import FileLock, Timeout

    held = ExitStack()
    try:
        try:
            held.enter_context(FileLock(folder / LOCK, _WAIT_SECONDS, thread_local=False, fallback_to_soft=False))
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            _take_lease(folder, held)
    except Timeout:
        raise RunError(f"another run is using {folder}; wait for it, or choose another --out") from None
    # Safe while it is held, since filelock never accepts a lock on a file that has been removed.
    held.callback(_remove, folder / LOCK)
    return held


def _take_lease(folder: Path, held: ExitStack) -> None:
    """A lease has lapsed only once it has been seen to stay unchanged for its whole term, so the wait is longer."""
    from filelock import SoftFileLease

    wait = 1.5 * _LEASE_SECONDS
    held.enter_context(SoftFileLease(folder / _LEASE, lease_duration=_LEASE_SECONDS, timeout=wait, thread_local=False))
    # This file is the sign that a run is here, or was killed here.
    (folder / LOCK).touch()


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
