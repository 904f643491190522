"""The coordinates in which `ecf` and `abc` move through elliptical laws."""

from math import lgamma, log, pi
from typing import cast

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.batches import Ellipses, Laws
from stablefit.models.base import log_prior_of
from stablefit.models.space import Space, alpha_bounds, log_anchor
from stablefit.models.stable_family import StableFamily


class EllipticalSpace(Space):
    """A point holds α, the lower triangle of the shape matrix's Cholesky factor L, and the location."""

    def __init__(self, model: StableFamily) -> None:
        self.model = model
        self.dimension = model.spec.dimension
        self._triangle = np.tril_indices(self.dimension)
        self.low, self.high = alpha_bounds(model, len(model.names))
        self._diagonal = 1 + np.flatnonzero(np.equal(*self._triangle))
        self.low[self._diagonal] = 0

    def laws(self, points: Array) -> Ellipses:
        # Only α and the location can be fixed, and they have the same indices in a point as in a row.
        points = self.model.with_fixed(points)
        factors = np.zeros((len(points), self.dimension, self.dimension))
        factors[:, *self._triangle] = points[:, 1 : -self.dimension]
        return Ellipses(points[:, 0], factors, points[:, -self.dimension :])

    def points(self, laws: Laws) -> Array:
        laws = cast(Ellipses, laws)
        return np.column_stack([laws.alpha, laws.factors[:, *self._triangle], laws.centre])

    def log_prior(self, points: Array) -> Array:
        """The log prior density of each point.

        L / ‖L‖ is distributed as for a Wishart matrix with d + 1 degrees of freedom (Bartlett's decomposition), and the
        Frobenius norm r = ‖L‖ has the prior 1/r. So the shape matrix is uniform given its trace, and the trace has the
        prior 1/trace.
        """
        size = self.dimension
        freedom = size + 1 - np.arange(size)
        constant = lgamma(freedom[0] * size / 2) + (size - 1) * log(2) - size * (size - 1) / 4 * log(pi)
        constant -= sum(lgamma(degrees / 2) for degrees in freedom)
        diagonal, norm = points[:, self._diagonal], np.linalg.norm(points[:, 1:-size], axis=1)
        shape = constant + np.log(np.maximum(diagonal, 1e-300)) @ (freedom - 1) - freedom[0] * size * np.log(norm)
        fixed = list(self.model.fixed)
        anchors = log_anchor(points[:, fixed] - list(self.model.fixed.values()))
        density = shape + anchors + log_prior_of(self.model.priors, self.model.names, points)
        return np.where((diagonal > 0).all(axis=1), density, -np.inf)
