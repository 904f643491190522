"""Flags a value at risk that is far from the one that the recent data give by historical simulation.

Both are measured from the recent median, so that a drift or an offset does not hide a difference. The margin is wide,
because a good forecast often differs from last year's figure by a factor of two. It widens further for very heavy
tails, where a sample's own extreme quantile is noisy.
"""

from collections.abc import Sequence

import numpy as np

from stablefit.arrays import Array
from stablefit.data.observations import Observations
from stablefit.models.base import Model

_RECENT_PERIODS = 250  # A year of trading days.
_LATEST_PERIODS = 20  # These measure today's volatility against that of the recent data.
_LOSSES_BEYOND = 2.5  # The window is lengthened until it is expected to hold this many losses beyond the level.
_LEAST_LEVEL = 0.9  # Nearer the median, a ratio of two figures means little.
_FACTOR = 4.0
# The 95% loss over the 80% loss is 2 for a Gaussian, 4.6 for α = 1 and 16 for α = 0.5. The factor is at least this
# power of it.
_TAIL_POWER = 1.5


def recent_risk_warning(
    model: Model,
    rows: Array,
    weights: Array,
    observations: Observations,
    portfolio: Array,
    horizon: int,
    at_risk: Sequence[tuple[float, float]],
) -> str | None:
    """`at_risk` pairs each level with the fit's value at risk for `observations.values @ portfolio`."""
    if model.spec.lags or model.spec.regressors:
        # The next value has a centre of its own, so only the errors about past centres compare with it.
        residuals = model.residuals(rows, weights, observations)
        if horizon > 1 or residuals.centres is None:
            return None
        errors = (observations.values[-len(residuals.centres) :] - residuals.centres) @ portfolio
        laws = model.forecast(model.centre_of(rows, weights)[None], observations, portfolio, 1, _unused()).laws
        series = errors + laws.quantiles(np.zeros(1))[0, 0] - np.median(errors)
    else:
        series = observations.values @ portfolio
    for level, figure in at_risk:
        if warning := _compared(series, level, horizon, figure, model.spec.has_volatility):
            return warning
    return None


def _unused() -> np.random.Generator:
    """A forecast of one period draws nothing."""
    return np.random.default_rng(0)


def _compared(series: Array, level: float, horizon: int, figure: float, follows_volatility: bool) -> str | None:
    """None also where the data are too few to say."""
    window = min(max(_RECENT_PERIODS, round(horizon * _LOSSES_BEYOND / (1 - level))), len(series))
    if level < _LEAST_LEVEL or window < _LATEST_PERIODS * horizon:
        return None
    recent = series[-window:]
    with np.errstate(all="ignore"):
        losses = -np.convolve(recent, np.ones(horizon), "valid")
        centre = np.median(losses)
        moderate, large, own = np.quantile(losses, [0.8, 0.95, level], method="inverted_cdf") - centre
        if not moderate > 0:
            return None
        factor = max(_FACTOR, (large / moderate) ** _TAIL_POWER)
        change = _change_in_volatility(recent) if follows_volatility else 1.0
        # A window too short for the level has its worst loss as its figure, and the true one may lie well beyond.
        shortfall_of_window = max(horizon * _LOSSES_BEYOND / (1 - level) / window, 1.0)
        is_low = figure - centre < min(own, large) * min(change, 1) / factor
        is_high = figure - centre > own * max(change, 1) * factor * shortfall_of_window
    if not (is_low or is_high):
        return None
    return (
        f"The {100 * level:.6g}% value at risk, {figure:.3g}, is far {'below' if is_low else 'above'} the "
        f"{own + centre:.3g} that the last {window:,} periods give by themselves. Unless the market has just changed "
        "that much, do not use it: look at the latest data for a split, a halt or a wrong value."
    )


def _change_in_volatility(recent: Array) -> float:
    """The median size of the latest moves over that of all. Repeated values are no evidence of calm."""
    moved = recent[np.r_[True, recent[1:] != recent[:-1]] & (recent != 0)]
    sizes = np.abs(moved - np.median(moved))
    return float(np.median(sizes[-_LATEST_PERIODS:]) / np.median(sizes))
