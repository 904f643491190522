"""McCulloch's (1986) estimator of a stable law from five sample quantiles.

With q(p) the quantile at p percent, the statistics

    ν_α = (q(95) - q(5)) / (q(75) - q(25))
    ν_β = (q(95) + q(5) - 2 q(50)) / (q(95) - q(5))

depend on α and β alone, and are inverted by interpolation. Then γ matches the interquartile range, and δ the median.
The table to interpolate is computed from this package's quantile function, in place of McCulloch's printed tables.
"""

from functools import cache

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.univariate.fast import fast_quantile
from stablefit.laws.univariate.parameterization import ALPHA_INDEX, BETA_INDEX, DELTA_INDEX, GAMMA_INDEX
from stablefit.laws.univariate.tables import MIN_ALPHA
from stablefit.models.univariate.bounds import prior_bounds
from stablefit.models.univariate.family import UnivariateFamily
from stablefit.summaries.quantiles import Hazen

LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_LOWER_QUARTILE, _MEDIAN, _UPPER_QUARTILE = 1, 2, 3
_LOGITS = np.log([1 / 19, 1 / 3, 1, 3, 19])
# The grids are spaced for accurate linear interpolation: α falls geometrically from 2, and β is densest near 1.
_ALPHAS = np.geomspace(2.0, MIN_ALPHA, 96)
_BETAS = np.sin(np.linspace(0, np.pi / 2, 33))
# A floor on the change in ν_β between grid values of β. It avoids 0/0 where β has no effect, as at α = 2.
_LEAST_STEP = 1e-12


def quantile_estimates(samples: Array) -> Array:
    """(α, β, γ, δ) in S0 for each row of `samples`. α is in [0.3, 2], and γ is 0 if the interquartile range is."""
    return match_quantiles(sample_quantiles(samples), UnivariateFamily())


def check_spread(spread: float) -> None:
    """Refuse data whose interquartile range, or a scale in proportion to it, is zero."""
    if not spread > 0:
        raise InputError(
            "The middle half of the data are all equal, so they have no scale to estimate. "
            "Remove the repeated values, or use data with more digits."
        )


def interquartile_range(quantiles: Array) -> Array:
    """The interquartile range of each row of quantiles at `LEVELS`."""
    return quantiles[:, _UPPER_QUARTILE] - quantiles[:, _LOWER_QUARTILE]


def sample_quantiles(samples: Array) -> Array:
    """Each row's quantiles at `LEVELS`."""
    hazen = Hazen.at(LEVELS, samples.shape[1])
    return hazen.quantiles(np.sort(samples, axis=1)[:, hazen.ranks].astype(float))


def _standard_quantiles(alpha: Array, beta: Array) -> Array:
    return fast_quantile(np.broadcast_to(_LOGITS, (len(alpha), len(_LOGITS))), alpha, beta)


def _shape_statistics(quantiles: Array) -> tuple[Array, Array]:
    """log ν_α and 2 artanh ν_β. The second transform stays sensitive to β where ν_β is close to 1."""
    lowest, lower, median, upper, highest = quantiles.T
    with np.errstate(divide="ignore", invalid="ignore"):
        tail = np.log((highest - lowest) / (upper - lower))
        skew = np.log(highest - median) - np.log(median - lowest)
    return np.nan_to_num(tail), np.nan_to_num(skew)


@cache
def _shape_table() -> tuple[Array, Array]:
    """The two statistics, with a row for each β and a column for each α."""
    alpha, beta = np.meshgrid(_ALPHAS, _BETAS)
    tail, skew = _shape_statistics(_standard_quantiles(alpha.ravel(), beta.ravel()))
    # A symmetric law's skew is exactly zero, whatever the rounding in its quantiles.
    skew = skew * (beta.ravel() > 0)
    return tail.reshape(alpha.shape), skew.reshape(alpha.shape)


def _shape(tail: Array, skew: Array) -> tuple[Array, Array]:
    """Solve for α and β: follow the contour of the observed ν_α upwards from β = 0, until ν_β reaches its value."""
    tails, skews = _shape_table()
    alphas = np.array([np.interp(tail, row, _ALPHAS) for row in tails])
    reached = np.array([np.interp(tail, *rows) for rows in zip(tails, skews, strict=True)])
    progress = _progress(reached, np.abs(skew))
    alpha = alphas[0] + (np.diff(alphas, axis=0) * progress).sum(axis=0)
    beta = np.sign(skew) * _beta_at(progress)
    return np.clip(alpha, MIN_ALPHA, 2), beta


def _progress(reached: Array, target: Array) -> Array:
    """The fraction of each grid step in β that lies before `reached` first meets `target`."""
    reached = np.maximum.accumulate(reached, axis=0)
    steps = np.maximum(np.diff(reached, axis=0), _LEAST_STEP)
    return np.clip(target - reached[:-1], 0, steps) / steps


def _beta_at(progress: Array) -> Array:
    return np.interp(progress.sum(axis=0), np.arange(len(_BETAS)), _BETAS)


def _unit_rows(alpha: Array, beta: Array | float) -> Array:
    """Rows with γ = 1 and δ = 0."""
    return np.column_stack(np.broadcast_arrays(alpha, beta, 1.0, 0.0))


def _alpha_given_beta(tail: Array, model: UnivariateFamily, low: Array, high: Array) -> Array:
    """The α with the observed ν_α, when the bounds fix the model's β."""
    alphas = np.geomspace(high[ALPHA_INDEX], low[ALPHA_INDEX], len(_ALPHAS))
    s0_betas = model.to_s0(_unit_rows(alphas, low[BETA_INDEX]))[:, BETA_INDEX]
    tails, _ = _shape_statistics(_standard_quantiles(alphas, s0_betas))
    return np.interp(tail, np.maximum.accumulate(tails), alphas)


def _beta_given_alpha(skew: Array, alpha: Array) -> Array:
    _, skews = _shape_table()
    # Negated, because interpolation needs a rising grid.
    reached = np.array([np.interp(-alpha, -_ALPHAS, row) for row in skews])
    return np.sign(skew) * _beta_at(_progress(reached, np.abs(skew)))


def _matched_shape(quantiles: Array, model: UnivariateFamily, low: Array, high: Array) -> tuple[Array, Array]:
    """α within its bounds, and the S0 β that goes with it."""
    tail, skew = _shape_statistics(quantiles)
    alpha, beta = _shape(tail, skew)
    if low[BETA_INDEX] == high[BETA_INDEX]:
        alpha = _alpha_given_beta(tail, model, low, high)
    clipped = (alpha < low[ALPHA_INDEX]) | (alpha > high[ALPHA_INDEX])
    alpha = np.clip(alpha, low[ALPHA_INDEX], high[ALPHA_INDEX])
    if clipped.any():
        beta[clipped] = _beta_given_alpha(skew[clipped], alpha[clipped])
    beta[alpha == 2] = 0.0
    return alpha, beta


def match_quantiles(quantiles: Array, model: UnivariateFamily) -> Array:
    """Estimate (α, β, γ, δ) from each row of five quantiles. Each parameter in turn is clipped to its bounds."""
    low, high = prior_bounds(model)
    alpha, beta = _matched_shape(quantiles, model, low, high)
    rows = model.from_s0(_unit_rows(alpha, beta))
    rows[:, BETA_INDEX] = np.clip(rows[:, BETA_INDEX], low[BETA_INDEX], high[BETA_INDEX])

    # γ matches the interquartile range. For given α and β, the S0 scale is proportional to the model's scale.
    rows[:, GAMMA_INDEX] = 1.0
    unit_s0 = model.to_s0(rows).copy()
    standard = _standard_quantiles(alpha, unit_s0[:, BETA_INDEX])
    s0_gamma = interquartile_range(quantiles) / interquartile_range(standard)
    rows[:, GAMMA_INDEX] = np.clip(s0_gamma / unit_s0[:, GAMMA_INDEX], low[GAMMA_INDEX], high[GAMMA_INDEX])

    # δ matches the median.
    rows[:, DELTA_INDEX] = 0.0
    centred_s0 = model.to_s0(rows)
    delta = quantiles[:, _MEDIAN] - centred_s0[:, DELTA_INDEX] - centred_s0[:, GAMMA_INDEX] * standard[:, _MEDIAN]
    rows[:, DELTA_INDEX] = np.clip(delta, low[DELTA_INDEX], high[DELTA_INDEX])
    return rows
