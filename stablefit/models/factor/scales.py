"""The residuals' scales: one for each column, and one that all the columns share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stablefit.arrays import Array
from stablefit.models.factor.loadings import fading_means


@dataclass(frozen=True)
class ColumnScales:
    """s_(t+1) = (1 - response - memory) size + response |e_t| + memory s_t, a forecast of each column's |e|.

    This is the series' recursion, with equal responses to a rise and a fall and its long-run level set to `size`.
    """

    size: Array
    response: Array
    memory: Array

    def of(self, residuals: Array) -> Array:
        """s_t at each of the (n, d) residuals, and then in the next period."""
        excess = fading_means(np.abs(residuals) - self.size, self.memory, 0.0)
        return np.asarray(self.size + self.response / (1 - self.memory) * excess)

    @property
    def constant(self) -> Array:
        return (1 - self.response - self.memory) * self.size


@dataclass(frozen=True)
class CommonScale:
    """The log squared scale h that the residuals share: h_(t+1) = response x_t + memory h_t.

    The news x_t is log(1 + k q_t / median q) less its mean, where q_t is the squared radius in k dimensions. For a
    large k that is log q. Adding 1 keeps a radius near zero, which is common in few dimensions, from counting as news.
    """

    response: float
    memory: float
    dimension: int
    fitted_log_squares: Array
    """log q of the fitted rows."""

    def news(self, log_squares: Array) -> Array:
        return self._uncentred(log_squares) - self._mean

    def levels(self, log_squares: Array) -> Array:
        """h_t at each of the n radii, and then in the next period."""
        recent = fading_means(self.news(log_squares)[:, None], self.memory, 0.0)[:, 0]
        return self.response / (1 - self.memory) * recent

    def step(self, levels: Array, log_squares: Array) -> Array:
        return self.response * self.news(log_squares) + self.memory * levels

    def _uncentred(self, log_squares: Array) -> Array:
        return np.asarray(np.logaddexp(0, log_squares - self._log_unit))

    @cached_property
    def _log_unit(self) -> float:
        return float(np.median(self.fitted_log_squares) - np.log(self.dimension))

    @cached_property
    def _mean(self) -> float:
        return float(self._uncentred(self.fitted_log_squares).mean())
