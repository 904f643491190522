"""Where to evaluate the empirical characteristic function."""

import numpy as np

from stablefit.arrays import Array
from stablefit.models.survey import THIN_GRID_COLUMNS, Survey
from stablefit.summaries.ecf import OCTAVES

# Radii are set by the decay, -log |cf|, that they are expected to reach.
_DECAYS_ON_THE_LINE = np.geomspace(0.004, 3.5, 14)
_DECAYS = np.array([0.02, 0.13, 0.45, 1.25])
_DECAYS_OF_A_THIN_GRID = np.array([0.06, 0.6])
# From this α on, radii that double reach about the same decays, and are far cheaper to simulate.
_OCTAVES_FROM_ALPHA = 1.2


def frequency_grid(surveyed: Survey) -> Array:
    """(T, d): every direction at the first radius, then at the second, and so on."""
    dimension = len(surveyed.centre)
    radii = _radii(dimension, surveyed.alpha)
    return (radii[:, None, None] * surveyed.unit_frequencies).reshape(-1, dimension)


def _radii(dimension: int, alpha: float) -> Array:
    if dimension == 1:
        return _DECAYS_ON_THE_LINE ** (1 / alpha)
    if dimension >= THIN_GRID_COLUMNS:
        return _DECAYS_OF_A_THIN_GRID ** (1 / alpha)
    if alpha < _OCTAVES_FROM_ALPHA:
        return _DECAYS ** (1 / alpha)
    return _DECAYS[-1] ** (1 / alpha) * 2.0 ** np.arange(1 - OCTAVES, 1)
