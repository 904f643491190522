"""Running jobs on this machine's cores, through `joblib.Parallel`, and going on when a worker dies.

When one worker dies, joblib ends them all, and does not say which job was the cause. Every job without a reply is then
given to new workers, and goes on from its checkpoint. If a job is interrupted again, half as many jobs run at once
until it is done, and half as many again at each further death. That can cure a shortage of memory. It also leaves a job
that kills its worker running alone, where it can be told from the others.
"""

import gc
import multiprocessing
import queue
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass

from joblib import Parallel, parallel_config

from stablefit.errors import RunError
from stablefit.parallel.joblib_thread import JoblibThread
from stablefit.parallel.jobs import GO_ON, Finished, Job
from stablefit.parallel.mailbox import Mailbox
from stablefit.parallel.progress import Progress
from stablefit.parallel.worker_life import environment_for_workers

# Enough to keep the workers busy while the caller deals with a result.
_JOBS_HELD_PER_WORKER = 8
# One death may be chance. Two while the same job runs alone point to the job.
_MOST_DEATHS_ALONE = 2
# Deaths before any job has begun say nothing of the jobs, but they cannot go on for ever either.
_MOST_FALSE_STARTS = 5
# A wait with no end does not always notice Ctrl-C.
_WAKE_SECONDS = 0.2
# With one, joblib would run the jobs in this process.
_FEWEST_WORKERS = 2

# joblib keeps one set of workers for the whole process, so two runs at once would end each other's.
_WORKERS_IN_USE = threading.Lock()


@dataclass
class _Held:
    job: Job
    has_replied: bool = False
    interruptions: int = 0
    deaths_alone: int = 0


class LocalPool:
    """Open it with `if_free`. The workers start when the first job is waited for."""

    def __init__(self, size: int, progress: Progress, note: Callable[[str], None], cleanup: ExitStack) -> None:
        self.capacity = _JOBS_HELD_PER_WORKER * size
        self._size = size
        self._progress = progress
        self._note = note
        self._mailbox = Mailbox()
        cleanup.callback(self._mailbox.remove)
        self._environment = cleanup.enter_context(environment_for_workers())
        # Meanwhile a plugin's own use of joblib in this process gets threads, and leaves the workers alone.
        cleanup.enter_context(parallel_config("threading", n_jobs=1))
        cleanup.callback(self._stop_workers)
        self._cleanup = cleanup.pop_all()
        self._held: dict[int, _Held] = {}
        self._waiting: deque[int] = deque()
        self._news: queue.SimpleQueue[int | BaseException] = queue.SimpleQueue()
        self._thread: JoblibThread | None = None
        self._false_starts = 0
        progress.watch(self._mailbox.running)

    @classmethod
    def if_free(cls, size: int, progress: Progress, note: Callable[[str], None]) -> "LocalPool | None":
        """None while another run, or the program itself, has joblib's workers."""
        if _program_uses_joblib() or not _WORKERS_IN_USE.acquire(blocking=False):
            return None
        with ExitStack() as cleanup:
            cleanup.callback(_WORKERS_IN_USE.release)
            return cls(size, progress, note, cleanup)

    def submit(self, job: Job) -> None:
        number = self._mailbox.post(job)
        self._held[number] = _Held(job)
        self._waiting.append(number)

    def take(self) -> Finished:
        while not isinstance(news := self._next_news(), int):
            if not isinstance(news, BrokenExecutor):
                raise news
            self._recover()
        self._false_starts = 0
        finished = self._held.pop(news).job, self._mailbox.collect(news)
        if not self._held and self._progress.unfinished == 0:
            # The caller may work long on the last record. It may need the workers' memory, or be killed meanwhile.
            self.close()
        return finished

    def close(self) -> None:
        self._cleanup.close()

    def _next_news(self) -> int | BaseException:
        # A call of Parallel ends when it finds no more jobs, so they are handed over in bulk while replies are at hand.
        if self._news.empty() or len(self._waiting) >= self._size:
            self._hand_over()
        while True:
            with suppress(queue.Empty):
                return self._news.get(timeout=_WAKE_SECONDS)

    def _hand_over(self) -> None:
        handed_over = len(self._held) - len(self._waiting)
        count = min(len(self._waiting), self._most_at_once() - handed_over)
        if count <= 0:
            return
        thread = self._thread or self._new_thread()
        for _ in range(count):
            thread.add(self._waiting.popleft())
        if self._thread is None:
            self._thread = thread
            thread.start()

    def _most_at_once(self) -> int:
        interruptions = max(held.interruptions for held in self._held.values())
        return self.capacity if interruptions <= 1 else max(self._size // 2 ** (interruptions - 1), 1)

    def _new_thread(self) -> JoblibThread:
        size = max(min(self._size, self._progress.unfinished), _FEWEST_WORKERS)
        return JoblibThread(size, self._mailbox.folder, self._environment, self._on_reply, self._news.put)

    def _on_reply(self, number: int, seconds: float | None) -> None:
        held = self._held[number]
        held.has_replied = True
        self._progress.finish(held.job, seconds)
        self._news.put(number)

    def _stop_workers(self) -> None:
        if self._thread is not None:
            self._thread.stop()
            self._thread = None

    def _recover(self) -> None:
        """Keeps the replies that were written before the workers died, and queues the other jobs again."""
        self._stop_workers()
        for number, held in self._held.items():
            if not held.has_replied and self._mailbox.has_reply(number):
                self._on_reply(number, seconds=None)
        self._waiting = deque(number for number, held in self._held.items() if not held.has_replied)
        interrupted = self._mailbox.interrupted().intersection(self._waiting)
        self._count_death([self._held[number] for number in interrupted])
        self._note("a worker process died; the unfinished jobs go to new workers")

    def _count_death(self, interrupted: list[_Held]) -> None:
        self._false_starts = 0 if interrupted else self._false_starts + 1
        if self._false_starts == _MOST_FALSE_STARTS:
            raise _gave_up("", "worker processes keep dying as they start")
        for held in interrupted:
            held.interruptions += 1
            held.deaths_alone += len(interrupted) == 1
            if held.deaths_alone == _MOST_DEATHS_ALONE:
                raise _gave_up(held.job.label, "two worker processes died on the same job")


def _program_uses_joblib() -> bool:
    """Whether the caller has workers and a `Parallel` that may need them. Replacing them would deadlock joblib."""
    if not multiprocessing.active_children():
        return False
    # A Parallel that has finished lingers in a reference cycle.
    gc.collect()
    return any(issubclass(type(thing), Parallel) for thing in gc.get_objects())


def _gave_up(label: str, cause: str) -> RunError:
    prefix = f"{label}: " if label else ""
    return RunError(f"{prefix}{cause}, perhaps for lack of memory. {GO_ON}, with fewer --jobs if need be")
