"""Priors on one parameter. Infinite bounds give the improper flat and 1/x priors."""

from dataclasses import dataclass
from math import erfc, inf, isfinite, log, sqrt

import numpy as np

from stablefit.arrays import Array


@dataclass(frozen=True)
class Uniform:
    low: float = -inf
    high: float = inf

    @property
    def proper(self) -> bool:
        return isfinite(self.high - self.low)

    def log_density(self, x: Array) -> Array:
        height = -log(self.high - self.low) if self.proper else 0.0
        return np.where((x >= self.low) & (x <= self.high), height, -inf)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return rng.uniform(self.low, self.high, count)

    def standardised(self, centre: float, spread: float) -> "Uniform":
        """The prior of (x - centre) / spread."""
        return Uniform((self.low - centre) / spread, (self.high - centre) / spread)


@dataclass(frozen=True)
class LogUniform:
    """Density proportional to 1 / (x - origin)."""

    low: float = 0.0
    high: float = inf
    origin: float = 0.0

    @property
    def proper(self) -> bool:
        return self.low > self.origin and isfinite(self.high)

    def log_density(self, x: Array) -> Array:
        inside = (x >= self.low) & (x <= self.high) & (x > self.origin)
        height = -log(log((self.high - self.origin) / (self.low - self.origin))) if self.proper else 0.0
        return np.where(inside, height - np.log(np.where(inside, x - self.origin, 1.0)), -inf)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.origin + np.exp(rng.uniform(log(self.low - self.origin), log(self.high - self.origin), count))

    def standardised(self, centre: float, spread: float) -> "LogUniform":
        return LogUniform(*((bound - centre) / spread for bound in (self.low, self.high, self.origin)))


@dataclass(frozen=True)
class Normal:
    """A normal prior, truncated to [low, high]."""

    mean: float
    sd: float
    low: float = -inf
    high: float = inf
    proper = True

    def log_density(self, x: Array) -> Array:
        height = -0.5 * ((x - self.mean) / self.sd) ** 2 - log(self.sd * np.sqrt(2 * np.pi))
        return np.where((x >= self.low) & (x <= self.high), height - self._log_mass, -inf)

    @property
    def _log_mass(self) -> float:
        """The log probability of [low, high] under the untruncated normal law.

        This constant does not cancel from a Bayes factor if only one of the two models has the parameter.
        """
        lower = (self.low - self.mean) / (self.sd * sqrt(2))
        upper = (self.high - self.mean) / (self.sd * sqrt(2))
        twice_mass = erfc(lower) - erfc(upper) if lower > 0 else erfc(-upper) - erfc(-lower)
        return log(max(twice_mass / 2, np.finfo(float).tiny))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        if self.low == -inf and self.high == inf:
            return rng.normal(self.mean, self.sd, count)
        from scipy.stats import truncnorm

        low, high = (self.low - self.mean) / self.sd, (self.high - self.mean) / self.sd
        return truncnorm.rvs(low, high, self.mean, self.sd, size=count, random_state=rng)

    def standardised(self, centre: float, spread: float) -> "Normal":
        mean, low, high = ((value - centre) / spread for value in (self.mean, self.low, self.high))
        return Normal(mean, self.sd / spread, low, high)


@dataclass(frozen=True)
class Fixed:
    value: float
    proper = True

    @property
    def low(self) -> float:
        return self.value

    @property
    def high(self) -> float:
        return self.value

    def log_density(self, x: Array) -> Array:
        """Zero: samplers never move a fixed parameter."""
        return np.zeros_like(x)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return np.full(count, self.value)

    def standardised(self, centre: float, spread: float) -> "Fixed":
        return Fixed((self.value - centre) / spread)


Prior = Uniform | LogUniform | Normal | Fixed
