"""The features from which the efficient univariate summary is learned.

A few dozen order statistics x are standardised to asinh((x - median) / interquartile range), which removes the location
and the scale and compresses the tails. The features are these values and a smoothed histogram of them, in an array of
shape (samples, features).
"""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array

# Levels about evenly spaced in log odds, including the lower quartile. The upper half mirrors them.
_CENTRAL_LEVELS = (0.025, 0.036, 0.052, 0.075, 0.105, 0.145, 0.195, 0.25, 0.325, 0.41)
# The number of ranks from the lowest of those levels to the sample's minimum, whatever the sample size.
_TAIL_RANKS = 12
# The histogram spans ±3 on the asinh scale, which is ten interquartile ranges to each side.
_KNOTS = 21
_KNOT_SPACING = 0.3
# Just short of the last knot, so that every position has a knot above it.
_LAST_POSITION = _KNOTS - 1.001
# Caps that prevent overflow: the square of the first fits in a double, and the second fits in a single.
_MAX_SCORE = 1e150
_MAX_SINGLE = 1e38


@dataclass(frozen=True)
class OrderStatistics:
    count: int
    ranks: Array
    """0-based and symmetric: spaced geometrically in from each end, then at fixed levels."""
    quartile: int
    """The index in `ranks` of the lower quartile."""

    @classmethod
    def for_count(cls, count: int) -> "OrderStatistics":
        central = (np.array(_CENTRAL_LEVELS) * count).astype(int)
        tail = np.rint(np.geomspace(1, central[0] + 1, _TAIL_RANKS)).astype(int) - 1
        lower = np.unique([*tail, *central, (count - 1) // 2])
        ranks = np.union1d(lower, count - 1 - lower)
        quartile = int(np.searchsorted(lower, count // 4))
        return cls(count, ranks, quartile)

    def split(self, values: Array) -> tuple[Array, Array, Array]:
        """Each row's median, its interquartile range, and features that depend on neither."""
        middle = len(self.ranks) // 2
        median = (values[:, middle] + values[:, -1 - middle]) / 2
        spread = values[:, -1 - self.quartile] - values[:, self.quartile]
        shapes = _fast_arcsinh((values - median[:, None]) / spread[:, None])
        return median, spread, np.hstack([shapes, self._histograms(shapes)])

    def _histograms(self, shapes: Array) -> Array:
        """The square roots of the approximate counts of observations near each knot, by linear binning.

        Near α = 2 the number of outliers is what identifies α, and that is not linear in the order statistics.
        """
        # Each order statistic stands for the observations whose ranks are nearest to its own.
        midpoints = (self.ranks[1:] + self.ranks[:-1]) / 2
        represented = np.diff(midpoints, prepend=-0.5, append=self.count - 0.5)

        positions = np.nan_to_num(shapes / _KNOT_SPACING + _KNOTS // 2).clip(0, _LAST_POSITION)
        knot_below = positions.astype(np.intp)
        to_knot_above = ((positions - knot_below) * represented).ravel()
        to_knot_below = np.tile(represented, len(shapes)) - to_knot_above

        # The rows' histograms are laid end to end, so that one `bincount` computes them all.
        cells = (knot_below + _KNOTS * np.arange(len(shapes))[:, None]).ravel()
        size = _KNOTS * len(shapes)
        counts = np.bincount(cells, to_knot_below, size)
        counts += np.bincount(cells + 1, to_knot_above, size)
        # The square root stabilises the variance of counts.
        return np.sqrt(counts.reshape(-1, _KNOTS) + 1)


def _fast_arcsinh(scores: Array) -> Array:
    """arcsinh to single precision, from functions that NumPy vectorises."""
    sizes = np.minimum(np.abs(scores), _MAX_SCORE)
    exponentials = (sizes + np.sqrt(sizes * sizes + 1)).clip(max=_MAX_SINGLE)
    return np.copysign(np.log(exponentials.astype(np.float32)), scores)
