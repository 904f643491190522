"""The lock on a folder, on a file system that has no locks of its own."""

import errno
import os

import pytest

from stablefit import RunError
from stablefit.store import locking
from stablefit.store.locking import lock_folder

fcntl = pytest.importorskip("fcntl")


@pytest.fixture(autouse=True)
def without_locks(monkeypatch):
    def flock(*arguments):
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(locking, "_LEASE_SECONDS", 1.0)


def test_a_second_run_is_refused_and_nothing_is_left(tmp_path):
    with lock_folder(tmp_path), pytest.raises(RunError, match="another run is using"):
        lock_folder(tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_files_of_a_killed_run_do_not_keep_the_next_one_out(tmp_path):
    """They name a process that lives, as they would seem to if it had been killed on another machine."""
    with lock_folder(tmp_path):
        left = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for path, content in left.items():
        path.write_bytes(content)
    assert left
    lock_folder(tmp_path).close()
    assert not list(tmp_path.iterdir())
