"""Where the search for a series' parameters starts."""

from itertools import product

import numpy as np

from stablefit.arrays import Array
from stablefit.models.parameters import ALPHA, DELTA, GAMMA
from stablefit.models.series.regression import RoughFit
from stablefit.models.series.space import SeriesSpace
from stablefit.models.tempering import THETA
from stablefit.models.volatility import FALL, MEMORY, OMEGA, RISE

_ALPHAS = (0.6, 1.2, 1.8)
# Next to no tempering, and about that of daily returns.
_THETAS = (1e-4, 1.0)
# The memory, and the share of the scale's lasting level that the errors supply.
_VOLATILITIES = ((0.5, 0.1), (0.5, 0.6), (0.9, 0.3), (0.9, 0.8))


def starting_points(space: SeriesSpace, rough: RoughFit) -> Array:
    """A small grid of symmetric laws with this mean and spread, inside the priors' bounds."""
    model = space.model
    thetas = _THETAS if model.tempered else _THETAS[:1]
    volatilities = _VOLATILITIES if model.has_volatility else _VOLATILITIES[:1]
    rows = []
    for alpha, theta, (memory, share) in product(_ALPHAS, thetas, volatilities):
        values = {
            ALPHA: alpha,
            THETA: theta,
            GAMMA: rough.spread,
            OMEGA: (1 - memory) * (1 - share) * rough.spread,
            RISE: (1 - memory) * share,
            FALL: (1 - memory) * share,
            MEMORY: memory,
            DELTA: rough.intercept,
        }
        rows.append([values.get(parameter, 0.0) for parameter in model.parameters])
    grid = np.array(rows)
    grid[:, model.equations.delta_place + 1 :] = rough.coefficients
    priors = [model.priors[name] for name in model.names]
    inside = np.clip(grid, [prior.low for prior in priors], [prior.high for prior in priors])
    return space.points(inside)
