"""Running replicates in this process or in local worker processes."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from stablefit.engine.progress import Reporter, progress_path
from stablefit.errors import InputError, RunError
from stablefit.methods.base import Estimator, Record, Task
from stablefit.store.checkpoints import StageCheckpoint, save_finished, stage_path

_WARM_BYTES = 16_000_000


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """One BLAS thread: it is faster on small blocks, and its sums come out the same in any process."""
    # Once glibc has freed a block this large, it stops handing smaller ones back to the system after every use.
    np.empty(_WARM_BYTES, np.uint8)
    with threadpool_limits(1):
        yield


@contextmanager
def labelled(label: str) -> Iterator[None]:
    """Starts the message of any error with the label, if there is one."""
    try:
        yield
    except (InputError, RunError) as error:
        if label:
            error.args = (f"{label}: {error}",)
        raise


@dataclass(frozen=True)
class Job:
    experiment: int
    replicate: int
    estimator: Estimator
    seed: int
    checkpoints: Path | None
    """None where the worker shares no disk with the caller."""
    label: str = ""
    """Names the experiment in an error, where there are several."""


Done = tuple[int, int, Record]


def run_job(job: Job) -> Done:
    task = Task(job.seed, job.replicate)
    if job.checkpoints:
        report = Reporter(progress_path(job.checkpoints, job.replicate))
        task = Task(job.seed, job.replicate, report, StageCheckpoint(stage_path(job.checkpoints, job.replicate)))
    with labelled(job.label), single_blas_thread():
        record = job.estimator.run(task)
    if job.checkpoints:
        # The caller may be busy with another experiment, and a kill would lose what waits for it.
        save_finished(job.checkpoints, job.replicate, record)
    return job.experiment, job.replicate, record


def run_locally(jobs: Sequence[Job], workers: int | None) -> Generator[Done, None, None]:
    """In the order in which they finish. None uses every core."""
    if len(jobs) <= 1 or workers == 1:
        yield from map(run_job, jobs)
        return
    from joblib import cpu_count, delayed, parallel_config
    from joblib.externals.loky.process_executor import BrokenProcessPool

    count = min(workers or cpu_count(), len(jobs))
    with parallel_config("loky", inner_max_num_threads=1):
        pool = unordered_pool(n_jobs=count, initializer=_follow_parent, initargs=(os.getpid(),), max_nbytes=None)
    try:
        # Entering it starts loky's resource tracker, which would otherwise clear the signal mask.
        with pool:
            yield from gathered(pool, (delayed(run_job)(job) for job in jobs))
    except BrokenProcessPool:
        raise RunError(
            "a worker process died, perhaps for lack of memory. Finished replicates are kept; "
            "run the same command again to go on, with fewer --jobs if need be"
        ) from None


def unordered_pool(**options: Any) -> Any:
    from joblib import Parallel

    return Parallel(return_as="generator_unordered", batch_size=1, **options)


def gathered(pool: Callable[[Iterable[Any]], Generator], calls: Iterable[Any]) -> Generator[Done, None, None]:
    """The pool's results. Closing it stops the work, without joblib's warning that some was left undone."""
    results = None
    try:
        with _interrupts_deferred():
            results = pool(calls)
        for done in results:  # noqa: UP028 (`yield from` would close it outside the filter)
            yield done
    finally:
        if results is not None:
            with warnings.catch_warnings(action="ignore"):
                results.close()


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """Workers started meanwhile inherit the mask, so Ctrl-C cannot strike one that is still importing."""
    if os.name != "posix":
        yield
        return
    from multiprocessing import resource_tracker

    # Starting this tracker clears the mask, so it must not start with the first worker.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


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
