"""What these samplers need of a model: a prior, a simulator of statistics, and the observed statistics."""

from collections.abc import Callable
from dataclasses import dataclass
from math import log, pi
from typing import Protocol

import numpy as np

from stablefit.arrays import Array


class Prior(Protocol):
    """Independent priors, with two coordinates for each parameter.

    A point holds the parameters themselves, or the logarithm of one whose prior is log-uniform. Regressions use points.
    Its scores are Φ⁻¹(F(point)), where F is the prior's distribution function. Proposals use scores, since their prior
    is standard normal and has no bounds.
    """

    @property
    def low(self) -> Array:
        """The least value of each coordinate of a point."""

    @property
    def high(self) -> Array: ...

    def points(self, scores: Array) -> Array: ...

    def scores(self, points: Array) -> Array: ...


@dataclass(frozen=True)
class Target:
    prior: Prior
    simulate: Callable[[Array, np.random.Generator], Array]
    """From (m, parameters) points to (m, s) statistics. A simulation that failed has one that is not finite."""
    observed: Array
    """(s,)"""

    @property
    def size(self) -> int:
        """The number of free parameters."""
        return len(self.prior.low)


@dataclass(frozen=True)
class StandardNormal:
    """The prior of the scores."""

    size: int

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return rng.standard_normal((count, self.size))

    def log_density(self, points: Array) -> Array:
        return -0.5 * (np.square(points).sum(axis=1) + self.size * log(2 * pi))
