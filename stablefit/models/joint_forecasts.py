"""One-step forecasts of all the columns together, as a joint backtest scores them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.line import UnivariateLaws


class JointForecasts(ABC):
    """The joint posterior predictive law in each of several periods, given the data before that period.

    Portfolios and other vectors have shape (periods, d).
    """

    @abstractmethod
    def log_densities(self) -> Array:
        """The log predictive density of each period's observed vector, in the data's units."""

    @abstractmethod
    def portfolio_laws(self, portfolios: Array) -> UnivariateLaws:
        """For each period, the law of the combination of the columns with that period's weights."""

    @abstractmethod
    def precision_times(self, vectors: Array) -> Array:
        """Σₜ⁻¹vₜ for each period t, up to a positive factor. Σₜ is the forecast covariance or shape matrix."""

    def min_variance_portfolios(self, shape: tuple[int, ...]) -> Array:
        """Σ⁻¹1 / 1ᵀΣ⁻¹1 for each period, in an array of this shape."""
        solved = self.precision_times(np.ones(shape))
        return np.asarray(solved / solved.sum(axis=1, keepdims=True))


@dataclass(frozen=True)
class RescaledForecasts(JointForecasts):
    """Forecasts of centres + scales · z, column by column, given the forecasts of z."""

    standard: JointForecasts
    centres: Array
    scales: Array

    def log_densities(self) -> Array:
        return np.asarray(self.standard.log_densities() - np.log(self.scales).sum(axis=1))

    def portfolio_laws(self, portfolios: Array) -> UnivariateLaws:
        return self.standard.portfolio_laws(portfolios * self.scales).rescaled(portfolios @ self.centres, 1.0)

    def precision_times(self, vectors: Array) -> Array:
        return np.asarray(self.standard.precision_times(vectors / self.scales) / self.scales)
