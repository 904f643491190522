"""The job engine: it skips the jobs that are done, and runs the rest here, in worker processes or on a cluster."""

import multiprocessing
from collections.abc import Generator, Iterable
from contextlib import closing
from functools import partial
from typing import Any

from stablefit.methods.base import Record
from stablefit.parallel.cluster import ClusterPool
from stablefit.parallel.jobs import Finished, Job, Pool
from stablefit.parallel.progress import Monitor, Progress
from stablefit.parallel.workers import run_job
from stablefit.store.checkpoints import load_record, stage_path


def run_jobs(
    jobs: Iterable[Job],
    total: int,
    monitor: Monitor,
    *,
    unit: str = "jobs",
    workers: int | None = None,
    scheduler: str | None = None,
) -> Generator[tuple[Any, Record], None, None]:
    """Each job's key and record, in the order in which they finish. Closing the generator stops the work.

    Parameters
    ----------
    jobs
        They are drawn only a few ahead of the workers, so a generator of any length takes little memory.
    total
        How many there are.
    monitor
        It gets the notes and the progress.
    unit
        What the progress display calls the jobs, in the plural.
    workers
        The number of processes. None is one for each core, and with 1 the jobs run in this process.
    scheduler
        The address of a Dask scheduler, whose workers then take the place of local ones.

    Examples
    --------
    >>> import numpy as np
    >>> def power(values, context, exponent):
    ...     return {"sum": np.sum(values**exponent)}
    >>> values = np.arange(4)
    >>> jobs = (Job(exponent, partial(power, exponent=exponent), values) for exponent in (1, 2))
    >>> {key: int(record["sum"]) for key, record in run_jobs(jobs, 2, Monitor(), workers=1)}
    {1: 6, 2: 14}
    """
    progress = Progress(total, unit)
    monitor.follow(progress)
    checkpoints = _Restorer(monitor)
    with closing(_open_pool(progress, monitor, workers, scheduler)) as pool:
        held = 0
        for job in jobs:
            record = checkpoints.restore(job)
            if record is not None:
                progress.restore()
                yield job.key, record
                continue
            pool.submit(job)
            held += 1
            while held >= pool.capacity:
                yield _take(pool)
                held -= 1
        for _ in range(held):
            yield _take(pool)


def _take(pool: Pool) -> tuple[Any, Record]:
    job, record = pool.take()
    return job.key, record


class _Restorer:
    """Finds what an earlier run saved, and says once that it has."""

    def __init__(self, monitor: Monitor) -> None:
        self._note = monitor.note
        self._announced = False

    def restore(self, job: Job) -> Record | None:
        if job.checkpoint is None:
            return None
        record = load_record(job.checkpoint, self._note)
        # The job reads its stage itself, but only here can damage be reported.
        found = record is not None or load_record(stage_path(job.checkpoint), self._note) is not None
        if found and not self._announced:
            self._note("resuming from the checkpoints of an unfinished run")
            self._announced = True
        return record


def _open_pool(progress: Progress, monitor: Monitor, workers: int | None, scheduler: str | None) -> Pool:
    if scheduler is not None:
        return ClusterPool(scheduler, progress, monitor.note)
    # A daemonic process, such as a worker of the caller's own pool, may start no others.
    if progress.total <= 1 or workers == 1 or multiprocessing.current_process().daemon:
        return _ThisProcess(progress)
    # Imported here, since a single fit should not wait for joblib.
    from joblib import cpu_count, effective_n_jobs

    from stablefit.parallel.local import LocalPool

    # joblib knows of a container's quota, of the cores that a batch system has granted, and of systems with no workers.
    count = workers or cpu_count()
    pool = LocalPool.if_free(count, progress, monitor.note) if count > 1 and effective_n_jobs(count) > 1 else None
    return pool or _ThisProcess(progress)


class _ThisProcess:
    capacity = 1

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._waiting: list[Job] = []

    def submit(self, job: Job) -> None:
        self._waiting.append(job)

    def take(self) -> Finished:
        job = self._waiting.pop()
        self._progress.start(job)
        record = run_job(job, partial(self._progress.report, job))
        self._progress.finish(job)
        return job, record

    def close(self) -> None:
        """Nothing runs between two calls of `take`."""
