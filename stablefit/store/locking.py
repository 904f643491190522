"""The lock that keeps two runs out of one folder. It never outlives a run that was killed."""

import errno
from contextlib import ExitStack, suppress
from pathlib import Path

from stablefit.errors import RunError

LOCK = ".lock"

_LEASE = ".lock-lease"
# Long enough to wait out another run that takes the lock only to inspect the folder.
_WAIT_SECONDS = 0.3
# How long a lease lasts. A live run renews it three times in this period.
_LEASE_SECONDS = 10.0
# The error codes of a file system that does not support locks, as on some clusters.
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
    # Removing the file while holding the lock is safe, since filelock never accepts a lock on a removed file.
    held.callback(_remove, folder / LOCK)
    return held


def _take_lease(folder: Path, held: ExitStack) -> None:
    """Take the lease. It counts as lapsed only after being seen unchanged for a full term, so wait longer than that."""
    from filelock import SoftFileLease

    wait = 1.5 * _LEASE_SECONDS
    held.enter_context(SoftFileLease(folder / _LEASE, lease_duration=_LEASE_SECONDS, timeout=wait, thread_local=False))
    # `Folder` looks for this file as the sign that a run is active here, or was killed here.
    (folder / LOCK).touch()


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
