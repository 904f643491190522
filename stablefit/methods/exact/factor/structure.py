"""Point estimates of the factor model's structure. Each step takes the earlier ones as known."""

from dataclasses import dataclass, replace

import numpy as np

from stablefit.arrays import Array
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.methods.exact.factor.column_filters import fitted_scales
from stablefit.models.factor.history import History, Structure
from stablefit.models.factor.loadings import Loadings, regression_weights
from stablefit.models.factor.scales import CommonScale

# A residual this small beside its column is rounding error.
_LEAST_RESIDUAL = 1e-9
# In judging the loadings' drift, a residual counts for no more than this many of its column's mean sizes.
_LARGEST_RESIDUAL = 4.0
# The shares of the recent shape that are tried, in turn, for as long as each gains this much in log likelihood.
_SHAPE_DRIFTS = (0.0, 0.1, 0.2, 0.3, 0.45)
_LEAST_GAIN = 2.0
_COMMON_MEMORIES = (0.3, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95)
# The common scale must come back to its usual level.
_MOST_PERSISTENCE = 0.99


@dataclass(frozen=True)
class FittedStructure:
    history: History
    centre_errors: Array
    slope_errors: Array

    @classmethod
    def of(cls, observations: Observations, weights: Array) -> "FittedStructure":
        values = observations.values
        loadings, centre_errors, slope_errors = _regression(observations, weights)
        loadings = replace(loadings, drift=_loading_drift(loadings, values, slope_errors))
        scales = fitted_scales(loadings.residuals(values, loadings.daily(values, len(values))))
        history = _with_shape_drift(History.of(Structure(loadings, scales, 0.0, 0.0, 0.0), values, len(values)))
        response, memory = _common_scale(history.common)
        structure = replace(history.structure, common_response=response, common_memory=memory)
        return cls(replace(history, structure=structure), centre_errors, slope_errors)


def _regression(observations: Observations, weights: Array) -> tuple[Loadings, Array, Array]:
    """Weighted least squares of each column on the factor, with White's standard errors of the centres and slopes."""
    values = observations.values
    factor = values @ weights
    if np.ptp(factor) <= _LEAST_RESIDUAL * np.ptp(values, axis=0) @ np.abs(weights):
        raise InputError("the columns cancel exactly, which leaves no factor; drop a column")
    shares = regression_weights(factor, len(values))
    shares /= shares.sum()
    centres = shares @ values
    moves = factor - centres @ weights
    influences = shares * moves / (shares @ moves**2)
    slopes = influences @ (values - centres)
    left_over = values - centres - np.outer(moves, slopes)
    for column in np.flatnonzero(np.ptp(left_over, axis=0) <= _LEAST_RESIDUAL * np.ptp(values, axis=0)):
        raise InputError(
            f"{observations.columns[column]} is an exact multiple of the factor, so it has no residual; drop a column"
        )
    centre_errors, slope_errors = np.sqrt(np.square([shares, influences]) @ left_over**2)
    return Loadings(weights, centres, slopes, 0.0), centre_errors, slope_errors


def _loading_drift(fixed: Loadings, values: Array, slope_errors: Array) -> float:
    """The share of the recent slopes' changes that best predicts the next row's residuals, over all the columns."""
    factor = fixed.factor(values)
    weights = regression_weights(factor, len(values))
    moves = factor - fixed.factor_centre
    left_over = values - fixed.centres - np.outer(moves, fixed.slopes)
    sizes = np.abs(left_over).mean(axis=0)
    predicted = fixed.recent_changes(values, len(values))[:-1] * moves[:, None] / sizes
    limits = _LARGEST_RESIDUAL * np.maximum(np.abs(left_over / sizes).mean(axis=1, keepdims=True), 1)
    agreement = weights @ (predicted * np.clip(left_over / sizes, -limits, limits)).sum(axis=1)
    # The fixed slopes have seen each row, which takes their variance off the agreement.
    agreement += (weights @ moves**2) * np.square(slope_errors / sizes).sum()
    return float(np.clip(agreement / (weights @ np.square(predicted).sum(axis=1)), 0, 1))


def _with_shape_drift(history: History) -> History:
    best = history
    for drift in _SHAPE_DRIFTS[1:]:
        tried = replace(history, structure=replace(history.structure, shape_drift=drift))
        if _direction_log_likelihood(tried) < _direction_log_likelihood(best) + _LEAST_GAIN:
            break
        best = tried
    return best


def _direction_log_likelihood(history: History) -> float:
    """That of the residuals' directions, which is the same under every radial law (Tyler, 1987)."""
    log_squares, log_determinants = history.radii
    return float(-np.sum(log_determinants + history.dimension * log_squares) / 2)


def _common_scale(common: CommonScale) -> tuple[float, float]:
    """The response and the memory with which the level best predicts the news, by least squares."""
    news = common.news(common.fitted_log_squares)
    fits = []
    for memory in _COMMON_MEMORIES:
        unit_levels = replace(common, response=1.0, memory=memory).levels(common.fitted_log_squares)[:-1]
        response = float(np.clip(unit_levels @ news / (unit_levels @ unit_levels), 0, _MOST_PERSISTENCE - memory))
        fits.append((np.square(news - response * unit_levels).sum(), response, memory))
    _, response, memory = min(fits)
    return response, memory
