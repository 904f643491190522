"""joblib's Dask backend, mended where it would wait for ever or compute in the wrong place. It needs Dask."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from joblib._dask import DaskDistributedBackend


class WatchedBackend(DaskDistributedBackend):
    def __init__(self, client: Any) -> None:
        super().__init__(client=client)
        self.unanswered: dict[Future, Callable[[Any], None]] = {}

    def effective_n_jobs(self, n_jobs: int) -> int:
        """Told of one worker, joblib would run everything in this process. Any larger count makes no difference."""
        return 2

    def submit(self, func: Any, callback: Any = None) -> Future:
        future = super().submit(func, callback)
        self.unanswered[future] = callback
        future.add_done_callback(self._answered)
        return future

    def retrieve_result_callback(self, out: Any) -> Any:
        if isinstance(out, BaseException):
            raise out
        return super().retrieve_result_callback(out)

    @contextmanager
    def watching(self, check: Callable[[], object], seconds: float) -> Iterator[None]:
        """Calls `check` at intervals. An error that it raises fails the tasks that are under way."""
        stop = threading.Event()

        def watch() -> None:
            while not stop.wait(seconds):
                try:
                    check()
                except Exception as error:
                    for callback in [] if stop.is_set() else list(self.unanswered.values()):
                        callback(error)

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            stop.set()

    def _answered(self, future: Future) -> None:
        callback = self.unanswered.pop(future)
        # joblib never hears of a task that Dask itself gave up on.
        if error := future.exception():
            callback(error)
