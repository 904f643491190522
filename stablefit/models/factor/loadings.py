"""The factor, f_t = w · y_t, and each column's loading on it.

The loadings b_t are slopes of the columns on the factor, by weighted least squares. They start from the slopes over all
the fitted rows, and move a share `drift` of the way to the slopes over the latest rows. Since f is itself a combination
of the columns, w · b_t = 1, and the residuals have w · e_t = 0.
"""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.compiled.kernels import kernel

# In the recent slopes, a row's weight fades by this much in each period.
_SLOPE_MEMORY = 0.99
# The memory of the factor's recent size. It is RiskMetrics's for daily returns.
_SIZE_MEMORY = 0.94
# The recent size is kept above this share of the usual one, so that a still period cannot take all the weight.
_LEAST_SIZE = 0.1
# No row counts for more in a slope than 1 / this ordinary rows, however far the factor moved.
_OUTLIER_DAMPING = 0.1


def fading_means(values: Array, memory: Array | float, first: Array | float) -> Array:
    """m_(t+1) = memory m_t + (1 - memory) x_t down each column of (n, d) values, from m_0 = first: (n + 1, d)."""
    means = np.empty((len(values) + 1, values.shape[1]))
    means[0] = first
    means[1:] = values
    _fade(means, np.full(values.shape[1], memory))
    return means


@kernel
def _fade(means: Array, memory: Array) -> None:
    for row in range(1, means.shape[0]):
        for column in range(means.shape[1]):
            means[row, column] += memory[column] * (means[row - 1, column] - means[row, column])


def regression_weights(factor: Array, fitted_rows: int) -> Array:
    """1 / (s_t² + 0.1 f_t²), where s_t is the factor's recent size. Rough periods then do not drown the calm ones."""
    sizes = np.abs(factor - np.median(factor[:fitted_rows]))
    sizes /= sizes[:fitted_rows].mean()
    recent = np.maximum(fading_means(sizes[:, None], _SIZE_MEMORY, 1.0)[:-1, 0], _LEAST_SIZE)
    return np.asarray(1 / (recent**2 + _OUTLIER_DAMPING * sizes**2))


@dataclass(frozen=True)
class Loadings:
    weights: Array
    """w, the columns' weights in the factor."""
    centres: Array
    slopes: Array
    """The loadings over all the fitted rows."""
    drift: float

    def factor(self, values: Array) -> Array:
        return np.asarray(values @ self.weights)

    @property
    def factor_centre(self) -> float:
        return float(self.centres @ self.weights)

    def recent_changes(self, values: Array, fitted_rows: int) -> Array:
        """The slopes over the rows before each row, and before the next period, less `slopes`: (n + 1, d)."""
        moves = self.factor(values) - self.factor_centre
        weighted = regression_weights(self.factor(values), fitted_rows) * moves
        left_over = values - self.centres - np.outer(moves, self.slopes)
        squares = (weighted * moves)[:, None]
        products = fading_means(weighted[:, None] * left_over, _SLOPE_MEMORY, 0.0)
        return np.asarray(products / fading_means(squares, _SLOPE_MEMORY, squares[:fitted_rows].mean()))

    def daily(self, values: Array, fitted_rows: int) -> Array:
        """b_t at each of the (n, d) values, and then in the next period."""
        return self.slopes + self.drift * self.recent_changes(values, fitted_rows)

    def residuals(self, values: Array, daily: Array) -> Array:
        moves = self.factor(values) - self.factor_centre
        return np.asarray(values - self.centres - daily[:-1] * moves[:, None])
