"""Hazen's sample quantiles, which place the ith of n sorted values at level (2i - 1) / 2n."""

from functools import lru_cache

import numpy as np

from stablefit.arrays import Array


@lru_cache(maxsize=32)
def _neighbours(count: int, levels: tuple[float, ...]) -> tuple[Array, Array, Array]:
    place = np.clip(np.array(levels) * count - 0.5, 0, count - 1)
    below = np.minimum(place.astype(int), count - 2)
    return below, below + 1, place - below


def sorted_quantiles(ordered: Array, levels: tuple[float, ...]) -> Array:
    """Quantiles of samples that are sorted along the last axis, with the levels along the first axis."""
    below, above, share = _neighbours(ordered.shape[-1], levels)
    by_rank = np.moveaxis(ordered, -1, 0)
    low = by_rank[below]
    return low + share.reshape(-1, *[1] * (ordered.ndim - 1)) * (by_rank[above] - low)
