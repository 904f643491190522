"""Running jobs in local worker processes, which joblib starts.

Each worker has pipes of its own, and a thread here that tends it. Pools whose workers share one pipe wait for ever on
half a message if its sender is killed. Here the death of either side closes the pipes, and the other side sees it.
"""

import os
import queue
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any

# All here, since threads that import joblib at the same time can see it half made.
import cloudpickle
import psutil
from joblib.externals.loky.backend import get_context
from joblib.externals.loky.backend import resource_tracker as loky_tracker

from stablefit.errors import RunError
from stablefit.methods.base import Record
from stablefit.parallel.jobs import GO_ON, Finished, Job
from stablefit.parallel.progress import Progress
from stablefit.parallel.serving import Order, Started, serve
from stablefit.store.checkpoints import load_record

# Enough to keep the workers busy while the caller deals with a result.
_JOBS_HELD_PER_WORKER = 4
# One death may be chance. Two on the same job point to the job.
_MOST_DEATHS_AT_WORK = 2
# A worker that dies before it begins says nothing of the job, but that cannot go on for ever either.
_MOST_DEATHS = 5
# A wait with no end does not always notice Ctrl-C.
_WAKE_SECONDS = 0.2
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class ProcessPool:
    def __init__(self, size: int, progress: Progress, note: Callable[[str], None]) -> None:
        self.capacity = _JOBS_HELD_PER_WORKER * size
        self._size = size
        self._progress = progress
        self._note = note
        self._waiting: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._outcomes: queue.SimpleQueue[Finished | BaseException] = queue.SimpleQueue()
        self._workers: list[_Worker] = []

    def submit(self, job: Job) -> None:
        self._waiting.put(job)
        if len(self._workers) < self._size:
            worker = _Worker()
            self._workers.append(worker)
            threading.Thread(target=self._tend, args=(worker,), daemon=True).start()

    def take(self) -> Finished:
        while True:
            with suppress(queue.Empty):
                outcome = self._outcomes.get(timeout=_WAKE_SECONDS)
                break
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome

    def close(self) -> None:
        for worker in self._workers:
            worker.dismiss()
            self._waiting.put(None)

    def _tend(self, worker: "_Worker") -> None:
        try:
            while job := self._waiting.get():
                record = self._see_through(job, worker)
                self._progress.finish(job)
                self._outcomes.put((job, record))
        except BaseException as error:
            self._outcomes.put(error)
        finally:
            worker.disconnect()

    def _see_through(self, job: Job, worker: "_Worker") -> Record:
        deaths_at_work = 0
        for _ in range(_MOST_DEATHS):
            try:
                return worker.run(job, self._progress)
            except _WorkerDiedError:
                if worker.dismissed:
                    raise
            # It may have saved the record, and died as it sent it.
            if job.checkpoint and (record := load_record(job.checkpoint, self._note)) is not None:
                return record
            deaths_at_work += worker.has_begun
            if deaths_at_work == _MOST_DEATHS_AT_WORK:
                raise _gave_up(job, "two worker processes died on the same job")
            self._note("a worker process died; its job goes to a new one")
        raise _gave_up(job, "worker processes keep dying as they start")


def _gave_up(job: Job, cause: str) -> RunError:
    label = f"{job.label}: " if job.label else ""
    return RunError(f"{label}{cause}, perhaps for lack of memory. {GO_ON}, with fewer --jobs if need be")


class _WorkerDiedError(Exception):
    pass


class _Worker:
    """The parent's hold on one process, which is started when it is needed, and again if it has died."""

    def __init__(self) -> None:
        self.dismissed = False
        self.has_begun = False
        self._process: Any = None
        self._pipes: list[Connection] = []
        self._shared: Any = None
        self._lock = threading.Lock()

    def run(self, job: Job, progress: Progress) -> Record:
        order = cloudpickle.dumps(self._order(job))
        self.has_begun = False
        try:
            reply = self._exchange(order, job, progress)
        except (EOFError, OSError):
            self.disconnect()
            raise _WorkerDiedError from None
        if isinstance(reply, BaseException):
            raise reply
        self._shared = job.shared
        return reply

    def dismiss(self) -> None:
        """Any thread may call it. When it returns, the process has ended and no other will start."""
        self.dismissed = True
        self._kill()

    def disconnect(self) -> None:
        self._kill()
        self._shared = None
        while self._pipes:
            self._pipes.pop().close()

    def _order(self, job: Job) -> Order:
        keeps_shared = job.shared is self._shared
        return Order(replace(job, key=None, shared=None if keeps_shared else job.shared), keeps_shared)

    def _exchange(self, order: bytes, job: Job, progress: Progress) -> Any:
        if not self._pipes:
            self._start()
        orders, replies = self._pipes
        orders.send_bytes(order)
        while replies in wait([replies, self._process.sentinel]):
            reply = replies.recv()
            if isinstance(reply, Started):
                self.has_begun = True
                progress.start(job)
            elif isinstance(reply, float):
                progress.report(job, reply)
            else:
                return reply
        raise EOFError

    def _start(self) -> None:
        # Unlike multiprocessing's, these processes do not run the user's script again as they start.
        their_orders, orders = Pipe(duplex=False)
        replies, their_replies = Pipe(duplex=False)
        self._pipes = [orders, replies]
        one_thread = dict.fromkeys(_THREAD_VARIABLES, "1")
        process = get_context("loky").Process(
            target=serve, args=(their_orders, their_replies), env=one_thread, daemon=True
        )
        with their_orders, their_replies, self._lock, _interrupts_blocked():
            if self.dismissed:
                raise EOFError
            process.start()
            self._process = process

    def _kill(self) -> None:
        with self._lock:
            if self._process is not None and self._process.is_alive():
                with suppress(psutil.NoSuchProcess):
                    psutil.Process(self._process.pid).kill()
                self._process.join()


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """A worker started meanwhile inherits the mask, so Ctrl-C cannot strike one that is still importing."""
    if os.name != "posix":
        yield
        return
    # Starting either tracker clears the mask, so neither may start with the first worker.
    resource_tracker.ensure_running()
    loky_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
