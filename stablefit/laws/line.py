"""The interface of a batch of univariate laws, through which the model check, risk figures and backtests see a model.

Probabilities are passed as log odds, log(p / (1 − p)), so that both tails keep their precision.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import sqrt
from typing import Self

import numpy as np

from stablefit.arrays import Array

# √n times the standard error of α, α log γ and δ / γ: about that of McCulloch's estimator, the least precise.
POINT_ERROR = 2.5

# `tail_mean` integrates the quantile function from p exp(−TAIL_DEPTH) to p. Further out, a power tail has a closed form
# and lighter tails are negligible.
TAIL_DEPTH = 24
# That integral uses a six-point Gauss-Legendre rule on each unit interval of the log probability.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_FRACTIONS = np.exp(-(np.arange(TAIL_DEPTH)[:, None] + (_NODES + 1) / 2)).ravel()
_FRACTION_WEIGHTS = np.tile(_WEIGHTS / 2, TAIL_DEPTH) * _FRACTIONS

# The log odds at which `cdf` tabulates quantiles: out to ±36, where a probability rounds to 1, and densest near 0.
_CDF_LOG_ODDS = np.sinh(np.linspace(-1, 1, 801) * np.arcsinh(36))


class UnivariateLaws(ABC):
    """A batch of m univariate laws, such as one for each posterior draw.

    Points and log odds have shape (q,), shared by all the laws, or (m, q). Results have shape (m, q).
    """

    @property
    @abstractmethod
    def noun(self) -> str:
        """The name of one such law in messages, such as "stable law"."""

    @property
    @abstractmethod
    def alpha(self) -> Array:
        """Each law's index of stability. A sum has the index of its terms."""

    @abstractmethod
    def __getitem__(self, chosen: slice | Array) -> Self:
        """Some of the laws, by a slice, a mask or indices, which may repeat."""

    @abstractmethod
    def quantiles(self, log_odds: Array) -> Array:
        """The quantiles at the log odds log(p / (1 - p)). They are needed out to ±50, but only roughly that far out."""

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
        """True for a law outside the range of the tables, whose quantiles each need a numerical inversion."""
        return np.zeros(len(self), dtype=bool)

    def tabulated(self) -> Self:
        """The nearest laws within the range of the tables, for which `is_slow` is false."""
        return self

    def scattered(self, n: int, known: Sequence[int], count: int, rng: np.random.Generator) -> Self:
        """`count` random perturbations of the first law, of the size of the estimation error from n observations.

        `known` holds the indices, in (α, β, γ, δ), of the parameters that were fixed. This default varies only the
        location and the scale.
        """
        _, _, log_scale, shift = estimation_noise(n, known, count, rng).T
        lower, median, upper = self[:1].quantiles(log_odds_of(np.array([0.25, 0.5, 0.75])))[0]
        scale = np.exp(log_scale / self.alpha[0])
        centre = median * (1 - scale) + shift * (upper - lower) / 2
        return self[np.zeros(len(scale), dtype=int)].rescaled(centre, scale)

    def each(self, values: Array) -> Array:
        """Points or log odds, broadcast to one row for each law."""
        values = np.atleast_1d(np.asarray(values, dtype=float))
        return np.broadcast_to(values, (len(self), values.shape[-1]))


def log_odds_of(probability: Array) -> Array:
    return np.log(probability / (1 - probability))


def estimation_noise(n: int, known: Sequence[int], count: int, rng: np.random.Generator) -> Array:
    """Simulated estimation errors of α, β, α log γ and δ / γ, as (count, 4), in antithetic pairs of mean zero."""
    noise = rng.standard_normal((count // 2, 4)) * POINT_ERROR / sqrt(n)
    noise[:, list(known)] = 0
    return np.concatenate([noise, -noise])
