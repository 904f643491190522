"""Bounded nonlinear least squares on the ECF's whitened residuals, by the Levenberg-Marquardt method.

The *misfit*, or χ², is the sum of the squared residuals of `QuasiLikelihood`. Each iteration computes the Jacobian by
finite differences, tries the Gauss-Newton step under several dampings, and keeps the best. All the starts, of shape
(starts, coordinates), are optimised together.
"""

import numpy as np

from stablefit.arrays import Array
from stablefit.methods.ecf.quasi_likelihood import QuasiLikelihood
from stablefit.models.space import Space

# The step of a finite difference, on standardised data.
DIFFERENCE = 1e-6
_MAX_ITERATIONS = 40
# Each iteration tries all of these dampings, which costs little compared with the Jacobian.
_DAMPINGS = np.array([1e-6, 1e-3, 3e-2, 0.5, 10])
# A descent ends when a step lowers χ² by less than _LEAST_GAIN + _LEAST_RELATIVE_GAIN × χ².
_LEAST_GAIN = 0.003
_LEAST_RELATIVE_GAIN = 1e-4


def inside(space: Space, points: Array) -> Array:
    """The points clipped to the bounds, with room left for a finite difference."""
    return np.clip(points, space.low + 2 * DIFFERENCE, space.high - 2 * DIFFERENCE)


def linearised(space: Space, quasi: QuasiLikelihood, points: Array) -> tuple[Array, Array]:
    """At each point, the residuals and their (coordinates, residuals) Jacobian."""
    nudged = points[:, None] + DIFFERENCE * np.eye(space.size + 1, space.size, -1)
    residuals = quasi.residuals(space.laws(nudged.reshape(-1, space.size))).reshape(len(points), space.size + 1, -1)
    return residuals[:, 0], np.nan_to_num((residuals[:, 1:] - residuals[:, :1]) / DIFFERENCE)


def misfits_at(space: Space, quasi: QuasiLikelihood, points: Array) -> Array:
    """Each point's χ², or infinity where it is undefined."""
    squares = np.square(quasi.residuals(space.laws(points))).sum(axis=1)
    return np.nan_to_num(squares, nan=np.inf, posinf=np.inf)


def descend(space: Space, quasi: QuasiLikelihood, starts: Array) -> tuple[Array, Array]:
    """The local minimum reached from each start, and its χ²."""
    points = inside(space, starts)
    misfits = misfits_at(space, quasi, points)
    active = np.flatnonzero(np.isfinite(misfits))
    for _ in range(_MAX_ITERATIONS):
        if not active.size:
            break
        trials = _damped_steps(space, quasi, points[active])
        trial_misfits = misfits_at(space, quasi, trials.reshape(-1, space.size)).reshape(len(_DAMPINGS), -1)
        choice = trial_misfits.argmin(axis=0)
        gain = misfits[active] - trial_misfits.min(axis=0)
        better = np.flatnonzero(gain > 0)
        points[active[better]] = trials[choice[better], better]
        misfits[active[better]] -= gain[better]
        active = active[gain > _LEAST_GAIN + _LEAST_RELATIVE_GAIN * misfits[active]]
    return points, misfits


def _damped_steps(space: Space, quasi: QuasiLikelihood, points: Array) -> Array:
    """The end of each damped step, as (dampings, points, coordinates). A coordinate held by its bound stays."""
    residuals, jacobian = linearised(space, quasi, points)
    downhill = -(jacobian @ residuals[:, :, None])
    blocked = inside(space, points + DIFFERENCE * np.sign(downhill[:, :, 0])) == points
    jacobian[blocked] = 0
    downhill[blocked] = 0
    curvature = jacobian @ jacobian.swapaxes(1, 2)
    diagonal = (curvature + 1) * np.eye(space.size)
    damped = curvature + _DAMPINGS[:, None, None, None] * diagonal
    return inside(space, points + np.linalg.solve(damped, downhill[None])[..., 0])
