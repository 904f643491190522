"""The grid of frequencies t at which the empirical characteristic function is evaluated.

The grid is a set of directions, scaled to the data by `models/survey.py`, at each of a few radii. A stable law's
*decay* is -log |cf(t)| = |γt|^α. So the radius d^(1/α) gives a decay of about d, whatever α is.
"""

import numpy as np

from stablefit.arrays import Array
from stablefit.models.survey import THIN_GRID_COLUMNS, Survey
from stablefit.summaries.ecf import OCTAVES

# The decays that the radii aim for: with one column, with a few, and with many.
_DECAYS_ON_THE_LINE = np.geomspace(0.004, 3.5, 14)
_DECAYS = np.array([0.02, 0.13, 0.45, 1.25])
_DECAYS_OF_A_THIN_GRID = np.array([0.06, 0.6])
# From this α on, doubling radii give about the same decays, and their ECF is far cheaper to compute in simulations.
_OCTAVES_FROM_ALPHA = 1.2


def frequency_grid(surveyed: Survey) -> Array:
    """The frequencies, of shape (T, d): every direction at the first radius, then at the second, and so on."""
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
