"""The results of a fit, for one linear combination of its columns."""

from dataclasses import replace

import numpy as np

from stablefit.analysis.check.check import predictive_check
from stablefit.analysis.marginals import Marginals
from stablefit.analysis.plausibility.scale import with_scale_check
from stablefit.analysis.risk.portfolio import combination_name
from stablefit.arrays import Array, generator
from stablefit.data.saved_copy import hash_of
from stablefit.engine.estimates import mmse_rows
from stablefit.methods.base import CHECK_STREAM
from stablefit.models.families import model_of
from stablefit.store.format import format_number
from stablefit.store.results import Estimates, Results
from stablefit.store.summary import Summary

_DIRECTION_DIGITS = 8


def projected(results: Results, direction: Array) -> Results:
    """The posterior of the linear combination `direction`, as one-column results in S0 with their own check."""
    source = results.summary
    spec, rows = results.model.projected(results.draws.rows, direction)
    model = model_of(spec)
    draws = replace(results.draws, rows=rows)
    values = (results.observations.values @ direction)[:, None]
    observations = replace(results.observations, values=values, columns=(combination_name(direction, source.columns),))
    unknown = np.full(len(model.names), np.nan)
    if source.is_point_estimate:
        # The standard errors cannot be projected, since the estimates' covariances were not saved.
        marginals = Marginals.of_estimate(model, rows[0], unknown)
    else:
        marginals = Marginals.of_draws(model, rows, draws.weights)
    check = predictive_check(model, rows, draws.weights, observations, generator(source.seed, CHECK_STREAM))
    check = with_scale_check(check, model, rows, draws.weights, observations)
    inherited = [warning for warning in source.warnings if not source.check.has_said(warning)]
    changes = {
        "format": format_number(model, rows),
        "family": model.family,
        "dimension": 1,
        "masses": None,
        "parameterization": spec.parameterization,
        "projection": direction,
        "parameters": marginals.as_dict(model.names),
        "check": check,
        "warnings": [*inherited, *check.warnings],
        "columns": observations.columns,
        "data": {**source.data.as_dict(), "sha256": hash_of(values)},
        "identity": f"{source.identity}-{hash_of(direction)[:_DIRECTION_DIGITS]}",
    }
    kept = source.model_dump(exclude_unset=True, exclude={"parameters", "files"})
    estimates = Estimates(Summary.of(**kept | changes), mmse_rows(model, unknown, marginals, draws))
    estimates = replace(estimates, corrections=results.estimates.corrections)
    with np.errstate(all="ignore"):
        _, traced = results.model.projected(results.trace.rows, direction)
    return Results(estimates, results.config, observations, replace(results.trace, rows=traced), draws)
