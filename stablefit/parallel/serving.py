"""What a local worker process does: it takes orders from its parent, one at a time, and replies to them."""

import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing.connection import Connection

from stablefit.parallel.jobs import Job
from stablefit.parallel.workers import run_job


@dataclass(frozen=True)
class Order:
    """A job as it travels."""

    job: Job
    keeps_shared: bool
    """Whether the shared data of the last order hold for this one, which then comes without them."""


@dataclass(frozen=True)
class Started:
    """A worker's first reply to an order. Shares follow, and then the record or an error."""


def serve(orders: Connection, replies: Connection) -> None:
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
            send(Started())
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
