"""Warnings about a posterior: piled against a prior's bound, β not identified, or an unstable S1 location."""

from collections.abc import Iterator

import numpy as np

from stablefit.analysis.marginals import Marginals
from stablefit.arrays import Array
from stablefit.models.base import Model
from stablefit.models.parameters import ALPHA, BETA, Role
from stablefit.models.priors import Fixed, LogUniform, Normal

# A posterior is piled against a bound if its mean is within this many sds of it. For a half-normal posterior the
# distance is 1.3 sds, and for a uniform one 1.7.
_PILED_WITHIN_SDS = 1.8
# A uniform posterior has 3% of its weight within this many sds of each bound.
_NEAR_EDGE_SDS = 0.1
_NEAR_EDGE_SHARE = 0.01
# Above this α, β shifts the law by less than a sixth of its scale.
_NEARLY_NORMAL = 1.9
# β counts as unidentified if its posterior sd exceeds this. A uniform β has an sd of 0.58.
_VAGUE_BETA_SD = 0.4
# If α's interval reaches this value, it includes laws on which β has no effect, and `_LOOSE_BETA_SD` applies instead.
_AS_GOOD_AS_NORMAL = 1.99
_LOOSE_BETA_SD = 0.25
# Even this fraction of the draws on the other side of α = 1 can dominate the posterior mean of the S1 location.
_STRADDLING_SHARE = 0.001


def cautions(model: Model, rows: Array, weights: Array, marginals: Marginals) -> Iterator[str]:
    """The warnings for a posterior, given its weighted draws."""
    yield from _piled_against_priors(model, rows, weights, marginals)
    if _beta_is_unidentified(model, marginals):
        yield "beta is not identified: alpha is near 2, where the law is nearly normal and beta has almost no effect."
    below_one = (weights @ (rows[:, model.indices(Role.INDEX)] <= 1)).sum()
    if model.location_jumps(rows) and _STRADDLING_SHARE < below_one < 1 - _STRADDLING_SHARE:
        yield (
            "The posterior of alpha straddles 1, where the S1 location jumps to infinity, so its mean and sd say "
            "little. For alpha up to 1 the law has no mean. Use the S0 parameterization."
        )


def point_cautions(model: Model, marginals: Marginals) -> Iterator[str]:
    """The warnings for a point estimate, in addition to those of its estimator."""
    defaults = {parameter.name: parameter.default_prior for parameter in model.parameters}
    for name, prior in model.priors.items():
        if isinstance(prior, Normal) and prior != defaults[name]:
            yield f"A point estimate ignores the normal prior of {name}. Method auto gives a posterior that uses it."
    straddles = any(marginals.lower[alpha] < 1 < marginals.upper[alpha] for alpha in model.indices(Role.INDEX))
    if straddles and model.spec.dimension == 1 and model.location_jumps(marginals.mean[None]):
        yield (
            "The interval of alpha straddles 1, where the S1 location jumps to infinity, so its estimate and standard "
            "error say little. For alpha up to 1 the law has no mean. Use the S0 parameterization."
        )


def _piled_against_priors(model: Model, rows: Array, weights: Array, marginals: Marginals) -> Iterator[str]:
    for column, parameter in enumerate(model.parameters):
        prior = model.priors.get(parameter.name)
        # The likelihood levels off at both ends of θ's default prior, so widening that prior would not help.
        is_level = parameter.role is Role.TEMPERING and prior == parameter.default_prior
        if prior is None or isinstance(prior, Fixed) or is_level:
            continue
        for edge, limit in ((prior.low, parameter.low), (prior.high, parameter.high)):
            if edge == limit:
                continue
            if isinstance(prior, LogUniform):
                gap, sd = _log_gap_and_sd(rows[:, column], weights, edge)
            else:
                gap, sd = abs(marginals.mean[column] - edge), marginals.sd[column]
            if gap >= _PILED_WITHIN_SDS * sd:
                continue
            if parameter.role is not Role.USER:
                yield (
                    f"The posterior of {parameter.name} is piled against the edge of its prior at {edge:g}, "
                    "so the prior and not the data sets that end. Widen the prior to see past it."
                )
            # For a user's parameter, require draws near the bound, since two modes can give a large sd without any. The
            # wording is milder, because only the user knows the parameter's natural limits.
            elif weights @ (np.abs(rows[:, column] - edge) < _NEAR_EDGE_SDS * marginals.sd[column]) > _NEAR_EDGE_SHARE:
                yield (
                    f"The posterior of {parameter.name} reaches the edge of its prior at {edge:g}. "
                    "If the model allows values beyond that, widen the prior."
                )


def _log_gap_and_sd(draws: Array, weights: Array, edge: float) -> tuple[float, float]:
    """The distance from the mean to the bound, and the sd, on the log scale. A bound of 0 or ∞ is infinitely far."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(np.maximum(draws, np.finfo(float).tiny))
        mean = weights @ logs
        return abs(mean - np.log(edge)), np.sqrt(weights @ np.square(logs - mean))


def _beta_is_unidentified(model: Model, marginals: Marginals) -> bool:
    if ALPHA not in model.parameters or BETA not in model.parameters:
        return False
    alpha, beta = map(model.parameters.index, (ALPHA, BETA))
    vague = _LOOSE_BETA_SD if marginals.upper[alpha] > _AS_GOOD_AS_NORMAL else _VAGUE_BETA_SD
    return bool(marginals.mean[alpha] > _NEARLY_NORMAL and marginals.sd[beta] > vague)
