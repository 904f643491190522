"""Each residual column's volatility filter, at the mode of a Student quasi-posterior.

All the columns are fitted at once, by Fisher scoring. The quasi-likelihood takes e_t / (k s_t) to be Student's t with 5
degrees of freedom, which is robust to a column's own jumps. The constant k is fitted and then dropped, because the
shape matrix takes its place. A point holds log k and the log odds of the response and of the memory against what they
leave.
"""

import numpy as np

from stablefit.arrays import Array
from stablefit.models.factor.loadings import fading_means
from stablefit.models.factor.scales import ColumnScales

_DEGREES = 5.0
# The information that one row has on its log scale.
_INFORMATION = 2 * _DEGREES / (_DEGREES + 3)
# Weak normal priors about a response of 0.05 and a memory of 0.92, as is usual for daily returns. They keep the filter
# of a short or calm column from following noise.
_PRIOR_MEAN = np.log([1.0, 0.05 / 0.03, 0.92 / 0.03])
_PRIOR_PRECISION = np.linalg.inv([[1.0, 0.0, 0.0], [0.0, 2.0, 1.75], [0.0, 1.75, 2.5]])
# A column is done when a full step would gain less than this in log density.
_TOLERANCE = 0.005
_MOST_STEPS = 40
_LONGEST_STEP = 1.0


def fitted_scales(residuals: Array) -> ColumnScales:
    sizes = np.abs(residuals).mean(axis=0)
    magnitudes = np.abs(residuals) / sizes
    points = np.tile(_PRIOR_MEAN, (len(sizes), 1))
    heights, steps, gains = _scoring_steps(magnitudes, points)
    for _ in range(_MOST_STEPS):
        active = np.flatnonzero(gains > _TOLERANCE)
        if not len(active):
            break
        tried = points[active] + steps[active]
        new_heights, new_steps, new_gains = _scoring_steps(magnitudes[:, active], tried)
        rose = new_heights > heights[active]
        moved = active[rose]
        points[moved], heights[moved] = tried[rose], new_heights[rose]
        steps[moved], gains[moved] = new_steps[rose], new_gains[rose]
        steps[active[~rose]] /= 2
        gains[active[~rose]] /= 2
    return ColumnScales(sizes, *_response_and_memory(points))


def _response_and_memory(points: Array) -> tuple[Array, Array]:
    odds = np.exp(points[:, 1:])
    response, memory = odds.T / (1 + odds.sum(axis=1))
    return response, memory


def _scoring_steps(magnitudes: Array, points: Array) -> tuple[Array, Array, Array]:
    """For columns of |e| with mean 1: each one's log density, its next step, and the gain that the step promises."""
    response, memory = _response_and_memory(points)
    by_response = fading_means(magnitudes - 1, memory, 0.0)[:-1] / (1 - memory)
    scales = 1 + response * by_response
    by_memory = fading_means(scales - 1, memory, 0.0)[:-1] / (1 - memory)
    # The derivatives of log(k s_t) in the three coordinates.
    shared = response * by_response + memory * by_memory
    slopes = np.stack([scales, response * (by_response - shared), memory * (by_memory - shared)]) / scales

    scales *= np.exp(points[:, 0])
    squares = np.square(magnitudes / scales)
    offsets = points - _PRIOR_MEAN
    heights = -np.sum(np.log(scales) + (_DEGREES + 1) / 2 * np.log1p(squares / _DEGREES), axis=0)
    heights -= (offsets @ _PRIOR_PRECISION * offsets).sum(axis=1) / 2
    scores = (_DEGREES + 1) * squares / (_DEGREES + squares) - 1
    gradients = np.einsum("itc,tc->ci", slopes, scores) - offsets @ _PRIOR_PRECISION
    information = _INFORMATION * np.einsum("itc,jtc->cij", slopes, slopes) + _PRIOR_PRECISION
    steps = np.linalg.solve(information, gradients[:, :, None])[:, :, 0]
    gains = (steps * gradients).sum(axis=1) / 2
    return heights, steps / np.maximum(np.abs(steps).max(axis=1, keepdims=True) / _LONGEST_STEP, 1), gains
