"""Maximise a log likelihood within bounds, by the scoring method of Berndt, Hall, Hall and Hausman (1974).

The scoring step is I⁻¹g, where g is the sum of the observations' scores and I is the sum of their outer products.
Scores come from central differences. Each iteration takes these steps:

1. Form the scoring step at several lengths, and under several Levenberg-Marquardt dampings.
2. Keep the one with the highest log likelihood.
3. Extrapolate along the line from the previous iterate through the new point, and keep the best point on it.

Trying many steps at once suits the fast density, which evaluates many laws for little more than the cost of one, and
whose last digits are too noisy for a line search that uses derivatives.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array

# Far more steps than a converging search needs.
_MAX_STEPS = 300
# A gain in log likelihood this small moves the estimate by under a hundredth of a standard error.
_TOLERANCE = 1e-5
# Multiples of the scoring step, which can be far too long or too short away from the maximum.
_STEP_LENGTHS = np.array([0.1, 0.3, 0.6, 1.0, 1.6, 3.0, 10.0])
# Levenberg-Marquardt dampings, from nearly the scoring step to a short step along the gradient.
_DAMPINGS = np.array([0.01, 0.3, 10.0, 300.0, 1e4])
# These two keep the information invertible when a coordinate has no effect, as β has none at α = 2.
_LEAST_DAMPING = 1e-9
_LEAST_INFORMATION = 1e-6
# Multiples of the move from the point before last by which to extrapolate. This cuts across a zigzag along a ridge.
_EXTRAPOLATIONS = np.array([0, 0.1, 0.3, 1, 3])
# The first finite difference only has to find the size of the scores.
_FIRST_INCREMENT = 1e-4
# Later differences are sized to change a typical log density by this much: far above rounding, yet still linear.
_INCREMENT_EFFECT = 2e-3
# The typical score is clipped to this range, so that an increment neither spans the box nor vanishes in rounding.
_SCORE_RANGE = (0.1, 1e6)
# Stand-ins for infinity and zero whose ratio is still finite.
_HUGE = 1e100
_TINY = 1e-100
# A step to a bound overshoots by this share, so that clipping lands on the bound itself despite rounding.
_OVERSHOOT = 1e-9


@dataclass(frozen=True)
class Objective:
    """A log likelihood, and the box from `low` to `high` in which to maximise it."""

    log_densities: Callable[[Array], Array]
    """Maps points (m, p) to the log density of each observation, (m, n)."""
    counts: Array
    """The weight of each observation: the number of values that it represents."""
    low: Array
    high: Array
    added_information: Array | float = 0.0
    """Curvature that the outer product of the scores is known to miss."""

    def best(self, points: Array) -> tuple[Array, float]:
        """The point with the highest log likelihood, after clipping all to the box, and that log likelihood."""
        points = np.clip(points, self.low, self.high)
        log_likelihoods = np.nan_to_num(self.log_densities(points) @ self.counts, nan=-np.inf)
        return points[log_likelihoods.argmax()], log_likelihoods.max()


@dataclass(frozen=True)
class Optimum:
    point: Array
    log_likelihood: float
    converged: bool


def scores(objective: Objective, point: Array) -> Array:
    """The derivative of each observation's log density in each coordinate, of shape (p, n)."""
    rough_scores = _central_differences(objective, point, np.full(len(point), _FIRST_INCREMENT))
    return _central_differences(objective, point, _increments(objective, rough_scores))


def climb(objective: Objective, start: Array, tolerance: float = _TOLERANCE) -> Optimum:
    """The local maximum that lies uphill from `start`. It stops when a step gains less than `tolerance`."""
    point, log_likelihood = objective.best(start[None])
    previous = point
    point_scores = scores(objective, point)
    no_move = np.zeros(len(point))
    for _ in range(_MAX_STEPS):
        moves = np.vstack([_scoring_moves(objective, point, point_scores), no_move])
        stepped, _ = objective.best(point + moves)
        best, best_log_likelihood = objective.best(stepped + np.outer(_EXTRAPOLATIONS, stepped - previous))
        if best_log_likelihood < log_likelihood + tolerance:
            return Optimum(point, log_likelihood, converged=True)
        previous = point
        point = best
        log_likelihood = best_log_likelihood
        point_scores = _central_differences(objective, point, _increments(objective, point_scores))
    return Optimum(point, log_likelihood, converged=False)


def rough_climb(objective: Objective, starts: Array, nearby_scores: Array, tolerance: float) -> Optimum:
    """A cheaper `climb`, from the best of `starts`, which should be near the maximum.

    It makes half as many calls of the likelihood: `nearby_scores` sizes the first differences, and the extrapolation
    step is left out.
    """
    point, log_likelihood = objective.best(starts)
    for _ in range(_MAX_STEPS):
        nearby_scores = _central_differences(objective, point, _increments(objective, nearby_scores))
        moves = np.vstack([_scoring_moves(objective, point, nearby_scores), np.zeros(len(point))])
        previous = log_likelihood
        point, log_likelihood = objective.best(point + moves)
        if log_likelihood < previous + tolerance:
            return Optimum(point, log_likelihood, converged=True)
    return Optimum(point, log_likelihood, converged=False)


def _increments(objective: Objective, nearby_scores: Array) -> Array:
    """For each coordinate, the finite difference that suits scores of about this size."""
    typical_score = np.sqrt(nearby_scores**2 @ objective.counts / objective.counts.sum())
    return _INCREMENT_EFFECT / np.clip(typical_score, *_SCORE_RANGE)


def _central_differences(objective: Objective, point: Array, increments: Array) -> Array:
    """Scores from points within the box: one-sided at a bound, and zero for a fixed coordinate."""
    above = np.clip(point + np.diag(increments), objective.low, objective.high)
    below = np.clip(point - np.diag(increments), objective.low, objective.high)
    upper, lower = np.split(objective.log_densities(np.vstack([above, below])), 2)
    widths = np.diag(above - below)
    return (upper - lower) / np.where(widths > 0, widths, np.inf)[:, None]


def _scoring_moves(objective: Objective, point: Array, point_scores: Array) -> Array:
    """The scoring step at several lengths, and damped towards the gradient by several amounts."""
    gradient = point_scores @ objective.counts
    information = (point_scores * objective.counts) @ point_scores.T + objective.added_information
    diagonal = np.diag(np.diag(information) + _LEAST_INFORMATION)
    room_below = objective.low - point
    room_above = objective.high - point

    def step(damping: float) -> Array:
        return _boxed_step(information + damping * diagonal, gradient, room_below, room_above)

    return np.vstack([np.outer(_STEP_LENGTHS, step(_LEAST_DAMPING)), *map(step, _DAMPINGS)])


def _boxed_step(curvature: Array, gradient: Array, low: Array, high: Array) -> Array:
    """A step towards the quadratic model's maximum. A coordinate that meets a bound stays, and the rest go on."""
    step = np.zeros_like(gradient)
    free = np.where(gradient > 0, high > 0, low < 0)
    while free.any():
        move = np.linalg.solve(curvature[free][:, free], (gradient - curvature @ step)[free])
        bounds_ahead = np.where(move > 0, high[free], low[free])
        room = (bounds_ahead - step[free]).clip(-_HUGE, _HUGE)
        allowed_shares = np.abs(room) / (np.abs(move) + _TINY)
        step[free] += min(allowed_shares.min(), 1) * move
        if allowed_shares.min() >= 1:
            break
        stopped = np.flatnonzero(free)[allowed_shares.argmin()]
        step[stopped] *= 1 + _OVERSHOOT
        free[stopped] = False
    return step
