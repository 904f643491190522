"""How far a set of jobs has come, and how long the rest will take."""

import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from math import isnan, nan

# A job of unknown share is taken to be as long as the finished ones, but never to be quite done.
_MOST_GUESSED_SHARE = 0.95
# Less of one job than this says too little about how long it takes.
_LEAST_SHARE_FOR_A_FORECAST = 0.03


@dataclass(frozen=True)
class Status:
    unit: str
    """What the jobs are, in the plural."""
    total: int
    finished: int
    """With those that an earlier run finished."""
    share: float
    seconds_left: float | None
    """None until there is something to judge by."""


@dataclass
class Running:
    since: float
    """By `time.monotonic`, which is one clock for all the processes of a machine."""
    share: float = nan


class Progress:
    """The engine writes to it, and a display reads it whenever it likes. Any thread may do either."""

    def __init__(self, total: int, unit: str) -> None:
        self.total = total
        self.unit = unit
        self.restored = 0
        self.computed = 0
        self._running: dict[Hashable, Running] = {}
        self._running_elsewhere: Callable[[], list[Running]] = list
        self._most_at_once = 1
        self._timed_jobs = 0
        self._timed_seconds = 0.0
        self._lock = threading.Lock()

    @property
    def unfinished(self) -> int:
        return self.total - self.restored - self.computed

    def watch(self, running: Callable[[], list[Running]]) -> None:
        """For jobs in other processes, which cannot call `start` and `report`. They are looked up when needed."""
        self._running_elsewhere = running

    def start(self, job: Hashable) -> None:
        with self._lock:
            self._running[job] = Running(time.monotonic())
            self._most_at_once = max(self._most_at_once, len(self._running))

    def report(self, job: Hashable, share: float) -> None:
        with self._lock:
            if job in self._running and not isnan(share):
                self._running[job].share = min(max(share, 0.0), 1.0)

    def finish(self, job: Hashable, seconds: float | None = None) -> None:
        """`seconds` is how long it took, for a job that was not timed from `start`."""
        with self._lock:
            self.computed += 1
            if running := self._running.pop(job, None):
                seconds = time.monotonic() - running.since
            if seconds is not None:
                self._timed_jobs += 1
                self._timed_seconds += seconds

    def restore(self) -> None:
        """Counts a job that an earlier run finished. It says nothing of the speed."""
        with self._lock:
            self.restored += 1

    def status(self) -> Status:
        with self._lock:
            under_way = [*self._running.values(), *self._running_elsewhere()]
            self._most_at_once = max(self._most_at_once, len(under_way))
            now = time.monotonic()
            job_seconds = self._seconds_for_a_job(under_way, now)
            shares = [_share_of(running, now, job_seconds) for running in under_way]
            finished = self.restored + self.computed
        share = (finished + sum(shares)) / max(self.total, 1)
        if job_seconds is None:
            return Status(self.unit, self.total, finished, share, None)
        waiting = self.total - finished - len(shares)
        remainders = [1 - done for done in shares]
        if_shared_evenly = (waiting + sum(remainders)) / self._most_at_once
        longest = 1 + min(remainders, default=0) if waiting else max(remainders, default=0)
        return Status(self.unit, self.total, finished, share, job_seconds * max(if_shared_evenly, longest))

    def _seconds_for_a_job(self, under_way: list[Running], now: float) -> float | None:
        known = [running for running in under_way if not isnan(running.share)]
        jobs = self._timed_jobs + sum(running.share for running in known)
        seconds = self._timed_seconds + sum(now - running.since for running in known)
        return seconds / jobs if jobs >= _LEAST_SHARE_FOR_A_FORECAST else None


def _share_of(running: Running, now: float, job_seconds: float | None) -> float:
    if not isnan(running.share):
        return running.share
    if not job_seconds:
        return 0.0
    return min((now - running.since) / job_seconds, _MOST_GUESSED_SHARE)


class Monitor:
    """How a run tells its caller what is happening. This one ignores it all; the command line has its own."""

    def note(self, text: str) -> None:
        """A line for the log."""

    def follow(self, progress: Progress) -> None:
        """A set of jobs begins."""
