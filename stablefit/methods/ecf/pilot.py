"""The pilot estimate: weighted least squares on the empirical characteristic function, from many starts."""

from dataclasses import dataclass, replace

import numpy as np

from stablefit.arrays import Array, covariance_root, normalised
from stablefit.errors import InputError
from stablefit.methods.ecf.quasi_likelihood import QuasiLikelihood
from stablefit.models.space import NARROW, Space
from stablefit.models.stable_model import StableModel
from stablefit.models.survey import Survey, survey
from stablefit.samplers.student import StudentMixture

_DIFFERENCE = 1e-6
_MAX_ITERATIONS = 40
# An optimum is a rival while its χ² is within this of the best one's.
_RIVAL_GAP = 16.0
_MAX_RIVALS = 6
# About the sd of a vague prior on standardised data. It bounds the error of a coordinate that the data leave free.
_VAGUE_SD = 0.6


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

    def jacobians(self) -> Array:
        """(optima, coordinates, residuals)"""
        return _linearised(self.space, self.quasi, self.optima)[1]

    def refitted(self, quasi: QuasiLikelihood) -> "Pilot":
        return _pilot(self.space, quasi, self.optima)

    def sharpened(self) -> "Pilot":
        """Refitted with the weights that its own law makes optimal."""
        pilot = self
        for _ in range(3):
            pilot = pilot.refitted(pilot.quasi.near(self.space.laws(pilot.optima[:1])))
        return pilot

    def approximation(self, inflation: float = 1.0) -> StudentMixture:
        """Laplace's approximation at each optimum, with heavier tails."""
        jacobians = self.jacobians()
        precisions = jacobians @ jacobians.swapaxes(1, 2) / inflation + np.eye(self.space.size) / _VAGUE_SD**2
        means, widths = self.optima.copy(), self.space.high - self.space.low
        for place in np.flatnonzero(widths < NARROW):
            means[:, place] = self.space.low[place] + widths[place] / 2
            precisions[:, place, place] += (2 / widths[place]) ** 2
        roots = np.array([covariance_root(np.linalg.inv(precision)) for precision in precisions])
        return StudentMixture(means, roots, normalised(-self.misfits / 4))


def fit_pilot(values: Array, model: StableModel, rng: np.random.Generator) -> Pilot:
    surveyed = survey(values)
    return rough_pilot(model, surveyed, QuasiLikelihood.rough(values, surveyed.t, surveyed.rough_law), rng).sharpened()


def rough_pilot(model: StableModel, surveyed: Survey, quasi: QuasiLikelihood, rng: np.random.Generator) -> Pilot:
    space = model.space(surveyed.alpha)
    starts = space.points(model.starts(surveyed, rng))
    return _pilot(space, quasi, starts, rival_gap=np.inf)


def _pilot(space: Space, quasi: QuasiLikelihood, starts: Array, rival_gap: float = _RIVAL_GAP) -> Pilot:
    with np.errstate(all="ignore"):
        points, misfits = _descend(space, quasi, starts)
        # Fixed parameters leave coordinates adrift; this puts them back where their anchors are.
        points = _inside(space, space.points(space.laws(points)))
    if not np.isfinite(misfits).any():
        raise InputError("no law within the priors comes near the data; widen them, or free a fixed parameter")
    order = np.argsort(misfits)
    order = order[misfits[order] < misfits[order[0]] + rival_gap]
    # Starts that reached one optimum have the same χ².
    order = order[np.diff(misfits[order], prepend=-1) > 0.05][:_MAX_RIVALS]
    pilot = Pilot(space, quasi, points[order], misfits[order])
    return replace(pilot, optima=space.matched(pilot.optima, pilot.best))


def _inside(space: Space, points: Array) -> Array:
    return np.clip(points, space.low + 2 * _DIFFERENCE, space.high - 2 * _DIFFERENCE)


def _linearised(space: Space, quasi: QuasiLikelihood, points: Array) -> tuple[Array, Array]:
    nudged = points[:, None] + _DIFFERENCE * np.eye(space.size + 1, space.size, -1)
    residuals = quasi.residuals(space.laws(nudged.reshape(-1, space.size))).reshape(len(points), space.size + 1, -1)
    return residuals[:, 0], np.nan_to_num((residuals[:, 1:] - residuals[:, :1]) / _DIFFERENCE)


def _descend(space: Space, quasi: QuasiLikelihood, starts: Array) -> tuple[Array, Array]:
    """Levenberg and Marquardt's method within bounds, on all starts at once. Each step tries several dampings."""
    points, active = _inside(space, starts), np.arange(len(starts))
    misfits = np.nan_to_num(np.square(quasi.residuals(space.laws(points))).sum(axis=1), nan=np.inf, posinf=np.inf)
    dampings = np.array([1e-6, 1e-3, 3e-2, 0.5, 10])[:, None, None, None]
    for _ in range(_MAX_ITERATIONS):
        active = active[np.isfinite(misfits[active])]
        if not active.size:
            break
        here = points[active]
        residuals, jacobian = _linearised(space, quasi, here)
        downhill = -(jacobian @ residuals[:, :, None])
        blocked = _inside(space, here + _DIFFERENCE * np.sign(downhill[:, :, 0])) == here
        jacobian[blocked], downhill[blocked] = 0, 0
        curvature = jacobian @ jacobian.swapaxes(1, 2)
        diagonal = (curvature + 1) * np.eye(space.size)
        trials = _inside(space, here + np.linalg.solve(curvature + dampings * diagonal, downhill[None])[..., 0])
        squares = np.square(quasi.residuals(space.laws(trials.reshape(-1, space.size)))).sum(axis=1)
        squares = np.nan_to_num(squares, nan=np.inf).reshape(len(dampings), -1)
        choice, gain = squares.argmin(axis=0), misfits[active] - squares.min(axis=0)
        better = np.flatnonzero(gain > 0)
        points[active[better]] = trials[choice[better], better]
        misfits[active[better]] -= gain[better]
        active = active[gain > 0.003 + 1e-4 * misfits[active]]
    return points, misfits
