"""A batch of laws on the line: all that the check, the risk figures and the backtest know of a model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import sqrt
from typing import Self

import numpy as np

from stablefit.arrays import Array

# √n times the standard error of α, α log γ and δ / γ: about that of McCulloch's estimator, the least precise.
POINT_ERROR = 2.5

# A tail is averaged down to e^-24 of its probability. Beyond that a power tail is a pure power, and others are empty.
TAIL_DEPTH = 24
# Gauss's rule on each unit panel of the logarithm of that fraction.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_FRACTIONS = np.exp(-(np.arange(TAIL_DEPTH)[:, None] + (_NODES + 1) / 2)).ravel()
_FRACTION_WEIGHTS = np.tile(_WEIGHTS / 2, TAIL_DEPTH) * _FRACTIONS

# Log odds out to ±36, where a probability rounds to 1. They are closest near 0, where the quantiles bend most.
_CDF_LOG_ODDS = np.sinh(np.linspace(-1, 1, 801) * np.arcsinh(36))


class UnivariateLaws(ABC):
    """m laws on the line, such as one for each posterior draw.

    Points and log odds have shape (q,), shared by all the laws, or (m, q). Results have shape (m, q).
    """

    @property
    @abstractmethod
    def noun(self) -> str:
        """What messages call one of these, such as "stable law"."""

    @property
    @abstractmethod
    def alpha(self) -> Array:
        """Each law's index of stability. That of a sum is its terms'."""

    @abstractmethod
    def __getitem__(self, chosen: slice | Array) -> Self:
        """Some of the laws, by a slice, a mask or indices, which may repeat."""

    @abstractmethod
    def quantiles(self, log_odds: Array) -> Array:
        """The quantiles at log(p / (1 - p)). The check asks as far out as ±50, where rough values will do."""

    @abstractmethod
    def logpdf(self, x: Array) -> Array: ...

    @abstractmethod
    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """`count` draws from each law, of shape (m, count)."""

    @abstractmethod
    def summed(self, horizon: int) -> "UnivariateLaws":
        """The laws of sums of `horizon` independent draws."""

    @abstractmethod
    def rescaled(self, centre: Array | float, scale: Array | float) -> Self:
        """The laws of centre + scale · X, with one centre and one positive scale for all the laws or for each."""

    def __len__(self) -> int:
        return len(self.alpha)

    def cdf(self, x: Array) -> Array:
        """P(X ≤ x), read off a table of quantiles."""
        table = np.maximum.accumulate(self.quantiles(_CDF_LOG_ODDS), axis=1)
        log_odds = [np.interp(points, row, _CDF_LOG_ODDS) for points, row in zip(self.each(x), table, strict=True)]
        return 1 / (1 + np.exp(-np.array(log_odds)))

    def tail_mean(self, probability: float) -> Array:
        """Each law's mean below its quantile at `probability`, of shape (m,). It may be -inf."""
        return self.quantiles(log_odds_of(probability * _FRACTIONS)) @ _FRACTION_WEIGHTS

    @property
    def has_infinite_tail_mean(self) -> Array:
        return np.zeros(len(self), dtype=bool)

    @property
    def is_finite(self) -> Array:
        """False for a law whose parameters overflowed."""
        return np.ones(len(self), dtype=bool)

    @property
    def is_slow(self) -> Array:
        """True for a law so far outside the tables that each of its quantiles takes a numerical inversion."""
        return np.zeros(len(self), dtype=bool)

    def tabulated(self) -> Self:
        """The nearest laws that are not slow."""
        return self

    def scattered(self, n: int, known: Sequence[int], count: int, rng: np.random.Generator) -> Self:
        """`count` laws about the first, as far from it as an estimate from n observations is from the truth.

        `known` lists those of (α, β, γ, δ), by place, that were fixed. Here only the location and the scale vary.
        """
        _, _, log_scale, shift = estimation_noise(n, known, count, rng).T
        lower, median, upper = self[:1].quantiles(log_odds_of(np.array([0.25, 0.5, 0.75])))[0]
        scale = np.exp(log_scale / self.alpha[0])
        centre = median * (1 - scale) + shift * (upper - lower) / 2
        return self[np.zeros(len(scale), dtype=int)].rescaled(centre, scale)

    def each(self, values: Array) -> Array:
        """Points or log odds with a row for each law."""
        values = np.atleast_1d(np.asarray(values, dtype=float))
        return np.broadcast_to(values, (len(self), values.shape[-1]))


def log_odds_of(probability: Array) -> Array:
    return np.log(probability / (1 - probability))


def estimation_noise(n: int, known: Sequence[int], count: int, rng: np.random.Generator) -> Array:
    """Errors of α, β, α log γ and δ / γ, of shape (count, 4), in opposite pairs so that their mean is zero."""
    noise = rng.standard_normal((count // 2, 4)) * POINT_ERROR / sqrt(n)
    noise[:, list(known)] = 0
    return np.concatenate([noise, -noise])
