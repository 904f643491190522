"""What a reader of a posterior should be told before acting on it."""

from collections.abc import Iterator

import numpy as np

from stablefit.analysis.marginals import Marginals
from stablefit.arrays import Array
from stablefit.models.base import Model
from stablefit.models.parameters import ALPHA, BETA, Role
from stablefit.models.priors import Fixed, LogUniform, Normal

# A half-normal pile has its mean 1.3 sd from the edge, and a flat posterior 1.7.
_PILED_WITHIN_SDS = 1.8
# A flat posterior has 3% of its weight within this many sds of each edge.
_NEAR_EDGE_SDS = 0.1
_NEAR_EDGE_SHARE = 0.01
# From here on, β moves the law by less than a sixth of its scale.
_NEARLY_NORMAL = 1.9
# A uniform β has an sd of 0.58.
_VAGUE_BETA_SD = 0.4
# An interval for α that reaches this holds laws on which β has no effect, so far less spread in β is already suspect.
_AS_GOOD_AS_NORMAL = 1.99
_LOOSE_BETA_SD = 0.25
# Even this share of the draws beyond α = 1 can carry the S1 location's mean away.
_STRADDLING_SHARE = 0.001


def cautions(model: Model, rows: Array, weights: Array, marginals: Marginals) -> Iterator[str]:
    """For a posterior."""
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
    """For a point estimate, beside its estimator's own warnings."""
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
        # The likelihood levels off at both ends of θ's default prior, so a wider one would show nothing more.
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
            # Two modes give a large sd with no draws near the edge, and only the user knows the parameter's limits.
            elif weights @ (np.abs(rows[:, column] - edge) < _NEAR_EDGE_SDS * marginals.sd[column]) > _NEAR_EDGE_SHARE:
                yield (
                    f"The posterior of {parameter.name} reaches the edge of its prior at {edge:g}. "
                    "If the model allows values beyond that, widen the prior."
                )


def _log_gap_and_sd(draws: Array, weights: Array, edge: float) -> tuple[float, float]:
    """On the scale on which a log-uniform prior is flat. An edge at 0 or at infinity is infinitely far."""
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
