"""Innovation laws that are given by two formulas: a log density and a quantile function.

Everything else that the check, risk and backtests ask of a law is derived here from those two.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.line import TAIL_DEPTH, UnivariateLaws, log_odds_of
from stablefit.models.series.innovations.base import Innovations, LogDensities


class FormulaInnovations(Innovations):
    """The standard law should be centred near 0, with the median of |z| near 1."""

    @abstractmethod
    def logpdf(self, z: Array, shapes: Array) -> Array:
        """The log density at z, which has a row for each shape."""

    @abstractmethod
    def quantiles(self, log_odds: Array, shapes: Array) -> Array:
        """The quantiles at log(p / (1 - p)), which has a row for each shape and may reach ±50."""

    def laws(self, shapes: Array, sign: float = 1.0) -> "LocationScaleLaws":
        return LocationScaleLaws(self, shapes, np.zeros(len(shapes)), np.full(len(shapes), np.copysign(1, sign)))

    def log_densities(self, shapes: Array) -> LogDensities:
        return lambda z, laws: self.logpdf(z, shapes[laws])


@dataclass(frozen=True, eq=False)
class LocationScaleLaws(UnivariateLaws):
    """The laws of centre + gain × z. A negative gain mirrors the law."""

    standard: FormulaInnovations
    shapes: Array
    centres: Array
    gains: Array

    @property
    def noun(self) -> str:
        return self.standard.noun

    @property
    def tail_index(self) -> Array:
        """Infinite for tails that fall faster than any power."""
        index = self.standard.tail_index
        return self.shapes[:, self.standard.parameters.index(index)] if index else np.full(len(self.shapes), np.inf)

    @property
    def alpha(self) -> Array:
        """The index of the stable law to which long sums tend."""
        return np.minimum(self.tail_index, 2.0)

    @property
    def has_infinite_tail_mean(self) -> Array:
        return self.tail_index <= 1

    @property
    def is_finite(self) -> Array:
        return np.asarray(np.isfinite(np.column_stack([self.shapes, self.centres, self.gains])).all(axis=1))

    def __getitem__(self, chosen: slice | Array) -> "LocationScaleLaws":
        return LocationScaleLaws(self.standard, self.shapes[chosen], self.centres[chosen], self.gains[chosen])

    def quantiles(self, log_odds: Array) -> Array:
        gains = self.gains[:, None]
        z = self.standard.quantiles(np.sign(gains) * self.each(log_odds), self.shapes)
        return self.centres[:, None] + gains * z

    def logpdf(self, x: Array) -> Array:
        gains = self.gains[:, None]
        z = (self.each(x) - self.centres[:, None]) / gains
        return self.standard.logpdf(z, self.shapes) - np.log(np.abs(gains))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.quantiles(rng.logistic(size=(len(self), count)))

    def tail_mean(self, probability: float) -> Array:
        """Beyond the depth of the quadrature the tail is a pure power, whose mean is a / (a - 1) times its start."""
        share = np.exp(-TAIL_DEPTH)
        start = self.quantiles(log_odds_of(np.array([probability * share])))[:, 0]
        with np.errstate(divide="ignore", invalid="ignore"):
            means = super().tail_mean(probability) + share * start / (1 - 1 / self.tail_index)
        return np.where(self.has_infinite_tail_mean, -np.inf, means)

    def summed(self, horizon: int) -> "LocationScaleLaws":
        if horizon != 1:
            raise InputError(f"a sum of draws from a {self.noun} has no formula; forecast the whole horizon at once")
        return self

    def rescaled(self, centre: Array | float, scale: Array | float) -> "LocationScaleLaws":
        return replace(self, centres=centre + scale * self.centres, gains=scale * self.gains)
