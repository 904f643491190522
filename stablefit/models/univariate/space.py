"""The coordinates in which samplers move through univariate laws."""

from typing import TYPE_CHECKING

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.batches import Laws, Loadings
from stablefit.laws.parameterization import location_shift
from stablefit.models.space import NARROW, Space

if TYPE_CHECKING:
    from stablefit.models.univariate.model import UnivariateModel


class UnivariateSpace(Space):
    """The free ones of α, β, log γ and the S0 location.

    With `spiked` the location is S1's instead, since for small α the density has a sharp peak there. A narrow
    prior on the location makes it the model's own, so that the prior's bounds are the coordinate's.
    """

    model: "UnivariateModel"

    def __init__(self, model: "UnivariateModel", spiked: bool = False) -> None:
        alpha, beta, gamma, delta = (model.priors[name] for name in model.names)
        least, most = -np.inf, np.inf
        if 0 < delta.high - delta.low < NARROW:
            spiked, least, most = model.parameterization != "S0", delta.low, delta.high
        self.model, self.spiked, self.free = model, spiked, model.free
        with np.errstate(divide="ignore"):
            self.low = np.array([alpha.low, beta.low, np.log(max(gamma.low, 0)), least])[self.free]
        self.high = np.array([alpha.high, beta.high, np.log(gamma.high), most])[self.free]

    def rows(self, points: Array) -> Array:
        rows = np.zeros((len(points), 4))
        rows[:, self.free] = points
        rows[:, 2] = np.exp(rows[:, 2])
        rows = self.model.with_fixed(rows)
        if 3 in self.free:
            rows[:, 3] -= self._location_offset(rows)
        return rows

    def laws(self, points: Array) -> Loadings:
        return self.model.laws(self.rows(points))

    def points(self, laws: Laws) -> Array:
        rows = self.model.rows(laws)
        rows[:, 3] += self._location_offset(rows)
        rows[:, 2] = np.log(rows[:, 2])
        return rows[:, self.free]

    def log_prior(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            rows = self.rows(points)
            density = self.model.log_prior(rows) + (np.log(rows[:, 2]) if 2 in self.free else 0)
        return np.where(np.isnan(density), -np.inf, density)

    def _location_offset(self, rows: Array) -> Array:
        """This space's location minus the model's."""
        if self.spiked == (self.model.parameterization != "S0"):
            return np.zeros(len(rows))
        shift = location_shift(*self.model.to_s0(rows).T[:3])
        return -shift if self.spiked else shift
