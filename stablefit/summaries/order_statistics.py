"""The features behind the efficient univariate summary: a few dozen standardised order statistics."""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array

_CENTRAL_LEVELS = (0.025, 0.05, 0.1, 0.17, 0.25, 0.33, 0.42)
_TAIL_RANKS = 9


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
        return median, spread, np.arcsinh((values - median[:, None]) / spread[:, None])
