"""A first proposal for the posterior of a series: Laplace's approximations at its modes and along its ridges.

The ridge of θ is long and curved, and levels off towards θ = 0. The memory has one too if the scale hardly moves. A
sampler that started at the top would be slow to find their ends, and no diagnostic would tell.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stablefit.arrays import Array, normalised
from stablefit.methods.point.scoring import Objective, Optimum, rough_climb, scores
from stablefit.methods.point.series import local_maxima, series_objective
from stablefit.models.series.information import Information, inverse, neighbours
from stablefit.models.series.regression import RoughFit
from stablefit.models.series.space import SeriesSpace
from stablefit.samplers.importance.adaptive_importance import blended
from stablefit.samplers.importance.student import StudentMixture

# The modes only start the adaptation, so a fraction of a standard error is near enough.
_MODE_TOLERANCE = 0.05
_RIDGE_TOLERANCE = 1.0
# A point this far below the highest, in log density, stands for no mass that matters even if it is far wider.
_NEGLIGIBLE_DROP = 10.0
# Heights are a rough guide to masses, so the components' shares follow them only to this power.
_SHARE_POWER = 0.5
# Too wide a start costs a round of adaptation, and too narrow a one may miss a tail.
_INFLATION = 1.3
_CURVATURE_INCREMENT = 1e-2
# No coordinate starts with an sd above 5, even if neither the data nor the prior say anything of it at the mode.
_LEAST_PRECISION = 0.04


def laplace_mixture(space: SeriesSpace, fits: list[RoughFit]) -> StudentMixture:
    objective = series_objective(space, fits[0], with_prior=True)
    optima = local_maxima(objective, space, fits, _MODE_TOLERANCE)
    top = optima[0]
    slab_precisions = np.zeros(len(space.indices))
    for axis, step in _ridge_steps(space, top.point).items():
        # Each component spans half a step.
        slab_precisions[axis] = (2 / step) ** 2
        optima += [*_along_ridge(objective, top, axis, -step), *_along_ridge(objective, top, axis, step)]

    heights = np.array([optimum.log_likelihood for optimum in optima])
    shares = normalised(_SHARE_POWER * heights)
    kept = np.flatnonzero(heights >= heights.max() - _NEGLIGIBLE_DROP)
    return blended([(_around(space, optima[rank].point, slab_precisions), shares[rank]) for rank in kept])


def _ridge_steps(space: SeriesSpace, mode: Array) -> dict[int, float]:
    """The coordinates along which the posterior may have a long ridge, with the step in which to follow each."""
    steps = {}
    for number, axis in enumerate(space.axes):
        step, least_sd = axis.coordinate.ridge_step, axis.coordinate.ridge_least_sd
        if step is None:
            continue
        if not least_sd or np.linalg.norm(_around(space, mode, np.zeros(len(mode))).roots[0][number]) > least_sd:
            steps[number] = step
    return steps


def _along_ridge(objective: Objective, top: Optimum, axis: int, step: float) -> Iterator[Optimum]:
    """The highest point at each step in one coordinate, until its bound or a negligible height."""
    end = objective.high[axis] if step > 0 else objective.low[axis]
    previous = current = top.point
    top_scores = scores(objective, top.point)
    while abs(end - current[axis]) > abs(step) / 4:
        low = objective.low.copy()
        high = objective.high.copy()
        low[axis] = high[axis] = np.clip(current[axis] + step, low[axis], high[axis])
        section = replace(objective, low=low, high=high)
        optimum = rough_climb(section, np.array([current, 2 * current - previous]), top_scores, _RIDGE_TOLERANCE)
        if optimum.log_likelihood < top.log_likelihood - _NEGLIGIBLE_DROP:
            return
        yield optimum
        previous = current
        current = optimum.point


def _around(space: SeriesSpace, point: Array, slab_precisions: Array) -> StudentMixture:
    """Laplace's approximation, and a wider one in which no single row pins the mean."""
    information = Information.at(space, point)
    prior = np.diag(_prior_precisions(space, point) + slab_precisions)
    matrices = [information.matrix()]
    if len(space.design.terms):
        matrices.append(information.bounded_matrix(prior))
    return blended([(StudentMixture.single(point, _INFLATION * inverse(matrix + prior)), 1.0) for matrix in matrices])


def _prior_precisions(space: SeriesSpace, point: Array) -> Array:
    """The prior's curvature in each coordinate, and the precision of a uniform law between its bounds."""
    above, below, widths = neighbours(space, point, _CURVATURE_INCREMENT)
    upper, middle, lower = np.split(space.log_prior(np.vstack([above, (above + below) / 2, below])), 3)
    curvatures = (2 * middle - upper - lower) / (widths / 2) ** 2
    return np.fmax(curvatures, _LEAST_PRECISION) + 12 / (space.high - space.low) ** 2
