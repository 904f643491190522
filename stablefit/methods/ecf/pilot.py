"""The pilot estimate: weighted least squares on the empirical characteristic function, from many starts."""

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

# About the sd of a vague prior on standardised data. It bounds the error of a coordinate that the data leave free.
VAGUE_SD = 0.6
# An optimum is a rival while its χ² is within this of the best one's.
_RIVAL_GAP = 16.0
_MAX_RIVALS = 6
# Starts whose χ² differ by less than this reached one optimum.
_SAME_MISFIT = 0.05
# By then the weights and the estimate have stopped moving each other.
_SHARPENINGS = 3


@dataclass(frozen=True)
class Pilot:
    space: Space
    quasi: QuasiLikelihood
    optima: Array
    """The best point, then its rivals, all labelled alike."""
    misfits: Array
    """Their χ²."""

    @property
    def best(self) -> Array:
        return self.optima[0]

    @property
    def law(self) -> Laws:
        """The best point's."""
        return self.space.laws(self.optima[:1])

    @property
    def has_many_columns(self) -> bool:
        return self.quasi.t.shape[1] >= MANY_COLUMNS

    @cached_property
    def jacobians(self) -> Array:
        """(optima, coordinates, residuals)"""
        return linearised(self.space, self.quasi, self.optima)[1]

    def refitted(self, quasi: QuasiLikelihood) -> "Pilot":
        return _pilot(self.space, quasi, self.optima)

    def sharpened(self) -> "Pilot":
        """Refitted with the weights that its own law makes optimal."""
        pilot = self
        for _ in range(_SHARPENINGS):
            pilot = pilot.refitted(pilot.quasi.near(pilot.law))
        return pilot

    def approximation(self, inflation: float = 1.0) -> StudentMixture:
        """Laplace's approximation at each optimum, with heavier tails."""
        curvatures = self.jacobians @ self.jacobians.swapaxes(1, 2)
        precisions = curvatures / inflation + np.eye(self.space.size) / VAGUE_SD**2
        means = self.optima.copy()
        widths = self.space.high - self.space.low
        for place in np.flatnonzero(widths < NARROW):
            means[:, place] = self.space.low[place] + widths[place] / 2
            precisions[:, place, place] += (2 / widths[place]) ** 2
        roots = np.array([covariance_root(np.linalg.inv(precision)) for precision in precisions])
        # The square root of each likelihood, so that a rival is not starved of draws.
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
        # Fixed parameters leave coordinates adrift; this puts them back where their anchors are.
        points = inside(space, space.points(space.laws(points)))
    if not np.isfinite(misfits).any():
        raise InputError("no law within the priors comes near the data; widen them, or free a fixed parameter")
    order = np.argsort(misfits)
    order = order[misfits[order] < misfits[order[0]] + rival_gap]
    order = order[np.diff(misfits[order], prepend=-1) > _SAME_MISFIT][:_MAX_RIVALS]
    return Pilot(space, quasi, space.matched(points[order], points[order[0]]), misfits[order])
