"""The job of one replicate. It has a module of its own, so that a worker starts without importing the config layer."""

from stablefit.methods.base import Estimator, Record, Task
from stablefit.parallel.jobs import JobContext


def run_replicate(estimator: Estimator, context: JobContext, seed: int, replicate: int) -> Record:
    return estimator.run(Task(seed, replicate, context.report, context.checkpoint))
