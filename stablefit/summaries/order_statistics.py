"""The features behind the efficient univariate summary: a few dozen standardised order statistics."""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array

_CENTRAL_LEVELS = (0.025, 0.036, 0.052, 0.075, 0.105, 0.145, 0.195, 0.25, 0.325, 0.41)
_TAIL_RANKS = 12
_KNOTS, _KNOT_SPACING = 21, 0.3


@dataclass(frozen=True)
class OrderStatistics:
    count: int
    ranks: Array
    """0-based and symmetric: spaced geometrically in from each end, then at fixed levels."""
    quartile: int
    """The place in `ranks` of the lower quartile."""

    @classmethod
    def for_count(cls, count: int) -> "OrderStatistics":
        central = (np.array(_CENTRAL_LEVELS) * count).astype(int)
        tail = np.rint(np.geomspace(1, central[0] + 1, _TAIL_RANKS)).astype(int) - 1
        lower = np.unique([*tail, *central, (count - 1) // 2])
        return cls(count, np.union1d(lower, count - 1 - lower), int(np.searchsorted(lower, count // 4)))

    def split(self, values: Array) -> tuple[Array, Array, Array]:
        """Each row's median, its interquartile range, and features that depend on neither."""
        middle = len(self.ranks) // 2
        median = (values[:, middle] + values[:, -1 - middle]) / 2
        spread = values[:, -1 - self.quartile] - values[:, self.quartile]
        scores = (values - median[:, None]) / spread[:, None]
        # asinh, by the vectorised functions.
        sizes = np.minimum(np.abs(scores), 1e150)
        shapes = np.copysign(np.log((sizes + np.sqrt(sizes * sizes + 1)).clip(max=1e38).astype(np.float32)), scores)
        return median, spread, np.hstack([shapes, self._histograms(shapes)])

    def _histograms(self, shapes: Array) -> Array:
        """About how many of all the observations lie near each knot, counted with linear tapers.

        Near α = 2 it is the number of outliers that tells, and that is not linear in the order statistics.
        """
        represented = np.diff((self.ranks[1:] + self.ranks[:-1]) / 2, prepend=-0.5, append=self.count - 0.5)
        places = np.nan_to_num(shapes / _KNOT_SPACING + _KNOTS // 2).clip(0, _KNOTS - 1.001)
        below = places.astype(np.intp)
        upper_shares = ((places - below) * represented).ravel()
        cells, size = (below + _KNOTS * np.arange(len(shapes))[:, None]).ravel(), _KNOTS * len(shapes)
        counts = np.bincount(cells, np.tile(represented, len(shapes)) - upper_shares, size)
        counts += np.bincount(cells + 1, upper_shares, size)
        return np.sqrt(counts.reshape(-1, _KNOTS) + 1)
