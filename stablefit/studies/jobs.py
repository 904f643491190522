"""The jobs of a study. Each simulates one data set, plans and runs one fit, and returns what scoring needs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from stablefit.arrays import Array
from stablefit.config.experiment import Experiment
from stablefit.engine.assembly import Posterior, pooled_posterior
from stablefit.engine.planning import Plan
from stablefit.engine.whole_fits import exact_posterior, or_failure, sampled
from stablefit.methods.exact.method import Exact
from stablefit.methods.records import Record, packed
from stablefit.parallel.jobs import Job, JobContext
from stablefit.store.folder import Folder
from stablefit.studies.c2st import MOST_PARAMETERS, equally_weighted
from stablefit.studies.design import StudyDesign
from stablefit.studies.ranks import ranks_in_draws, ranks_in_normal
from stablefit.studies.scores import ExactFit, SetFit


@dataclass(frozen=True)
class Step:
    """One job: a cell's fit to one data set, or that set's exact posterior, which several cells share."""

    data_set: int
    """The data set's number, counting from 1."""
    cell: int
    """The cell's index, counting from 0."""
    is_exact: bool

    def checkpoint(self, folder: Folder) -> Path:
        return folder.checkpoint(f"set-{self.data_set}-{'exact' if self.is_exact else 'cell'}-{self.cell + 1}")


def steps_of_set(design: StudyDesign, data_set: int) -> list[Step]:
    """The jobs for one data set. The exact posteriors come first, so that they are ready when a cell is scored."""
    shared = sorted({group for group in design.exact_groups if group is not None})
    exact = [Step(data_set, cell, is_exact=True) for cell in shared]
    return exact + [Step(data_set, cell, is_exact=False) for cell in range(len(design.cells))]


def study_jobs(design: StudyDesign, folder: Folder | None) -> Iterator[Job]:
    """All the study's jobs. Each job's key is (its position in this sequence, its `Step`)."""
    steps = (step for data_set in range(1, design.keys.sets + 1) for step in steps_of_set(design, data_set))
    for position, step in enumerate(steps):
        yield Job((position, step), partial(_run_step, step=step), design, step.checkpoint(folder) if folder else None)


def _run_step(design: StudyDesign, context: JobContext, step: Step) -> Record:
    work = _exact_record if step.is_exact else _cell_record
    return or_failure(partial(work, design, context, step))


def _exact_record(design: StudyDesign, context: JobContext, step: Step) -> Record:
    """The record of the exact posterior, or an empty record if the model has none."""
    experiment = design.cells[step.cell].experiment(step.data_set)
    exact = exact_posterior(experiment, experiment.setup.model)
    return packed(_exact_fit(exact)) if exact else {}


def _cell_record(design: StudyDesign, context: JobContext, step: Step) -> Record:
    experiment = design.cells[step.cell].experiment(step.data_set)
    plan, records = sampled(experiment, context)
    posterior = pooled_posterior(experiment, plan, records)
    fit = _set_fit(experiment, plan, posterior)
    if design.exact_groups[step.cell] is not None:
        # Another job computes the exact posterior, so keep a sample for the scorer to compare with it.
        fit = replace(fit, sample=_sample(posterior))
    elif design.keys.against_exact and (exact := _own_exact(experiment, plan, posterior)):
        fit = replace(fit, sample=_sample(posterior)).against(plan.model, _exact_fit(exact))
    return packed(fit) | (packed(posterior.draws) if design.keys.keep_draws else {})


def _own_exact(experiment: Experiment, plan: Plan, posterior: Posterior) -> Posterior | None:
    if isinstance(plan.method, Exact):
        return posterior if posterior.outcome.converged else None
    return exact_posterior(experiment, plan.model)


def _exact_fit(exact: Posterior) -> ExactFit:
    return ExactFit(exact.marginals.mean, exact.marginals.sd, _sample(exact))


def _sample(posterior: Posterior) -> Array:
    """The draws that c2st compares. Empty for a point estimate, or for a model with too many parameters."""
    draws = posterior.draws
    if posterior.outcome.errors is not None or draws.rows.shape[1] > MOST_PARAMETERS:
        return np.empty(0)
    return equally_weighted(draws.rows, draws.weights)


def _set_fit(experiment: Experiment, plan: Plan, posterior: Posterior) -> SetFit:
    model = plan.model
    marginals = posterior.marginals
    truth = experiment.truth(model)
    if posterior.outcome.errors is None:
        ranks = ranks_in_draws(model, truth, marginals.mean, posterior.draws.rows, posterior.draws.weights)
    else:
        ranks = ranks_in_normal(model, truth, marginals.mean, marginals.sd)
    unknown = np.full(len(truth), np.nan)
    return SetFit(
        method=posterior.outcome.diagnostics.get("function", plan.method.name),
        family=model.spec.family or model.family,
        masses=model.spec.masses or 0,
        converged=posterior.outcome.converged,
        simulations=posterior.outcome.simulations,
        mean=marginals.mean,
        sd=marginals.sd,
        truth=truth,
        ranks=ranks,
        exact_mean=unknown,
        exact_sd=unknown,
    )
