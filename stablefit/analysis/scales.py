"""Decomposes each observation into centre + scale · residual, column by column."""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array, resample
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.laws.line import UnivariateLaws, log_odds_of
from stablefit.laws.univariate.stable_batch import StableLaws
from stablefit.models.base import Model

# A constant centre and scale are averaged over this many draws, so their Monte Carlo error is 1/20 of the posterior sd.
_DRAWS_AVERAGED = 400


@dataclass(frozen=True)
class Decomposition:
    """Each array has shape (rows, d). A model with lags has no rows for its first few observations."""

    first_row: int
    dates: Array | None
    values: Array
    centres: Array
    scales: Array

    @property
    def residuals(self) -> Array:
        return (self.values - self.centres) / self.scales


def decomposition(model: Model, rows: Array, weights: Array, observations: Observations) -> Decomposition:
    """Decompose the data. A period's centre and scale are their one-step forecasts, averaged over the posterior."""
    if not model.has_residual_laws:
        raise InputError(f"{model.spec.description} has no law for a single row, and so no scales or residuals")
    residuals = model.column_residuals(rows, weights, observations)
    first = len(observations.values) - len(residuals.values)
    used = observations[first:]
    if residuals.centres is not None and residuals.scales is not None:
        return Decomposition(first, used.dates, used.values, residuals.centres, residuals.scales)
    # A fixed seed, so that the same fit always gives the same scales.
    draws = rows[resample(weights, _DRAWS_AVERAGED, np.random.default_rng(0))]
    bodies = [_centre_and_scale(model.residual_laws(draws, axis)) for axis in np.eye(used.values.shape[1])]
    centres, scales = (np.broadcast_to(part, used.values.shape) for part in np.transpose(bodies))
    return Decomposition(first, used.dates, used.values, centres, scales)


def _centre_and_scale(laws: UnivariateLaws) -> tuple[float, float]:
    """The mean δ and γ in S0 of stable laws. For other laws, the mean median and half interquartile range."""
    if isinstance(laws, StableLaws):
        return float(laws.delta.mean()), float(laws.gamma.mean())
    lower, median, upper = laws.quantiles(log_odds_of(np.array([0.25, 0.5, 0.75]))).mean(axis=0)
    return float(median), float(upper - lower) / 2
