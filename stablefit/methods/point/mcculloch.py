"""McCulloch's (1986) quantile estimator, with standard errors from a parametric bootstrap.

With qₚ the pth percentile, α and β are chosen to match (q₉₅ - q₅) / (q₇₅ - q₂₅) and (q₉₅ + q₅ - 2q₅₀) / (q₉₅ - q₅).
Then γ matches the interquartile range, and δ the median; see `models/univariate/quantile_matching.py`. The bootstrap
simulates only the order statistics that these quantiles need, so its cost does not depend on n.
"""

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.univariate.order_statistics import standard_order_statistics
from stablefit.laws.univariate.parameterization import ALPHA_INDEX, BETA_INDEX
from stablefit.methods.point.edges import edge_warnings, without_errors
from stablefit.methods.point.estimate import PointEstimate
from stablefit.models.univariate.model import UnivariateModel
from stablefit.models.univariate.quantile_matching import (
    LEVELS,
    check_spread,
    interquartile_range,
    match_quantiles,
    sample_quantiles,
)
from stablefit.summaries.quantiles import Hazen

# This many bootstrap samples give each standard error to about 2%.
_BOOTSTRAP_SAMPLES = 1000


def mcculloch(x: Array, model: UnivariateModel, rng: np.random.Generator) -> PointEstimate:
    """The estimate within the priors' bounds, with a covariance from a parametric bootstrap."""
    quantiles = sample_quantiles(x[None])
    check_spread(interquartile_range(quantiles)[0])
    row = match_quantiles(quantiles, model)[0]
    replicates = match_quantiles(_simulated_quantiles(model.to_s0(row), len(x), rng), model)
    covariance = np.cov(replicates - row, rowvar=False)
    unidentified = [BETA_INDEX] if row[ALPHA_INDEX] == 2 and BETA_INDEX in model.free else []
    return PointEstimate(row, without_errors(covariance, unidentified), warnings=edge_warnings(row, model))


def _simulated_quantiles(law: Array, count: int, rng: np.random.Generator) -> Array:
    """Sample quantiles of many samples from an S0 law."""
    alpha, beta, gamma, delta = law
    hazen = Hazen.at(LEVELS, count)
    ranks, indices = np.unique(hazen.ranks, return_inverse=True)
    # Draws are made for |β| and then mirrored, so that mirrored data get the same standard errors.
    alphas = np.full(_BOOTSTRAP_SAMPLES, alpha)
    betas = np.full(_BOOTSTRAP_SAMPLES, abs(beta))
    ranked = standard_order_statistics(alphas, betas, ranks, count, rng)
    quantiles = hazen.quantiles(ranked[:, indices])
    if beta < 0:
        quantiles = -quantiles[:, ::-1]
    return delta + gamma * quantiles
