"""A test for a correlation between the columns that changes through time.

Take the residual vector z_t, with the columns scaled alike, and a principal direction v of their correlation matrix.
The share c_t = (v·z_t)² / |z_t|² is large on a day when the columns move along v, whatever the size of the move. If the
correlation is constant, the shares are independent from day to day. If it drifts, high shares follow high ones. So the
ranks of c_t are tested for a slowly fading dependence, along the first principal direction, which is the market's, and
along the last, which is the best hedge.
"""

import numpy as np

from stablefit.analysis.check.serial import persistence_test
from stablefit.arrays import Array

# With fewer rows the null law is inaccurate. More rows would add time, and find only a drift too small to matter.
_LEAST_ROWS = 250
_MOST_ROWS = 20_000
# Correlations change more slowly than volatility does, so the test looks further back than that for clustering.
_MEMORY = 0.96
_LAGS = 80


def changing_correlation_p(standardised: Array) -> float | None:
    """For residuals of shape (n, d) in like units. None if there are too few rows or columns."""
    z = standardised[-_MOST_ROWS:]
    if len(z) < _LEAST_ROWS or z.shape[1] < 2 or not np.isfinite(z).all():
        return None
    z = z - np.median(z, axis=0)
    lengths = np.linalg.norm(z, axis=1, keepdims=True)
    # Unit vectors have the principal directions of an elliptical law, and no outlier can sway them.
    units = z / np.where(lengths > 0, lengths, 1)
    directions = np.linalg.eigh(units.T @ units)[1]
    # In the plane the two shares sum to 1, and so give one test.
    tested = [-1] if z.shape[1] == 2 else [-1, 0]
    p = min(persistence_test((units @ directions[:, place]) ** 2, _MEMORY, _LAGS) for place in tested)
    return min(len(tested) * p, 1.0)
