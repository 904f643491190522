"""Coordinates in which a posterior is nearly Gaussian and continuous at α = 1. Efficient samplers move in these."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.batches import Laws
from stablefit.models.priors import Fixed, Normal
from stablefit.models.stable_family import StableFamily

if TYPE_CHECKING:
    from stablefit.samplers.importance.tempered_smc import Base

# A fixed parameter may leave a coordinate that no law depends on. This is the sd of the prior that holds it in place.
ANCHOR_SD = 0.1
# On standardised data, draws that ignore bounds closer than this would seldom fall between them.
NARROW = 0.01


class Space(ABC):
    model: StableFamily
    low: Array
    high: Array
    log_labellings = 0.0
    """The logarithm of the number of points that stand for each law."""

    @property
    def size(self) -> int:
        return len(self.low)

    @abstractmethod
    def laws(self, points: Array) -> Laws: ...

    @abstractmethod
    def points(self, laws: Laws) -> Array:
        """The inverse of `laws`."""

    @abstractmethod
    def log_prior(self, points: Array) -> Array: ...

    def rows(self, points: Array) -> Array:
        return self.model.with_fixed(self.model.rows(self.laws(points)))

    def pivot(self, points: Array, weights: Array) -> Array:
        """A central point, to whose labels the others can be matched."""
        return weights @ points

    def matched(self, points: Array, pivot: Array) -> Array:
        """The same laws, labelled like the pivot."""
        return points

    def broad_start(self, point: Array) -> "Base | None":
        """A law that covers every optimum, at the scale of this point. None where there is only one to find."""
        return None

    def log_prior_near(self, points: Array, pivot: Array) -> Array:
        """The prior with each law counted once, under the labels that match the pivot."""
        density = self.log_prior(points)
        if self.log_labellings:
            inside = np.flatnonzero(density > -np.inf)
            mislabelled = (self.matched(points[inside], pivot) != points[inside]).any(axis=1)
            density[inside[mislabelled]] = -np.inf
        return density + self.log_labellings


def alpha_bounds(model: StableFamily, size: int) -> tuple[Array, Array]:
    """Bounds for a space whose first coordinate is α and whose others are unbounded."""
    low = np.full(size, -np.inf)
    high = np.full(size, np.inf)
    if not isinstance(prior := model.priors["alpha"], Fixed):
        low[0] = prior.low
        high[0] = prior.high
    return low, high


def log_anchor(offsets: Array) -> Array:
    return Normal(0.0, ANCHOR_SD).log_density(offsets).sum(axis=1)
