"""Hazen's sample quantiles: definition 5 of Hyndman and Fan (1996).

The ith of n sorted values is the quantile at level (2i - 1) / 2n, and other levels are interpolated linearly.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stablefit.arrays import Array


@dataclass(frozen=True)
class Hazen:
    ranks: Array
    """The 0-based ranks on either side of each level in turn."""
    shares: Array
    """How far each level lies from the rank below it to the rank above."""

    @classmethod
    def at(cls, levels: ArrayLike, count: int) -> "Hazen":
        """The interpolation for these levels in a sample of `count`."""
        positions = np.clip(np.asarray(levels) * count - 0.5, 0, count - 1)
        neighbours = np.column_stack([np.floor(positions), np.ceil(positions)])
        return cls(neighbours.astype(np.intp).ravel(), positions % 1)

    def quantiles(self, ranked: Array) -> Array:
        """The quantiles, from the values at `ranks`, along the last axis."""
        below = ranked[..., 0::2]
        above = ranked[..., 1::2]
        return below + self.shares.astype(ranked.dtype) * (above - below)
