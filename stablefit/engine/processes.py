"""Running jobs in local worker processes, which joblib starts.

Each worker has pipes of its own, and a thread here that tends it. Pools whose workers share one pipe wait for ever on
half a message if its sender is killed. Here the death of either side closes the pipes, and the other side sees it.
"""

import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any

import cloudpickle

from stablefit.engine.jobs import GO_ON, Finished, Job
from stablefit.engine.progress import Progress
from stablefit.engine.workers import labelled, run_job
from stablefit.errors import RunError
from stablefit.methods.base import Record
from stablefit.store.checkpoints import load_record

# Enough to keep the workers busy while the caller deals with a result.
_JOBS_HELD_PER_WORKER = 4
# One death may be chance. Two on the same job point to the job.
_ATTEMPTS = 2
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
        for attempt in range(_ATTEMPTS):
            if attempt:
                self._note("a worker process died; its job starts again in a new one")
            try:
                return worker.run(job, self._progress)
            except _WorkerDiedError:
                if worker.dismissed:
                    raise
            # It may have saved the record, and died as it sent it.
            if job.checkpoint and (record := load_record(job.checkpoint, self._note)) is not None:
                return record
        with labelled(job.label):
            raise RunError(
                f"two worker processes died on the same job, perhaps for lack of memory. {GO_ON}, "
                "with fewer --jobs if need be"
            )


class _WorkerDiedError(Exception):
    pass


@dataclass(frozen=True)
class _Order:
    """A job as it travels."""

    job: Job
    keeps_shared: bool
    """Whether the shared data of the last order hold for this one, which then comes without them."""


@dataclass(frozen=True)
class _Started:
    """A worker's first reply to an order. Shares follow, and then the record or an error."""


class _Worker:
    """The parent's hold on one process, which is started when it is needed, and again if it has died."""

    def __init__(self) -> None:
        self.dismissed = False
        self._process: Any = None
        self._pipes: list[Connection] = []
        self._shared: Any = None
        self._lock = threading.Lock()

    def run(self, job: Job, progress: Progress) -> Record:
        order = cloudpickle.dumps(self._order(job))
        try:
            reply = self._exchange(order, partial(progress.start, job), partial(progress.report, job))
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

    def _order(self, job: Job) -> _Order:
        keeps_shared = job.shared is self._shared
        return _Order(replace(job, key=None, shared=None if keeps_shared else job.shared), keeps_shared)

    def _exchange(self, order: bytes, started: Callable[[], None], report: Callable[[float], None]) -> Any:
        if not self._pipes:
            self._start()
        orders, replies = self._pipes
        orders.send_bytes(order)
        while replies in wait([replies, self._process.sentinel]):
            reply = replies.recv()
            if isinstance(reply, _Started):
                started()
            elif isinstance(reply, float):
                report(reply)
            else:
                return reply
        raise EOFError

    def _start(self) -> None:
        # Unlike multiprocessing's, these processes do not run the user's script again as they start.
        from joblib.externals.loky.backend import get_context

        their_orders, orders = Pipe(duplex=False)
        replies, their_replies = Pipe(duplex=False)
        self._pipes = [orders, replies]
        one_thread = dict.fromkeys(_THREAD_VARIABLES, "1")
        process = get_context("loky").Process(
            target=_serve, args=(their_orders, their_replies), env=one_thread, daemon=True
        )
        with their_orders, their_replies, self._lock, _interrupts_blocked():
            if self.dismissed:
                raise EOFError
            process.start()
            self._process = process

    def _kill(self) -> None:
        import psutil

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
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as loky_tracker

    # Starting either tracker clears the mask, so neither may start with the first worker.
    resource_tracker.ensure_running()
    loky_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(orders: Connection, replies: Connection) -> None:
    """A worker's whole life. It leaves Ctrl-C to the parent, which stops its workers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(orders, inbox), daemon=True).start()
    send = partial(_reply, replies)
    shared = None
    while True:
        try:
            order = pickle.loads(inbox.get())
            if not order.keeps_shared:
                shared = order.job.shared
            send(_Started())
            record = run_job(replace(order.job, shared=shared), send)
            send(record)
        except (Exception, SystemExit) as error:
            send(_portable(error))


def _listen(orders: Connection, inbox: "queue.SimpleQueue[bytes]") -> None:
    """On every system, the pipe closes when the parent ends. The worker then ends too, even in the middle of a job."""
    try:
        while True:
            inbox.put(orders.recv_bytes())
    finally:
        os._exit(1)


def _reply(replies: Connection, message: object) -> None:
    # Workers end by a kill, which would lose what a job has printed.
    with suppress(OSError, AttributeError):
        sys.stdout.flush()
    try:
        replies.send(message)
    except OSError:
        os._exit(1)


def _portable(error: BaseException) -> BaseException:
    """The error with its traceback as text, or a stand-in if it would not survive pickling."""
    trace = "".join(traceback.format_exception(error))
    try:
        copy = pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(trace)
    copy.add_note(f"In a worker process:\n{trace}")
    return copy
