"""The methods that the public univariate laws share with SciPy's frozen distributions."""

from abc import ABC, abstractmethod
from math import log

import numpy as np
from numpy.typing import ArrayLike

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.arguments import Seed, Shape


class ContinuousLaw(ABC):
    """A univariate law. Subclasses compute each tail directly, because 1 − cdf loses small probabilities."""

    @abstractmethod
    def sample(self, n: Shape = None, seed: Seed = None) -> Array: ...

    @abstractmethod
    def ppf(self, p: ArrayLike) -> Array: ...

    @abstractmethod
    def isf(self, p: ArrayLike) -> Array: ...

    @abstractmethod
    def _log_tail(self, x: ArrayLike, upper: bool) -> Array:
        """log P(X > x) if `upper`, or else log P(X ≤ x). It must be accurate where that probability is small."""

    def sf(self, x: ArrayLike) -> Array:
        """The survival function, P(X > x). Unlike 1 - `cdf`, it stays accurate far into the right tail."""
        return np.exp(self._log_tail(x, upper=True))

    def logcdf(self, x: ArrayLike) -> Array:
        """log P(X ≤ x), which stays accurate where the probability underflows or rounds to 1."""
        return self._log_probability(x, upper=False)

    def logsf(self, x: ArrayLike) -> Array:
        """log P(X > x), which stays accurate where the probability underflows or rounds to 1."""
        return self._log_probability(x, upper=True)

    def rvs(self, size: Shape = None, random_state: Seed = None) -> Array:
        """`sample`, under SciPy's names. By default there is one draw from each law."""
        return self.sample(size, random_state)

    def median(self) -> Array:
        """The quantile at one half."""
        return self.ppf(0.5)[()]

    def interval(self, confidence: ArrayLike) -> tuple[Array, Array]:
        """The ends of the interval that has probability `confidence`, and leaves equal probabilities in both tails."""
        level = np.asarray(confidence, dtype=float)
        if ((level < 0) | (level > 1)).any():
            raise InputError(f"confidence must be from 0 to 1, not {confidence!r}")
        tail = (1 - level) / 2
        return self.ppf(tail)[()], self.isf(tail)[()]

    def _log_probability(self, x: ArrayLike, upper: bool) -> Array:
        """A log tail probability. Above one half it is log1p(−the opposite tail), which keeps its digits."""
        direct = self._log_tail(x, upper)
        with np.errstate(divide="ignore"):
            from_opposite = np.log1p(-np.exp(self._log_tail(x, not upper)))
        return np.where(direct < log(0.5), direct, from_opposite)[()]
