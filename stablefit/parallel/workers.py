"""Running one job, in whichever process has been given it."""

import ctypes
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache

import numpy as np
from threadpoolctl import ThreadpoolController

from stablefit.errors import InputError, RunError
from stablefit.methods.base import Record
from stablefit.parallel.jobs import Job, JobContext
from stablefit.store.checkpoints import StageCheckpoint, save_finished, stage_path

# Once glibc has freed a block this large, it stops handing smaller ones back to the system after every use.
_WARM_BYTES = 16_000_000
# No display is redrawn more often.
_SECONDS_BETWEEN_REPORTS = 0.25
_ACCELERATE = "/System/Library/Frameworks/Accelerate.framework/Accelerate"
# Accelerate's BLAS_THREADING_SINGLE_THREADED.
_SINGLE_THREADED = 1


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Limits BLAS to one thread, which is faster on small matrices and gives the same sums in any process."""
    np.empty(_WARM_BYTES, np.uint8)
    with thread_pools().limit(limits=1), _single_accelerate_thread():
        yield


@contextmanager
def _single_accelerate_thread() -> Iterator[None]:
    """NumPy on macOS uses Apple's Accelerate, which threadpoolctl cannot limit. Its setting is for this thread only."""
    library = _accelerate()
    if library is None:
        yield
        return
    before = library.BLASGetThreading()
    library.BLASSetThreading(_SINGLE_THREADED)
    try:
        yield
    finally:
        library.BLASSetThreading(before)


@lru_cache(maxsize=1)
def _accelerate() -> ctypes.CDLL | None:
    """None on other systems, and before macOS 15, which has no such setting."""
    try:
        library = ctypes.CDLL(_ACCELERATE)
    except OSError:
        return None
    return library if hasattr(library, "BLASSetThreading") else None


def thread_pools() -> ThreadpoolController:
    """The search for BLAS libraries takes a millisecond or more, so it is repeated only after an import."""
    return _thread_pools_with(len(sys.modules))


@lru_cache(maxsize=1)
def _thread_pools_with(module_count: int) -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def labelled(label: str) -> Iterator[None]:
    """Starts the message of any error with the label, if there is one."""
    try:
        yield
    except (InputError, RunError) as error:
        if label:
            error.args = (f"{label}: {error}",)
        raise


def run_job(job: Job, report: Callable[[float], None]) -> Record:
    """The record is saved here, since the caller may be busy, and a kill would lose what waits for it."""
    stages = StageCheckpoint(stage_path(job.checkpoint)) if job.checkpoint else None
    context = JobContext(_Throttled(report), stages)
    with labelled(job.label), single_blas_thread():
        record = job.work(job.shared, context)
    if job.checkpoint:
        save_finished(job.checkpoint, record)
    return record


class _Throttled:
    """Passes on a few reports a second, and none from a job that is over sooner."""

    def __init__(self, report: Callable[[float], None]) -> None:
        self._report = report
        self._due = time.monotonic() + _SECONDS_BETWEEN_REPORTS

    def __call__(self, share: float) -> None:
        now = time.monotonic()
        if now >= self._due:
            self._due = now + _SECONDS_BETWEEN_REPORTS
            self._report(float(share))
