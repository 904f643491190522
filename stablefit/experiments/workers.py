"""Running replicates in this process, in local worker processes, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from stablefit.errors import RunError
from stablefit.estimators.base import Estimator, Record, Task
from stablefit.experiments.checkpoints import StageCheckpoint, stage_path
from stablefit.experiments.progress import Reporter, progress_path

_WARM_BYTES = 16_000_000


@contextmanager
def tuned() -> Iterator[None]:
    """One BLAS thread: it is faster on small blocks, and its sums come out the same in any process."""
    # Once glibc has freed a block this large, it stops handing smaller ones back to the system after every use.
    np.empty(_WARM_BYTES, np.uint8)
    with threadpool_limits(1):
        yield


@dataclass(frozen=True)
class Job:
    experiment: int
    replicate: int
    estimator: Estimator
    seed: int
    checkpoints: Path | None
    """None where the worker shares no disk with the caller."""


Done = tuple[int, int, Record]


def run_job(job: Job) -> Done:
    task = Task(job.seed, job.replicate)
    if job.checkpoints:
        report = Reporter(progress_path(job.checkpoints, job.replicate))
        task = Task(job.seed, job.replicate, report, StageCheckpoint(stage_path(job.checkpoints, job.replicate)))
    with tuned():
        return job.experiment, job.replicate, job.estimator.run(task)


def run_locally(jobs: Sequence[Job], workers: int | None) -> Generator[Done, None, None]:
    """In the order in which they finish. None uses every core."""
    if len(jobs) <= 1 or workers == 1:
        yield from map(run_job, jobs)
        return
    from joblib import Parallel, cpu_count, delayed, parallel_config
    from joblib.externals.loky.process_executor import BrokenProcessPool

    count = min(workers or cpu_count(), len(jobs))
    options = {"initializer": _follow_parent, "initargs": (os.getpid(),), "max_nbytes": None}
    try:
        with parallel_config("loky", inner_max_num_threads=1):
            pool = Parallel(count, return_as="generator_unordered", batch_size=1, **options)
            yield from pool(delayed(run_job)(job) for job in jobs)
    except BrokenProcessPool:
        raise RunError(
            "a worker process died, perhaps for lack of memory. Finished replicates are kept; "
            "run the same command again to go on, with fewer --jobs if need be"
        ) from None


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, which stops its workers, and end if the parent is killed outright."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    # On Windows a launcher may stand between the two processes.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
