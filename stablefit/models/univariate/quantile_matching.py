"""The law with five given quantiles, after McCulloch (1986), with our own quantile function in place of his tables."""

from functools import cache

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.fast import fast_quantile
from stablefit.laws.tables import MIN_ALPHA
from stablefit.models.univariate.bounds import prior_bounds
from stablefit.models.univariate.model import UnivariateModel
from stablefit.summaries.quantiles import Hazen

LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_LOGITS = np.log([1 / 19, 1 / 3, 1, 3, 19])
# Both grids suit linear interpolation: α falls from 2, and β crowds towards 1.
_ALPHAS = np.geomspace(2.0, MIN_ALPHA, 96)
_BETAS = np.sin(np.linspace(0, np.pi / 2, 33))


def quantile_estimates(samples: Array) -> Array:
    """An S0 row for each row of `samples`, with α in [0.3, 2]. γ is zero where the middle half of a sample is tied."""
    return match_quantiles(sample_quantiles(samples), UnivariateModel())


def check_spread(spread: float) -> None:
    if not spread > 0:
        raise InputError(
            "The middle half of the data are all equal, so they have no scale to estimate. "
            "Remove the repeated values, or use data with more digits."
        )


def sample_quantiles(samples: Array) -> Array:
    hazen = Hazen.at(LEVELS, samples.shape[1])
    return hazen.quantiles(np.sort(samples, axis=1)[:, hazen.ranks].astype(float))


def _standard_quantiles(alpha: Array, beta: Array) -> Array:
    return fast_quantile(np.broadcast_to(_LOGITS, (len(alpha), len(_LOGITS))), alpha, beta)


def _shape_statistics(quantiles: Array) -> tuple[Array, Array]:
    """log ν_α, and 2 artanh ν_β, which still moves with β where ν_β is pressed against 1."""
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
    return tail.reshape(alpha.shape), (skew * (beta.ravel() > 0)).reshape(alpha.shape)


def _shape(tail: Array, skew: Array) -> tuple[Array, Array]:
    """Walk up in β along the curve of laws with the observed ν_α, until ν_β is reached."""
    tails, skews = _shape_table()
    alphas = np.array([np.interp(tail, row, _ALPHAS) for row in tails])
    reached = np.array([np.interp(tail, *rows) for rows in zip(tails, skews, strict=True)])
    progress = _progress(reached, np.abs(skew))
    alpha = np.clip(alphas[0] + (np.diff(alphas, axis=0) * progress).sum(axis=0), MIN_ALPHA, 2)
    return alpha, np.sign(skew) * _beta_at(progress)


def _progress(reached: Array, target: Array) -> Array:
    """How much of each step in β lies before the first point where `reached` meets the target."""
    reached = np.maximum.accumulate(reached, axis=0)
    steps = np.maximum(np.diff(reached, axis=0), 1e-12)
    return np.clip(target - reached[:-1], 0, steps) / steps


def _beta_at(progress: Array) -> Array:
    return np.interp(progress.sum(axis=0), np.arange(len(_BETAS)), _BETAS)


def _alpha_given_beta(tail: Array, model: UnivariateModel, low: Array, high: Array) -> Array:
    alphas = np.geomspace(high[0], low[0], len(_ALPHAS))
    laws = model.to_s0(np.column_stack(np.broadcast_arrays(alphas, low[1], 1.0, 0.0)))
    tails = _shape_statistics(_standard_quantiles(alphas, laws[:, 1]))[0]
    return np.interp(tail, np.maximum.accumulate(tails), alphas)


def _beta_given_alpha(skew: Array, alpha: Array) -> Array:
    reached = np.array([np.interp(-alpha, -_ALPHAS, row) for row in _shape_table()[1]])
    return np.sign(skew) * _beta_at(_progress(reached, np.abs(skew)))


def match_quantiles(quantiles: Array, model: UnivariateModel) -> Array:
    """A row for each five quantiles. α, β, γ and δ are settled in turn, each within its bounds."""
    low, high = prior_bounds(model)
    tail, skew = _shape_statistics(quantiles)
    alpha, beta = _shape(tail, skew)
    if low[1] == high[1]:
        alpha = _alpha_given_beta(tail, model, low, high)
    held = (alpha < low[0]) | (alpha > high[0])
    alpha = np.clip(alpha, low[0], high[0])
    if held.any():
        beta[held] = _beta_given_alpha(skew[held], alpha[held])
    beta[alpha == 2] = 0.0

    rows = model.from_s0(np.column_stack(np.broadcast_arrays(alpha, beta, 1.0, 0.0)))
    rows[:, 1] = np.clip(rows[:, 1], low[1], high[1])
    rows[:, 2] = 1.0
    unit = model.to_s0(rows).copy()
    standard = _standard_quantiles(alpha, unit[:, 1])
    gamma = (quantiles[:, 3] - quantiles[:, 1]) / (standard[:, 3] - standard[:, 1])
    rows[:, 2] = np.clip(gamma / unit[:, 2], low[2], high[2])
    rows[:, 3] = 0.0
    centred = model.to_s0(rows)
    rows[:, 3] = np.clip(quantiles[:, 2] - centred[:, 3] - centred[:, 2] * standard[:, 2], low[3], high[3])
    return rows
