"""The pilot estimate: weighted least squares on the empirical characteristic function (ECF), from many starts.

This is an iterated generalised method of moments, as in Feuerverger and McDunnough (1981):

1. Minimise χ² from each of the model's starts, with conservative weights that need no good estimate.
2. Recompute the optimal weights under the best law so far, and minimise again. Do so three times.

Other local minima with nearly as small a χ² are kept as *rivals*, since the posterior may have several modes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stablefit.arrays import Array, covariance_root, normalised
from stablefit.errors import InputError
from stablefit.laws.batches import Laws
from stablefit.methods.ecf.frequencies import frequency_grid
from stablefit.methods.ecf.least_squares import descend, inside, linearised
from stablefit.methods.ecf.quasi_likelihood import QuasiLikelihood
from stablefit.models.space import NARROW, Space
from stablefit.models.stable_model import StableModel
from stablefit.models.survey import MANY_COLUMNS, Survey, survey
from stablefit.samplers.importance.student import StudentMixture

# About the sd of a vague prior on standardised data. It bounds the sd of a coordinate that the data do not identify.
VAGUE_SD = 0.6
# An optimum is a rival while its χ² is within this of the best one's.
_RIVAL_GAP = 16.0
_MAX_RIVALS = 6
# Starts whose final χ² differ by less than this are taken to have reached the same optimum.
_SAME_MISFIT = 0.05
# After this many updates of the weights, the estimate has stopped changing.
_SHARPENINGS = 3


@dataclass(frozen=True)
class Pilot:
    space: Space
    quasi: QuasiLikelihood
    optima: Array
    """(optima, coordinates): the best point, then its rivals, with their masses labelled alike."""
    misfits: Array
    """The χ² of each optimum."""

    @property
    def best(self) -> Array:
        return self.optima[0]

    @property
    def law(self) -> Laws:
        """The law at the best point, as a batch of one."""
        return self.space.laws(self.optima[:1])

    @property
    def has_many_columns(self) -> bool:
        return self.quasi.t.shape[1] >= MANY_COLUMNS

    @cached_property
    def jacobians(self) -> Array:
        """The residuals' Jacobian at each optimum, of shape (optima, coordinates, residuals)."""
        return linearised(self.space, self.quasi, self.optima)[1]

    def refitted(self, quasi: QuasiLikelihood) -> "Pilot":
        return _pilot(self.space, quasi, self.optima)

    def sharpened(self) -> "Pilot":
        """The pilot refitted several times, each time with the weights that are optimal under its latest law."""
        pilot = self
        for _ in range(_SHARPENINGS):
            pilot = pilot.refitted(pilot.quasi.near(pilot.law))
        return pilot

    def approximation(self, inflation: float = 1.0) -> StudentMixture:
        """Laplace's approximation at each optimum, as a Student mixture. `inflation` multiplies the variances."""
        curvatures = self.jacobians @ self.jacobians.swapaxes(1, 2)
        precisions = curvatures / inflation + np.eye(self.space.size) / VAGUE_SD**2
        means = self.optima.copy()
        widths = self.space.high - self.space.low
        for axis in np.flatnonzero(widths < NARROW):
            means[:, axis] = self.space.low[axis] + widths[axis] / 2
            precisions[:, axis, axis] += (2 / widths[axis]) ** 2
        roots = np.array([covariance_root(np.linalg.inv(precision)) for precision in precisions])
        # Mixture weights are the square roots of the likelihoods, so that rivals get enough draws.
        return StudentMixture(means, roots, normalised(-self.misfits / 4))


def fit_pilot(values: Array, model: StableModel, rng: np.random.Generator) -> Pilot:
    surveyed = survey(values)
    return rough_pilot(model, surveyed, rough_quasi_likelihood(values, surveyed), rng).sharpened()


def rough_quasi_likelihood(values: Array, surveyed: Survey) -> QuasiLikelihood:
    return QuasiLikelihood.rough(values, frequency_grid(surveyed), surveyed.rough_law)


def rough_pilot(model: StableModel, surveyed: Survey, quasi: QuasiLikelihood, rng: np.random.Generator) -> Pilot:
    space = model.space()
    starts = space.points(model.starts(surveyed, rng))
    return _pilot(space, quasi, starts, rival_gap=np.inf)


def _pilot(space: Space, quasi: QuasiLikelihood, starts: Array, rival_gap: float = _RIVAL_GAP) -> Pilot:
    with np.errstate(all="ignore"):
        points, misfits = descend(space, quasi, starts)
        # With fixed parameters, some coordinates have no effect on the law. The round trip resets those.
        points = inside(space, space.points(space.laws(points)))
    if not np.isfinite(misfits).any():
        raise InputError("no law within the priors comes near the data; widen them, or free a fixed parameter")
    order = np.argsort(misfits)
    order = order[misfits[order] < misfits[order[0]] + rival_gap]
    order = order[np.diff(misfits[order], prepend=-1) > _SAME_MISFIT][:_MAX_RIVALS]
    return Pilot(space, quasi, space.matched(points[order], points[order[0]]), misfits[order])
