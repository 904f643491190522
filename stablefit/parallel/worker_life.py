"""How a local worker starts and ends. A worker loads this module first, so it imports nothing heavy."""

import os
import shutil
import signal
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from pathlib import Path

import psutil

Environment = Mapping[str, str | None]
"""Values of environment variables. None means that the variable is not set."""

_SECONDS_BETWEEN_LOOKS = 0.1


@contextmanager
def environment_for_workers() -> Iterator[Environment]:
    """Sets the variables that a worker's Python reads as it starts, and yields their former values.

    joblib starts workers with `python -m`, which would import a user's `signal.py` from the working folder in place of
    Python's own. PYTHONSAFEPATH prevents that. After a kill, joblib's resource tracker clears up as it should, but
    warns of it on the user's terminal.
    """
    filters = [os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker"]
    wanted = {"PYTHONSAFEPATH": "1", "PYTHONWARNINGS": ",".join(filter(None, filters))}
    former = {name: os.environ.get(name) for name in wanted}
    _set(wanted)
    try:
        yield former
    finally:
        _set(former)


def _set(environment: Environment) -> None:
    for name, value in environment.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def block_interrupts() -> None:
    """Workers that this thread starts inherit its signal mask, so Ctrl-C cannot strike one that is still importing."""
    if os.name == "posix":
        # Starting the tracker clears the mask, so it must not be left to start with the first worker.
        resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


def prepare_worker(parent: int, folder: str, environment: Environment) -> None:
    """The first call in each worker. Ctrl-C is left to the parent, which stops its workers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _set(environment)
    threading.Thread(target=_end_with_parent, args=(parent, folder), daemon=True).start()
    with suppress(OSError):
        Path(folder, f"{os.getpid()}.worker").touch()


def _end_with_parent(pid: int, folder: str) -> None:
    """A parent that is killed can neither stop its workers nor remove their folder, so they do both themselves."""
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)


def kill_workers(folder: Path) -> None:
    """Kills the workers that have signed in to the folder, even in the middle of a job."""
    for path in folder.glob("*.worker"):
        with suppress(psutil.Error):
            worker = psutil.Process(int(path.stem))
            # The number of a worker that has ended may have passed to a stranger.
            if psutil.Process() in worker.parents():
                worker.kill()
        path.unlink(missing_ok=True)
