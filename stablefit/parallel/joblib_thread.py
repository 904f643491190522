"""The thread that hands posted jobs to `joblib.Parallel`.

`Parallel` gets a thread of its own for two reasons. It goes on feeding the workers while the caller deals with a
result. And Ctrl-C, which Python raises in the main thread, cannot land in the middle of joblib's bookkeeping.
"""

import os
import queue
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed, parallel_config

from stablefit.parallel.mailbox import run_posted
from stablefit.parallel.worker_life import Environment, block_interrupts, kill_workers, prepare_worker

# joblib holds this many tasks beyond one for each worker, so that a worker that finishes need not wait for the next.
_SPARE_TASKS = 2
_SECONDS_BETWEEN_KILLS = 0.02


class JoblibThread(threading.Thread):
    """It runs until a worker dies or `stop` is called. joblib then ends all the workers.

    `on_reply` gets the number and the seconds of each job that has replied, and `on_end` gets the error that ended the
    work. Both are called in this thread.
    """

    def __init__(
        self,
        size: int,
        folder: Path,
        environment: Environment,
        on_reply: Callable[[int, float], None],
        on_end: Callable[[BaseException], None],
    ) -> None:
        super().__init__(daemon=True)
        self._size = size
        self._folder = folder
        self._environment = environment
        self._on_reply = on_reply
        self._on_end = on_end
        self._numbers: queue.SimpleQueue[int | None] = queue.SimpleQueue()
        self._drawn = 0

    def add(self, number: int) -> None:
        self._numbers.put(number)

    def stop(self) -> None:
        """When it returns, the workers have ended. joblib would keep them for minutes, with all their memory."""
        self._numbers.put(None)
        while self.is_alive():
            kill_workers(self._folder)
            self.join(_SECONDS_BETWEEN_KILLS)

    def run(self) -> None:
        # joblib replaces a worker whose memory has grown by 300 MB. That loses no work, and needs no warning.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs were given", module="joblib")
        try:
            with parallel_config("loky", inner_max_num_threads=1), self._parallel() as parallel:
                block_interrupts()
                while True:
                    self._run_available(parallel)
        except BaseException as error:
            self._on_end(error)

    def _parallel(self) -> Parallel:
        return Parallel(
            self._size,
            return_as="generator_unordered",
            batch_size=1,
            pre_dispatch=self._size + _SPARE_TASKS,
            initializer=prepare_worker,
            initargs=(os.getpid(), str(self._folder), self._environment),
        )

    def _run_available(self, parallel: Parallel) -> None:
        """Waits for a job, and then works until none is left. Most runs are one such call."""
        self._drawn = replies = 0
        for number, seconds in parallel(self._tasks(self._numbers.get())):
            self._on_reply(number, seconds)
            replies += 1
        if replies < self._drawn:
            # If a worker dies just as joblib looks for results, its generator can end without the error.
            raise BrokenExecutor

    def _tasks(self, number: int | None) -> Iterator[Any]:
        """It never waits, because joblib draws from it in the thread that also watches the workers."""
        with suppress(queue.Empty):
            while True:
                self._drawn += 1
                # joblib has no call that ends its workers, but it ends them all when one exits.
                yield delayed(os._exit)(0) if number is None else delayed(run_posted)(str(self._folder), number)
                number = self._numbers.get_nowait()
