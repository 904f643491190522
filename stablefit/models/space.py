"""`Space`: the coordinates in which samplers move.

A "point" is a parameter vector in these coordinates, as opposed to a "row", which is in the model's reported
parameters. The coordinates are chosen to make the posterior nearly Gaussian, and continuous at α = 1.
"""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.batches import Laws
from stablefit.models.priors import Fixed, Normal
from stablefit.models.stable_family import StableFamily

if TYPE_CHECKING:
    from stablefit.samplers.importance.tempered_smc import Base

# Fixing a parameter may leave a coordinate that the likelihood does not depend on. That coordinate gets a normal
# pseudo-prior, the "anchor", with this standard deviation, which keeps the posterior proper.
ANCHOR_SD = 0.1
# A prior interval shorter than this, on standardised data, is narrow: proposals that ignore it would seldom hit it.
NARROW = 0.01


class Space(ABC):
    model: StableFamily
    low: Array
    high: Array
    log_labellings = 0.0
    """The logarithm of the number of points that represent the same law under different labellings."""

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
        """A central point, to which the other points' labels can be matched."""
        return weights @ points

    def matched(self, points: Array, pivot: Array) -> Array:
        """Equivalent points, relabelled to match the pivot."""
        return points

    def broad_start(self, point: Array) -> "Base | None":
        """An initial distribution that covers every mode, scaled to `point`. None if there is only one mode."""
        return None

    def log_prior_near(self, points: Array, pivot: Array) -> Array:
        """The log prior restricted to points whose labels match the pivot, rescaled to keep its total mass."""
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
