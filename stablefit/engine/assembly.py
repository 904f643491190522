"""Assembles the replicates' records into `Results`.

A *replicate* is one independent run of a method, and its *record* is the arrays that the run returned. The steps are:
pool the draws, convert them to the user's units, label the masses, summarise each parameter, run the model check, and
collect the warnings.

Labels matter only for a spectral law, whose point masses can be numbered in any order without changing the law.
"""

import platform
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import scipy

from stablefit.analysis.derived import derived_figures
from stablefit.analysis.marginals import Marginals
from stablefit.arrays import Array
from stablefit.config.experiment import Experiment
from stablefit.data.newer.reading import READING_RULES
from stablefit.engine.checking import checked
from stablefit.engine.estimates import mmse_rows, replicate_means
from stablefit.engine.fit_warnings import fit_warnings
from stablefit.engine.planning import Plan
from stablefit.methods.base import Outcome
from stablefit.methods.choice import Candidate
from stablefit.methods.records import Record
from stablefit.models.base import Model
from stablefit.store.format import extra_files, format_number, round_as_stored
from stablefit.store.results import Draws, Estimates, Results, Trace
from stablefit.store.summary import Summary
from stablefit.version import __version__


@dataclass(frozen=True)
class Posterior:
    """The pooled replicates, in the user's units and with consistent labels."""

    outcome: Outcome
    draws: Draws
    marginals: Marginals


def pooled_posterior(experiment: Experiment, plan: Plan, records: Sequence[Record]) -> Posterior:
    """The first steps of `assemble`. Studies and backtests stop here, since they need no check and no summary."""
    outcome = plan.estimator.combine(records).in_user_units()
    draws = _pooled_draws(outcome)
    if outcome.errors is not None:
        # A point estimate is a single row, and its intervals come from its standard errors.
        return Posterior(outcome, draws, Marginals.of_estimate(plan.model, draws.rows[0], outcome.errors))
    rows = _relabelled(plan.model, draws.rows, draws.weights, experiment.truth(plan.model))
    round_as_stored(plan.model, rows)
    marginals = Marginals.of_draws(plan.model, rows, draws.weights)
    if outcome.first_step_errors is not None:
        marginals = marginals.with_last_errors(plan.model, outcome.first_step_errors)
    return Posterior(outcome, replace(draws, rows=rows), marginals)


def assemble(experiment: Experiment, plan: Plan, records: Sequence[Record]) -> Results:
    posterior = pooled_posterior(experiment, plan, records)
    mmse = mmse_rows(plan.model, experiment.truth(plan.model), posterior.marginals, posterior.draws)
    return Results(
        Estimates(_summary(experiment, plan, posterior), mmse),
        experiment.saved_config,
        replace(experiment.observations, dates=experiment.saved_dates),
        _trace(plan.model, posterior),
        posterior.draws,
    )


def _pooled_draws(outcome: Outcome) -> Draws:
    replicates = outcome.replicates
    numbers = np.repeat(np.arange(1, len(replicates) + 1), [len(replicate.rows) for replicate in replicates])
    rows = np.concatenate([replicate.rows for replicate in replicates], dtype=float)
    return Draws(numbers, outcome.pooled_weights, rows)


def _relabelled(model: Model, rows: Array, weights: Array, truth: Array) -> Array:
    """Relabel the masses to match the truth if it is known, and otherwise by convention.

    The truth affects only the labels, and only after the fit.
    """
    centre = model.centre_of(rows, weights)
    target = model.conventional(centre) if np.isnan(truth).any() else truth
    return model.relabelled(rows, target, source=centre)


def _trace(model: Model, posterior: Posterior) -> Trace:
    """All the replicates' traces, labelled like the posterior. Each one's last stage is that replicate's mean."""
    numbered = enumerate(posterior.outcome.replicates, start=1)
    trace = Trace.of(np.vstack([np.insert(replicate.trace, 0, number, axis=1) for number, replicate in numbered]))
    if posterior.outcome.errors is not None:  # A point estimate is not relabelled.
        return trace
    rows = model.relabelled(trace.rows, posterior.marginals.mean)
    # A replicate's last stage is the row after which the replicate's number changes.
    last_stages = np.flatnonzero(np.diff(trace.replicate, append=0))
    rows[last_stages] = replicate_means(model, posterior.draws)
    return replace(trace, rows=rows)


def _summary(experiment: Experiment, plan: Plan, posterior: Posterior) -> Summary:
    config = experiment.config
    observations = experiment.observations
    model = plan.model
    draws = posterior.draws
    check = checked(experiment, model, draws)
    return Summary.of(
        format=max(format_number(model, draws.rows), plan.method.oldest_format, experiment.setup.summary.oldest_format),
        name=config.name,
        method=plan.method.name,
        family=model.spec.family,
        dimension=model.spec.dimension,
        masses=model.spec.masses,
        parameterization=model.parameterization,
        n=len(observations.values),
        seed=config.seed,
        replicates=config.replicates,
        parameters=posterior.marginals.as_dict(model.names),
        diagnostics=_diagnostics(posterior.outcome),
        models=[_candidate_entry(candidate) for candidate in plan.candidates],
        check=check,
        warnings=list(fit_warnings(experiment, plan, posterior.outcome, draws, posterior.marginals, check)),
        columns=observations.columns,
        data=_data_origin(experiment),
        identity=experiment.identity,
        versions=_versions(),
        **_later_format_keys(experiment, model, posterior),
    )


def _data_origin(experiment: Experiment) -> dict[str, Any]:
    """The summary's `data` entry. For a series it includes what `Fit.updated` needs to read newer rows."""
    observations = experiment.observations
    origin: dict[str, Any] = {
        "note": observations.note,
        "returns": observations.returns,
        "sha256": experiment.data_hash,
    }
    if treatment := observations.treatment.as_dict():
        origin["treatment"] = treatment
    if experiment.spec.independent:
        return origin
    if reading := {name: rule for name in READING_RULES if (rule := getattr(experiment.config.data, name))}:
        origin["reading"] = reading
    if observations.last_levels is not None:
        origin["last_levels"] = observations.last_levels
    if observations.uncleaned is not None:
        origin["uncleaned"] = observations.uncleaned.as_dict()
    return origin


def _later_format_keys(experiment: Experiment, model: Model, posterior: Posterior) -> dict[str, Any]:
    """The summary's keys that were added after format 1. Each is written only if it applies to this fit."""
    spec = model.spec
    keys: dict[str, Any] = {}
    if not spec.plain:
        regressors = experiment.observations.regressor_names
        keys.update(tails=spec.tails, volatility=spec.volatility, ar=spec.lags, regressors=regressors)
    if spec.simulator:
        keys.update(simulator=spec.simulator.name)
    if evidence := posterior.outcome.tail_evidence:
        keys.update(tail_evidence={key: value for key, value in asdict(evidence).items() if value is not None})
    if derived := derived_figures(model, posterior.draws.rows, posterior.draws.weights):
        keys.update(derived=derived)
    if files := extra_files(model, posterior.draws.rows):
        keys.update(files=files)
    return keys


def _diagnostics(outcome: Outcome) -> dict[str, Any]:
    return {
        "converged": outcome.converged,
        "stop": outcome.stop,
        "ess": outcome.ess,
        "simulations": outcome.simulations,
        "epsilon": outcome.epsilon,
        **outcome.diagnostics,
    }


def _candidate_entry(candidate: Candidate) -> dict[str, Any]:
    """The summary's entry for one of the models that were compared: which it is, its probability and its evidence."""
    figures = {key: value for key, value in vars(candidate).items() if key != "model"}
    return {"family": candidate.model.spec.family, "masses": candidate.model.spec.masses, **figures}


def _versions() -> dict[str, str]:
    return {
        "stablefit": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "scipy": scipy.__version__,
    }
