"""From the replicates' records to results: common labels, the user's units, estimates and warnings."""

import platform
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from stablefit.analysis.cautions import cautions, point_cautions
from stablefit.analysis.check import predictive_check
from stablefit.analysis.marginals import Marginals
from stablefit.arrays import Array, generator
from stablefit.config.experiment import Experiment, hash_of
from stablefit.engine.planning import Plan
from stablefit.methods.base import CHECK_STREAM, TRACE_COLUMNS, Outcome, Record
from stablefit.methods.choice import Candidate
from stablefit.models.base import Model
from stablefit.models.univariate.model import UnivariateModel
from stablefit.store.results import COUNT_COLUMNS, FORMAT, MMSE_COLUMNS, Estimates, Results, plain
from stablefit.version import __version__

_LEAST_ESS = 100
# The kernel adds ε² times the summary's own variance, so past this the posterior is visibly too wide.
_WIDE_TOLERANCE = 1.5
_CLEAR_WINNER = 0.7


def assemble(experiment: Experiment, plan: Plan, records: Sequence[Record]) -> Results:
    outcome, model = plan.estimator.combine(records), plan.model
    config, observations = experiment.config, experiment.observations
    replicate = np.concatenate([np.full(len(draws.rows), i) for i, draws in enumerate(outcome.replicates, start=1)])
    rows = np.concatenate([draws.rows for draws in outcome.replicates])
    weights = np.concatenate([draws.weights for draws in outcome.replicates]) / len(records)
    trace = np.vstack([np.insert(draws.trace, 0, i, axis=1) for i, draws in enumerate(outcome.replicates, start=1)])
    trace_head, trace_rows = np.hsplit(trace, [1 + len(TRACE_COLUMNS)])
    truth = experiment.truth(model)

    if outcome.errors is None:
        if outcome.standardised:
            rows = outcome.standardised.posterior(rows, weights)
        centre = model.centre_of(rows, weights)
        # The truth only names the masses, after the fit.
        rows = model.relabelled(rows, model.conventional(centre) if np.isnan(truth).any() else truth, source=centre)
        trace_rows = model.relabelled(trace_rows, model.centre_of(rows, weights))
        last_stages = np.flatnonzero(np.diff(trace[:, 0], append=0))
        trace_rows[last_stages] = replicate_means(model, rows, weights, replicate)
    marginals = _marginals(model, rows, weights, outcome.errors)
    known, rng = model.known_places, generator(config.seed, CHECK_STREAM)
    check = predictive_check(observations.values, observations.columns, model.laws(rows), weights, rng, known)
    warnings = [*experiment.data_warnings, *outcome.warnings, *model.data_warnings(observations.values)]
    if outcome.errors is None:
        warnings += [*_sampler_warnings(experiment, plan, outcome), *cautions(model, rows, weights, marginals)]
    else:
        warnings += point_cautions(model, marginals)
    summary = {
        "format": FORMAT,
        "name": config.name,
        "method": plan.method.name,
        "family": model.family,
        "dimension": observations.values.shape[1],
        "masses": model.spec.masses,
        "parameterization": model.parameterization,
        "n": len(observations.values),
        "seed": config.seed,
        "replicates": config.replicates,
        "parameters": marginals.as_dict(model.names),
        "diagnostics": _diagnostics(outcome),
        "models": [_candidate(candidate) for candidate in plan.candidates],
        "check": check.as_dict(),
        "warnings": [*warnings, *_choice_warnings(plan.candidates), *check.warnings],
        "columns": observations.columns,
        "data": {"note": observations.note, "returns": observations.returns, "sha256": experiment.data_hash},
        "identity": experiment.identity,
        "versions": _versions(),
    }
    return Results(
        Estimates(plain(summary), _mmse(model, truth, marginals, rows, weights, replicate)),
        experiment.saved_config,
        observations.values,
        _columns(("replicate", *TRACE_COLUMNS), trace_head) | _columns(model.names, trace_rows),
        {"replicate": replicate, "weight": weights} | _columns(model.names, rows),
    )


def projected(results: Results, direction: Array) -> Results:
    """The univariate results, in S0, for the linear combination `direction` of the columns."""
    summary, source, model = results.estimates.summary, results.estimates.model, UnivariateModel()

    def project(columns: dict[str, Array]) -> Array:
        rows = source.laws(np.column_stack([columns[name] for name in source.names])).project(direction)
        # With every mass on one side β is exactly ±1, and its rounding error must not pass for a posterior.
        rows[:, 1] = rows[:, 1].round(12)
        return rows

    rows, weights, replicate = project(results.draws), results.draws["weight"], results.draws["replicate"]
    values = (results.data @ direction)[:, None]
    terms = (f"{share:+g}·{column}" for share, column in zip(direction, summary["columns"], strict=True) if share)
    name = " ".join(f"{term[0]} {term[1:]}" if i else term.removeprefix("+") for i, term in enumerate(terms))
    # A point estimate's errors do not carry over, since only their variances are kept.
    errors = np.full(4, np.nan) if summary["diagnostics"]["ess"] is None else None
    marginals = _marginals(model, rows, weights, errors)
    check = predictive_check(values, [name], model.laws(rows), weights, generator(summary["seed"], CHECK_STREAM))
    changes = {
        "family": model.family,
        "dimension": 1,
        "masses": None,
        "parameterization": "S0",
        "projection": direction,
        "parameters": marginals.as_dict(model.names),
        "check": check.as_dict(),
        "warnings": list(dict.fromkeys([*summary["warnings"], *check.warnings])),
        "columns": [name],
        "data": {**summary["data"], "sha256": hash_of(values)},
        "identity": f"{summary['identity']}-{hash_of(direction)[:8]}",
    }
    mmse = _mmse(model, np.full(4, np.nan), marginals, rows, weights, replicate)
    with np.errstate(all="ignore"):
        trace = {key: results.trace[key] for key in ("replicate", *TRACE_COLUMNS)}
        trace |= _columns(model.names, project(results.trace))
    draws = {"replicate": replicate, "weight": weights} | _columns(model.names, rows)
    return replace(results, estimates=Estimates(plain(summary | changes), mmse), data=values, trace=trace, draws=draws)


def replicate_means(model: Model, rows: Array, weights: Array, replicate: Array) -> Array:
    members = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(replicate)) + 1)
    return np.array([model.centre_of(rows[own], weights[own] / weights[own].sum()) for own in members])


def _marginals(model: Model, rows: Array, weights: Array, errors: Array | None) -> Marginals:
    if errors is None:
        return Marginals.of_draws(model, rows, weights)
    return Marginals.of_estimate(rows[0], errors, *np.array([(p.low, p.high) for p in model.parameters]).T)


def _mmse(
    model: Model, truth: Array, marginals: Marginals, rows: Array, weights: Array, replicate: Array
) -> dict[str, dict[str, float]]:
    means = replicate_means(model, rows, weights, replicate)
    spread = np.full(len(truth), np.nan)
    if len(means) > 1:
        spread = model.deviations(means, marginals.mean).std(axis=0, ddof=1)
    table = np.column_stack([truth, marginals.mean, spread, marginals.sd]).tolist()
    return {name: dict(zip(MMSE_COLUMNS, row, strict=True)) for name, row in zip(model.names, table, strict=True)}


def _columns(names: Sequence[str], rows: Array) -> dict[str, Array]:
    return {name: rows[:, i].astype(int if name in COUNT_COLUMNS else float) for i, name in enumerate(names)}


def _diagnostics(outcome: Outcome) -> dict[str, Any]:
    keys = ("converged", "stop", "ess", "simulations", "epsilon")
    return {key: getattr(outcome, key) for key in keys} | outcome.diagnostics


def _candidate(candidate: Candidate) -> dict[str, Any]:
    figures = {key: value for key, value in vars(candidate).items() if key != "model"}
    return {"family": candidate.model.family, "masses": candidate.model.spec.masses, **figures}


def _sampler_warnings(experiment: Experiment, plan: Plan, outcome: Outcome) -> Iterator[str]:
    effort = plan.method.effort_key
    if not outcome.converged:
        yield f"The fit did not converge: {outcome.stop}. Its estimates are rough; raise the budget or {effort}."
    elif outcome.ess is not None and outcome.ess < _LEAST_ESS:
        yield f"The effective sample size is only {outcome.ess:.0f}, so the intervals are noisy. Raise {effort}."
    if not experiment.setup.summary.efficient and (outcome.epsilon or 0) > _WIDE_TOLERANCE:
        yield (
            f"The sampler stopped at ε = {outcome.epsilon:.3g}, so this posterior is much wider than the exact one. "
            "The efficient summary gets closer."
        )


def _choice_warnings(candidates: list[Candidate]) -> Iterator[str]:
    if candidates and (best := max(candidate.probability for candidate in candidates)) < _CLEAR_WINNER:
        yield f"No model is a clear winner: the estimates are those of the most probable, at {best:.0%}."


def _versions() -> dict[str, str]:
    return {
        "stablefit": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "scipy": scipy.__version__,
    }
