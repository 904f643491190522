"""Runs a whole fit, with its plan and all its replicates, inside one job. Studies and `--each` use many such jobs."""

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
    """Plan the experiment and run its replicates in turn. The records equal those of the experiment run alone."""
    plan = make_plan(experiment, note=lambda text: None)
    count = experiment.config.replicates
    # A job has one checkpoint, which cannot serve several replicates.
    checkpoint = context.checkpoint if count == 1 else None

    def report(finished: int, share: float) -> None:
        context.report((finished + share) / count)

    tasks = (Task(experiment.config.seed, done + 1, partial(report, done), checkpoint) for done in range(count))
    return plan, [plan.estimator.run(task) for task in tasks]


def exact_posterior(experiment: Experiment, model: Model) -> Posterior | None:
    """The exact posterior for the same data and priors. None if there is none, or its sampler did not converge."""
    try:
        counterpart = exact_counterpart(experiment, model)
        posterior = pooled_posterior(counterpart, *sampled(counterpart, UNWATCHED))
    except InputError:
        return None
    return posterior if posterior.outcome.converged else None


def or_failure(work: Callable[[], Record]) -> Record:
    """Run `work` and return its record, or a record of its error, so that one failure does not stop other jobs."""
    try:
        return work()
    except (MemoryError, RunError):
        # These are faults of the machine, so do not record them: the job should run again when the run resumes.
        raise
    except InputError as error:
        message = str(error)
    except Exception as error:
        message = f"{type(error).__name__}: {error}"
    return {_FAILURE: np.array(message)}


def failure_in(record: Record) -> str | None:
    return str(record[_FAILURE]) if _FAILURE in record else None
