"""Running jobs on a Dask cluster. Its workers need no shared disk, and its scheduler needs no stablefit."""

import pickle
import queue
import time
import uuid
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import nan
from typing import Any

import cloudpickle

from stablefit.errors import RunError
from stablefit.parallel.jobs import GO_ON, Finished, Job
from stablefit.parallel.progress import Progress
from stablefit.parallel.scheduler import (
    WORKER_VERSIONS,
    Note,
    Roster,
    Scheduler,
    in_background,
    own_versions,
    refuse_other_versions,
    scheduler_lost,
    unfit,
)
from stablefit.parallel.workers import labelled, run_job, thread_pools
from stablefit.store.checkpoints import save_finished

_POLL_SECONDS = 0.5
# Enough to hide the round trip to the scheduler from short jobs.
_JOBS_HELD_PER_THREAD = 4
# An adaptive cluster asks for workers by the length of its queue, so a small cluster gets a long queue too.
_FEWEST_JOBS_HELD = 64

# A worker that joins late may get a job before its versions are known here. It then unpickles nothing of ours.
_GUARDED_CALL = (
    "__import__('importlib').import_module('stablefit.parallel.cluster').run_order(order, shared, topic, name)"
    f" if (versions := {WORKER_VERSIONS}) == wanted else versions"
)


def run_order(order: bytes, shared: bytes, topic: str, name: str) -> bytes:
    """Runs on a Dask worker. Each job gets its own copy of the shared data, since a worker may have several threads."""
    from distributed import get_worker

    worker = get_worker()

    def report(share: float) -> None:
        worker.log_event(topic, [name, worker.address, share])

    job = replace(pickle.loads(order), shared=pickle.loads(shared))
    # Limit BLAS threads permanently: a scoped limit would be undone by the worker's other threads.
    thread_pools().limit(limits=1)
    report(nan)
    return pickle.dumps(run_job(job, report))


@dataclass
class _Placement:
    """A job as Dask holds it."""

    job: Job
    future: Any
    allowed: set[str] | None
    """The workers that may run it. None is any."""
    worker: str | None = None
    """Where it has started."""
    has_stand_in: bool = False
    """A worker that seems frozen may only be slow. So its job stays beside a copy, and the first to finish counts."""


class ClusterPool:
    """It waits for workers for as long as the scheduler lives. Only the caller's thread changes it."""

    def __init__(self, address: str, progress: Progress, note: Note) -> None:
        self._scheduler = Scheduler(address, note)
        self._client = self._scheduler.client
        self._roster = Roster(self._scheduler, note)
        self._progress = progress
        self._topic = f"stablefit-{uuid.uuid4().hex}"
        self._placements: dict[str, _Placement] = {}
        self._shared: tuple[Any, Any] | None = None
        self._allowed: set[str] | None = None
        self._roll_call_due = 0.0
        # What Dask's threads have to tell, as calls for the caller's thread to make.
        self._news: queue.SimpleQueue[Callable[[], Finished | None]] = queue.SimpleQueue()
        try:
            self._await_fit_worker()
            self._scheduler.ask(lambda: self._client.subscribe_topic(self._topic, self._on_report))
        except BaseException:
            self.close()
            raise

    @property
    def capacity(self) -> int:
        return max(_JOBS_HELD_PER_THREAD * self._roster.threads, _FEWEST_JOBS_HELD)

    def submit(self, job: Job) -> None:
        name = f"stablefit-job-{uuid.uuid4().hex}"
        variables = {
            "order": cloudpickle.dumps(replace(job, key=None, shared=None, checkpoint=None)),
            "shared": self._shared_future(job.shared),
            "topic": self._topic,
            "name": name,
            "wanted": own_versions(),
        }
        future = self._submit(eval, _GUARDED_CALL, variables, key=name)
        self._placements[name] = _Placement(job, future, self._allowed)
        future.add_done_callback(self._on_done)

    def take(self) -> Finished:
        while True:
            if time.monotonic() >= self._roll_call_due:
                self._call_the_roll()
            try:
                news = self._news.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if finished := news():
                return finished

    def close(self) -> None:
        """The scheduler drops the waiting jobs of a client that has left."""
        self._scheduler.close()

    def _await_fit_worker(self) -> None:
        """A worker with an old Dask dies of its first task, before it can be asked why. So it is asked first."""
        # This task can run nowhere, but it makes an adaptive cluster ask for a worker.
        demand = self._scheduler.ask(lambda: self._client.submit(int, workers=[self._topic], pure=False))
        self._roster.update()
        while not self._roster.has_fit_worker:
            time.sleep(_POLL_SECONDS)
            self._roster.update()
        demand.release()

    def _submit(self, *call: Any, key: str) -> Any:
        workers = sorted(self._allowed) if self._allowed else None
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._scheduler.ask(lambda: self._client.submit(*call, key=key, workers=workers))

    def _shared_future(self, shared: Any) -> Any:
        """A task, unlike scattered data, can wait for a worker, and is made again if that worker dies."""
        if self._shared is None or self._shared[0] is not shared or self._shared[1].cancelled():
            future = self._submit(bytes, cloudpickle.dumps(shared), key=f"stablefit-data-{uuid.uuid4().hex}")
            self._shared = (shared, future)
        return self._shared[1]

    def _call_the_roll(self) -> None:
        """Dask waits five minutes for a frozen worker, and gives it jobs meanwhile. So they are kept from it here."""
        self._roster.update()
        self._roll_call_due = time.monotonic() + _POLL_SECONDS
        alive = self._roster.alive
        if not alive:
            return
        allowed = alive if self._roster.frozen else None
        has_changed = allowed != self._allowed
        if has_changed:
            self._allowed = allowed
            # The frozen worker may hold the only copy.
            self._shared = None
        for name, placement in list(self._placements.items()):
            is_stranded = placement.allowed is not None and not placement.allowed & alive
            if (has_changed or is_stranded) and placement.worker not in alive:
                self._place_again(name)

    def _place_again(self, name: str) -> None:
        placement = self._placements[name]
        if not placement.has_stand_in:
            self.submit(placement.job)
            placement.has_stand_in = True
        if placement.worker not in self._roster.frozen or placement.future.cancelled():
            self._forget(name)

    def _forget(self, name: str) -> None:
        self._placements.pop(name).future.release()

    def _on_report(self, event: tuple[float, list[Any]]) -> None:
        _, report = event
        self._news.put(partial(self._take_report, *report))

    def _take_report(self, name: str, worker: str, share: float) -> None:
        if placement := self._placements.get(name):
            if placement.worker != worker:
                self._progress.start(placement.job)
            placement.worker = worker
            self._progress.report(placement.job, share)

    def _on_done(self, future: Any) -> None:
        # The result comes from its worker, which may freeze as it sends it.
        fetch = in_background(future.result)
        fetch.add_done_callback(lambda fetched: self._news.put(partial(self._take_outcome, future.key, fetched)))

    def _take_outcome(self, name: str, fetched: Any) -> Finished | None:
        placement = self._placements.get(name)
        if placement is None:
            return None
        if placement.future.cancelled():
            # As after a restart of the cluster.
            self._place_again(name)
            return None
        job = placement.job
        if isinstance(fetched.exception(), OSError) and placement.future.status != "error":
            # Not the job's error: its result comes by way of the scheduler, and that connection broke.
            raise scheduler_lost()
        if fetched.exception() is not None:
            self._explain(fetched.exception(), job)
        answer = fetched.result()
        if isinstance(answer, dict):
            refuse_other_versions("a worker", answer)
        record = pickle.loads(answer)
        if job.checkpoint:
            save_finished(job.checkpoint, record)
        for twin in [twin for twin, other in self._placements.items() if other.job is job]:
            self._forget(twin)
        self._progress.finish(job)
        return job, record

    def _explain(self, error: BaseException, job: Job) -> None:
        """Raises the cause of an error, where that lies in the cluster and not in the job."""
        from distributed import KilledWorker

        self._roster.check_now()
        if isinstance(error, ImportError):
            raise unfit("a worker", f"cannot run the jobs ({error})") from None
        if isinstance(error, KilledWorker):
            with labelled(job.label):
                raise RunError(
                    "several workers died on the same job; their logs will say whether they lacked memory, "
                    f"or had another version of Dask. {GO_ON}"
                ) from None
