"""A portfolio's law in one period, from each column's scale in that period and the joint law of the residuals.

With weights w, the portfolio is w·δ + a·z, where a_j = w_j γ_j. So its law is that of one combination of the residuals.
"""

import numpy as np

from stablefit.arrays import TINY, Array, weighted_quantile
from stablefit.laws.line import log_odds_of
from stablefit.models.base import Forecast, Model
from stablefit.models.filtered.filters import Filters

# Unless the residuals are elliptical, every period needs a law of its own, so only this many of the latest get one.
_MOST_PERIODS = 2500

_NOTES = (
    "The forecast starts from each column's volatility at the end of the data, and takes their correlation to be "
    "constant.",
    "The volatility filters are point estimates, so the intervals leave out their error.",
)


def next_period(joint: Model, rows: Array, filters: Filters, values: Array, direction: Array) -> Forecast:
    """`rows` are the joint model's."""
    loadings = direction * filters.scales(values)[-1]
    centre = float(direction @ filters.centres)
    laws = joint.residual_laws(rows, loadings).rescaled(centre, 1.0)
    return Forecast(laws, _NOTES, centre + filters.residuals(values) @ loadings)


def combination_quantiles(joint: Model, rows: Array, weights: Array, loadings: Array, probabilities: Array) -> Array:
    """The quantiles of a·z for the latest rows a of `loadings`, under one central row of the joint model."""
    log_odds = log_odds_of(probabilities)
    # The mean of the rows may lie off a curved ridge, so the row with the median forecast stands for them all.
    latest = joint.residual_laws(rows, loadings[-1]).quantiles(log_odds.min(keepdims=True))[:, 0]
    row = rows[[np.argmax(latest == weighted_quantile(latest, weights, 0.5))]]

    def quantiles(combination: Array, log_odds: Array) -> Array:
        return np.asarray(joint.residual_laws(row, combination).quantiles(log_odds)[0])

    shape = joint.dispersion(row, np.ones(1))
    if shape is None:
        return np.array([quantiles(combination, log_odds) for combination in loadings[-_MOST_PERIODS:]])
    # All combinations of an elliptical law have one law, but for their centres and scales.
    centres = loadings @ np.concatenate([quantiles(axis, np.zeros(1)) for axis in np.eye(len(shape))])
    loadings_in_units = loadings / np.abs(loadings).max()
    scales = np.sqrt(np.maximum(((loadings_in_units @ shape) * loadings_in_units).sum(axis=1), TINY))
    standard = (quantiles(loadings[-1], log_odds) - centres[-1]) / scales[-1]
    return np.asarray(centres[:, None] + scales[:, None] * standard)
