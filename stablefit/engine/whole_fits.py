"""A whole fit inside one job: its plan and all its replicates. Studies and `--each` are made of many such."""

from collections.abc import Callable
from functools import partial

import numpy as np

from stablefit.config.counterpart import exact_counterpart
from stablefit.config.experiment import Experiment
from stablefit.engine.assembly import Posterior, pooled_posterior
from stablefit.engine.planning import Plan, make_plan
from stablefit.errors import InputError, RunError
from stablefit.methods.base import Task
from stablefit.methods.records import Record
from stablefit.models.base import Model
from stablefit.parallel.jobs import JobContext

UNWATCHED = JobContext(report=lambda share: None, checkpoint=None)

_FAILURE = "failure"


def sampled(experiment: Experiment, context: JobContext) -> tuple[Plan, list[Record]]:
    """The same records as the experiment gives when it is run alone."""
    plan = make_plan(experiment, note=lambda text: None)
    count = experiment.config.replicates
    # A job has one checkpoint, which cannot serve several replicates.
    checkpoint = context.checkpoint if count == 1 else None

    def report(finished: int, share: float) -> None:
        context.report((finished + share) / count)

    tasks = (Task(experiment.config.seed, done + 1, partial(report, done), checkpoint) for done in range(count))
    return plan, [plan.estimator.run(task) for task in tasks]


def exact_posterior(experiment: Experiment, model: Model) -> Posterior | None:
    """That of the same data and priors. None if there is none, or its sampler did not converge."""
    try:
        counterpart = exact_counterpart(experiment, model)
        posterior = pooled_posterior(counterpart, *sampled(counterpart, UNWATCHED))
    except InputError:
        return None
    return posterior if posterior.outcome.converged else None


def or_failure(work: Callable[[], Record]) -> Record:
    """The work's record, or one that says why it failed, so that the other jobs go on."""
    try:
        return work()
    except (MemoryError, RunError):
        # The machine is at fault, so the job must run again and not be remembered as failed.
        raise
    except InputError as error:
        message = str(error)
    except Exception as error:
        message = f"{type(error).__name__}: {error}"
    return {_FAILURE: np.array(message)}


def failure_in(record: Record) -> str | None:
    return str(record[_FAILURE]) if _FAILURE in record else None
