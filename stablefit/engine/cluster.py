"""Running replicates on a Dask cluster, through joblib's backend."""

import logging
import platform
import re
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from stablefit.engine.workers import Done, Job, gathered, unordered_pool
from stablefit.errors import InputError, RunError
from stablefit.version import __version__

Note = Callable[[str], None]

_CONNECT_SECONDS = 5
# A scheduler that has answered once may be busy, so it gets longer.
_SILENCE_SECONDS = 30
_POLL_SECONDS = 0.5
_ADDRESS = re.compile(r"(?:(?:tcp|tls|ws|wss|ucx)://)?(?:[\w.-]+|\[[\w:.%]+\]):(\d{1,5})", re.ASCII)
# Sent as text, since a function's bytecode could crash a worker that has another Python.
_VERSIONS = "(__import__('stablefit').__version__, *__import__('sys').version_info[:2])"
_GO_ON = "Finished replicates are kept; run the same command again to go on"


def check_scheduler(address: str) -> None:
    """Fails now if a run there would fail at its start."""
    with _connected(address) as client:
        _check_workers(client)


def run_on_cluster(jobs: Sequence[Job], address: str, note: Note = lambda text: None) -> Generator[Done, None, None]:
    """In the order in which they finish. It waits for workers for as long as the scheduler lives."""
    with _connected(address) as client:
        import cloudpickle
        from distributed import KilledWorker
        from joblib import delayed

        from stablefit.engine.dask_backend import WatchedBackend

        roll_call = _RollCall(client, note)
        try:
            # A task in the queue makes an adaptive cluster ask for workers.
            demand = client.submit(int, pure=False)
            while not roll_call():
                time.sleep(_POLL_SECONDS)
            del demand
            _check_workers(client)
            backend, run = WatchedBackend(client=client), _remote_runner()
            pool = unordered_pool(backend=backend, pre_dispatch="all")
            with backend.watching(roll_call, _POLL_SECONDS):
                yield from gathered(pool, (delayed(run)(cloudpickle.dumps(job)) for job in jobs))
        except (InputError, RunError, MemoryError):
            raise
        except KilledWorker:
            raise RunError(f"one replicate killed several workers, perhaps for lack of memory. {_GO_ON}") from None
        except ImportError as error:
            raise _unfit("a worker", f"cannot run the replicates ({error})") from None
        except Exception:
            roll_call()
            raise


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    if not (match := _ADDRESS.fullmatch(address)) or not 0 < int(match[1]) < 2**16:
        raise InputError(f"--scheduler needs a host and a port, such as tcp://127.0.0.1:8786, not {address!r}")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install it with: pip install 'stablefit[cluster]'") from None

    # Dask logs a traceback for each failure that gets a message here, at times after the client has closed.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        client = _within(_CONNECT_SECONDS, lambda: Client(address, timeout=_CONNECT_SECONDS, set_as_default=False))
    except Exception as error:  # Another kind of server can cause almost any error.
        cause = "" if isinstance(error, OSError) else f" ({error})"
        raise RunError(
            f"no Dask scheduler answered at {address}{cause}; check the address, and that it is running"
        ) from None
    try:
        yield client
    finally:
        with suppress(Exception):
            _within(2, client.close)


def _within(seconds: float, call: Callable[[], Any]) -> Any:
    """Dask's own timeouts miss a peer that accepts the connection and then says nothing."""
    outcome: Future[Any] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    return outcome.result(seconds)


def _ask(client: Any, question: Callable[[], Any]) -> Any:
    with suppress(Exception):
        if client.status == "running":
            return _within(_SILENCE_SECONDS, question)
    raise RunError(f"the Dask scheduler has stopped answering; restart it, or leave out --scheduler. {_GO_ON}")


class _RollCall:
    """Counts the workers, and says so each time that none is left."""

    def __init__(self, client: Any, note: Note) -> None:
        self.client, self.note, self.waiting = client, note, False

    def __call__(self) -> int:
        count = len(_ask(self.client, self.client.nthreads))
        if not count and not self.waiting:
            self.note("the scheduler has no workers yet; waiting for them (Ctrl-C stops)")
        self.waiting = not count
        return count


def _check_workers(client: Any) -> None:
    for name, answer in _ask(client, lambda: client.run(eval, _VERSIONS, on_error="return")).items():
        if isinstance(answer, ImportError):
            raise _unfit(f"the worker {name}", "lacks stablefit")
        # Any other error comes from a worker that has just died.
        if not isinstance(answer, Exception) and tuple(answer) != (__version__, *sys.version_info[:2]):
            raise _unfit(f"the worker {name}", "has stablefit {} and Python {}.{}".format(*answer))


def _unfit(worker: str, fault: str) -> RunError:
    return RunError(
        f"{worker} {fault}; start every worker from an environment like this one, "
        f"with stablefit {__version__} and Python {platform.python_version()}"
    )


def _remote_runner() -> Callable[[bytes], Done]:
    """A nested function travels by value, so the scheduler needs no stablefit, and a late worker is checked too."""
    wanted = __version__

    def replicate(pickled_job: bytes) -> Any:
        import pickle

        import stablefit

        if stablefit.__version__ != wanted:
            raise ImportError(f"it has stablefit {stablefit.__version__}")
        from threadpoolctl import threadpool_limits

        from stablefit.engine.workers import run_job

        job = pickle.loads(pickled_job)
        # For good, or a thread that finishes would lift the limit under the worker's other threads.
        threadpool_limits(1)
        return run_job(job)

    return replicate
