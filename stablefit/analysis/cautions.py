"""What a reader of a posterior should be told before acting on it."""

from collections.abc import Iterator

import numpy as np

from stablefit.analysis.marginals import Marginals
from stablefit.arrays import Array
from stablefit.models.base import Model
from stablefit.models.priors import Fixed, Normal, natural_range

# A half-normal pile has its mean 1.3 sd from the edge, and a flat posterior 1.7.
_PILED_WITHIN_SDS = 1.8
_NEARLY_NORMAL = 1.9
# A uniform β has an sd of 0.58.
_VAGUE_BETA_SD = 0.4
# An interval for α that reaches this holds laws on which β has no effect, so far less spread in β is already suspect.
_AS_GOOD_AS_NORMAL, _LOOSE_BETA_SD = 1.99, 0.25
_STRADDLE = 0.001


def cautions(model: Model, rows: Array, weights: Array, marginals: Marginals) -> Iterator[str]:
    """For a posterior."""
    for column, name in enumerate(model.names):
        prior = model.priors.get(name)
        if prior is None or isinstance(prior, Fixed):
            continue
        for edge, limit in zip((prior.low, prior.high), natural_range(name), strict=True):
            if edge != limit and abs(marginals.mean[column] - edge) < _PILED_WITHIN_SDS * marginals.sd[column]:
                yield (
                    f"The posterior of {name} is piled against the edge of its prior at {edge:g}, "
                    "so the prior and not the data sets that end. Widen the prior to see past it."
                )
    vague = _LOOSE_BETA_SD if marginals.upper[0] > _AS_GOOD_AS_NORMAL else _VAGUE_BETA_SD
    if model.family == "univariate" and marginals.mean[0] > _NEARLY_NORMAL and marginals.sd[1] > vague:
        yield "beta is not identified: alpha is near 2, where the law is nearly normal and beta has almost no effect."
    skewed = model.family == "spectral" or (model.family == "univariate" and np.any(rows[:, 1]))
    if skewed and model.parameterization != "S0" and _STRADDLE < weights @ (rows[:, 0] <= 1) < 1 - _STRADDLE:
        yield (
            "The posterior of alpha straddles 1, where the S1 location jumps to infinity, so its mean and sd say "
            "little. For alpha up to 1 the law has no mean. Use the S0 parameterization."
        )


def point_cautions(model: Model, marginals: Marginals) -> Iterator[str]:
    """For a point estimate, beside its estimator's own warnings."""
    for name, prior in model.priors.items():
        if isinstance(prior, Normal):
            yield f"A point estimate ignores the normal prior of {name}. Method auto gives a posterior that uses it."
    skewed = model.family == "univariate" and marginals.mean[1] != 0
    if skewed and model.parameterization != "S0" and marginals.lower[0] < 1 < marginals.upper[0]:
        yield (
            "The interval of alpha straddles 1, where the S1 location jumps to infinity, so its estimate and standard "
            "error say little. For alpha up to 1 the law has no mean. Use the S0 parameterization."
        )
