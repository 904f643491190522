"""Climb a log likelihood inside a box, by the scoring method of Berndt, Hall, Hall and Hausman (1974).

The fast density evaluates many laws for little more than the price of one, and its last digits are rough. So each
step tries a whole fan of moves at once, and judges them by height alone.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array

_MAX_STEPS = 300
_TOLERANCE = 1e-5
_LENGTHS = np.array([0.1, 0.3, 0.6, 1.0, 1.6, 3.0, 10.0])
_DAMPINGS = np.array([0.01, 0.3, 10.0, 300.0, 1e4])
_FIRST_NUDGE = 1e-4
# A nudge moves a typical log density by this much: far above rounding, and well inside the linear range.
_NUDGE_EFFECT = 2e-3


@dataclass(frozen=True)
class Objective:
    """`log_densities` maps points (m, p) to (m, n). Observation i counts `counts[i]` times."""

    log_densities: Callable[[Array], Array]
    counts: Array
    low: Array
    high: Array

    def best(self, points: Array) -> tuple[Array, float]:
        """The highest of the points, once they are moved into the box, and its log likelihood."""
        points = np.clip(points, self.low, self.high)
        heights = np.nan_to_num(self.log_densities(points) @ self.counts, nan=-np.inf)
        return points[heights.argmax()], heights.max()


@dataclass(frozen=True)
class Optimum:
    point: Array
    height: float
    converged: bool


def scores(likelihood: Objective, point: Array) -> Array:
    """Each observation's slope in each coordinate, of shape (p, n)."""
    rough = _differences(likelihood, point, np.full(len(point), _FIRST_NUDGE))
    return _differences(likelihood, point, _nudges(likelihood, rough))


def climb(likelihood: Objective, start: Array) -> Optimum:
    point, height = likelihood.best(start[None])
    earlier = point
    slopes = scores(likelihood, point)
    for _ in range(_MAX_STEPS):
        # Moves along the line from the point before last cut across a zigzag.
        moves = np.vstack([_scoring_moves(likelihood, point, slopes), np.zeros(len(point))])
        best, _ = likelihood.best(point + moves)
        best, best_height = likelihood.best(best + np.outer([0, 0.1, 0.3, 1, 3], best - earlier))
        if best_height < height + _TOLERANCE:
            return Optimum(point, height, True)
        earlier, point, height = point, best, best_height
        slopes = _differences(likelihood, point, _nudges(likelihood, slopes))
    return Optimum(point, height, False)


def _nudges(likelihood: Objective, slopes: Array) -> Array:
    typical = np.sqrt(slopes**2 @ likelihood.counts / likelihood.counts.sum())
    return _NUDGE_EFFECT / np.clip(typical, 0.1, 1e6)


def _differences(likelihood: Objective, point: Array, nudges: Array) -> Array:
    above, below = (np.clip(point + sign * np.diag(nudges), likelihood.low, likelihood.high) for sign in (1, -1))
    upper, lower = np.split(likelihood.log_densities(np.vstack([above, below])), 2)
    widths = np.diag(above - below)
    return (upper - lower) / np.where(widths > 0, widths, np.inf)[:, None]


def _scoring_moves(likelihood: Objective, point: Array, slopes: Array) -> Array:
    """The scoring step at several lengths, and damped towards the gradient by several amounts."""
    gradient = slopes @ likelihood.counts
    information = (slopes * likelihood.counts) @ slopes.T
    diagonal = np.diag(np.diag(information) + 1e-6)
    room = likelihood.low - point, likelihood.high - point
    step, *damped = (_boxed_step(information + damping * diagonal, gradient, *room) for damping in (1e-9, *_DAMPINGS))
    return np.vstack([np.outer(_LENGTHS, step), *damped])


def _boxed_step(curvature: Array, gradient: Array, low: Array, high: Array) -> Array:
    """Head for the top of the quadratic. A coordinate that meets its bound stays there while the rest go on."""
    step = np.zeros_like(gradient)
    free = np.where(gradient > 0, high > 0, low < 0)
    while free.any():
        move = np.linalg.solve(curvature[free][:, free], (gradient - curvature @ step)[free])
        room = (np.where(move > 0, high[free], low[free]) - step[free]).clip(-1e100, 1e100)
        shares = np.abs(room) / (np.abs(move) + 1e-100)
        step[free] += min(shares.min(), 1) * move
        if shares.min() >= 1:
            break
        stopped = np.flatnonzero(free)[shares.argmin()]
        # Overshoot a little, so that clipping lands on the bound itself despite rounding.
        step[stopped] *= 1 + 1e-9
        free[stopped] = False
    return step
