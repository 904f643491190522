"""Condenses a sample to a few weighted points, over which a smooth function has nearly the same sum.

A log likelihood is such a sum, so its cost then hardly depends on n. The sorted values are split into groups. Each
group is replaced by its two-point Gauss quadrature rule, which matches the group's count and first three moments.
"""

import numpy as np

from stablefit.arrays import Array

# Below this sample size, `condensed` saves too little to be worthwhile.
_LEAST_COUNT = 2000
# A group of `condensed` holds at most these shares of all the values, and of the values further out in its tail.
_SHARE_OF_ALL = 1 / 400
_SHARE_OF_TAIL = 0.05
# The width of a group of `coarsely_condensed`, in asinh((x - median) / interquartile range).
_COARSE_WIDTH = 0.2


def condensed(x: Array) -> tuple[Array, Array]:
    """About a thousand points, and the number of values that each represents. The most extreme values are kept.

    The points are densest where the values are, so the sum is accurate even for a function with a sharp peak there.
    """
    if len(x) <= _LEAST_COUNT:
        return x, np.ones(len(x))
    lower_starts = []
    start = 1
    while start < len(x) / 2:
        lower_starts.append(start)
        start += max(1, int(min(_SHARE_OF_ALL * len(x), _SHARE_OF_TAIL * start)))
    upper_starts = [len(x) - start for start in reversed(lower_starts)]
    return _gauss_rules(np.sort(x), np.array([0, *lower_starts, *upper_starts]))


def coarsely_condensed(x: Array) -> tuple[Array, Array]:
    """A few dozen points and their counts, for a function that is smooth on the scale of the interquartile range."""
    ordered = np.sort(x)
    lower, median, upper = ordered[np.arange(1, 4) * len(x) // 4]
    with np.errstate(all="ignore"):
        bins = np.floor(np.arcsinh((ordered - median) / (upper - lower)) / _COARSE_WIDTH)
        return _gauss_rules(ordered, np.flatnonzero(np.diff(bins, prepend=np.nan)))


def _gauss_rules(ordered: Array, starts: Array) -> tuple[Array, Array]:
    """For each group of sorted values, two points and their counts, which match its first three moments.

    A group of equal values becomes one point.
    """
    sizes = np.diff(starts, append=len(ordered))
    lowest = ordered[starts]
    widths = ordered[starts + sizes - 1] - lowest
    spread_out = widths > 0

    # Each group is rescaled to [0, 1], so that no power of a huge value overflows.
    positions = ordered - np.repeat(lowest, sizes)
    positions /= np.repeat(np.where(spread_out, widths, 1), sizes)
    means = np.add.reduceat(positions, starts) / sizes
    positions -= np.repeat(means, sizes)
    squares = np.square(positions)
    variances = np.add.reduceat(squares, starts) / sizes
    third_moments = np.add.reduceat(squares * positions, starts) / sizes

    sds = np.sqrt(np.where(spread_out, variances, 1))
    half_skews = (third_moments / sds**3 / 2)[:, None]
    nodes = half_skews + np.array([-1, 1]) * np.hypot(1, half_skews)
    points = lowest[:, None] + widths[:, None] * (means[:, None] + sds[:, None] * nodes)
    counts = sizes[:, None] / np.where(spread_out[:, None], 1 + nodes**2, 1)
    kept = np.column_stack([np.ones_like(spread_out), spread_out])
    return points[kept], counts[kept]
