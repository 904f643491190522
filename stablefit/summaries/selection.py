"""A few quantiles of many short samples, by a sorting network.

A sorting network is a fixed list of pairs of positions (i, j). Putting the smaller value at i and the larger at j, for
each pair in turn, sorts any sample. The list does not depend on the values, so one vector instruction can do a step
for several samples at once. This is Batcher's merge exchange (Knuth, The Art of Computer Programming, volume 3,
Algorithm 5.2.2M), without the steps that cannot affect the wanted ranks.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from stablefit.arrays import Array
from stablefit.compiled.elementary import LANES, Single
from stablefit.compiled.kernels import helper, kernel
from stablefit.summaries.quantiles import Hazen

# The network has about n log₂²n / 4 steps. For longer samples, or with more empty lanes, NumPy's sort is as fast.
_MAX_NETWORK_COUNT = 500
_MIN_NETWORK_ROWS = LANES // 2
# Unsigned indices spare the kernel a test for negative ones, which would stop it from vectorising.
_LANES = np.uint64(LANES)


def projected_quantiles(samples: Array, directions: Array, hazen: Hazen) -> Array:
    """The quantiles of (m, d, n) samples along (τ, d) directions, as an (m, τ, levels) array."""
    rows, _, count = samples.shape
    if samples.dtype != Single or count > _MAX_NETWORK_COUNT or rows < _MIN_NETWORK_ROWS:
        return np.stack([_by_sorting(samples, direction, hazen) for direction in directions], axis=1)
    quantiles = np.empty((rows, len(directions), len(hazen.shares)), Single)
    steps = _network(count, tuple(hazen.ranks.tolist()))
    _select(
        quantiles, np.ascontiguousarray(samples), np.ascontiguousarray(directions), steps, hazen.ranks, hazen.shares
    )
    return quantiles


def _by_sorting(samples: Array, direction: Array, hazen: Hazen) -> Array:
    projected = np.einsum("d,mdn->mn", direction, samples)
    projected.sort()
    return hazen.quantiles(projected[:, hazen.ranks])


def _merge_exchange(count: int) -> Iterator[tuple[int, int]]:
    """Batcher's pairs for `count` values, in Knuth's notation."""
    top = (1 << (count - 1).bit_length()) // 2
    p = top
    while p:
        q, r, d = top, 0, p
        while d:
            yield from ((i, i + d) for i in range(count - d) if i & p == r)
            q, r, d = q // 2, p, q - p
        p //= 2


@lru_cache(maxsize=8)
def _network(count: int, ranks: tuple[int, ...]) -> Array:
    """The pairs on which the values at `ranks` depend, found by working back from the last step."""
    needed = set(ranks)
    kept = []
    for pair in reversed(list(_merge_exchange(count))):
        if not needed.isdisjoint(pair):
            needed.update(pair)
            kept.append(pair)
    return np.array(kept[::-1], np.uint16).reshape(-1, 2)


@kernel
def _select(quantiles: Array, samples: Array, directions: Array, steps: Array, ranks: Array, shares: Array) -> None:
    """Fill `quantiles`, taking `LANES` samples at a time. Value i of a lane's sample is held at i * LANES + lane."""
    rows, dimension, count = samples.shape
    columns = np.zeros((dimension, count * LANES), Single)
    keys = np.empty(count * LANES, np.int32)
    for first in range(0, rows, LANES):
        lanes = min(LANES, rows - first)
        for lane in range(lanes):
            for axis in range(dimension):
                for i in range(count):
                    columns[axis, i * LANES + lane] = samples[first + lane, axis, i]
        for direction in range(len(directions)):
            _project(keys, columns, directions[direction])
            _run_network(keys, steps)
            for level in range(len(shares)):
                for lane in range(lanes):
                    below = _value(keys[ranks[2 * level] * LANES + lane])
                    above = _value(keys[ranks[2 * level + 1] * LANES + lane])
                    quantiles[first + lane, direction, level] = below + shares[level] * (above - below)


@helper
def _project(keys: Array, columns: Array, direction: Array) -> None:
    """Store the keys of direction · columns."""
    for axis in range(len(direction)):
        weight = direction[axis]
        for k in range(len(keys)):
            keys[k] = _key(weight * columns[axis, k] + (_value(keys[k]) if axis else Single(0)))


@helper
def _run_network(keys: Array, steps: Array) -> None:
    for step in range(len(steps)):
        low, high = steps[step, 0] * _LANES, steps[step, 1] * _LANES
        for lane in range(_LANES):
            a, b = keys[low + lane], keys[high + lane]
            keys[low + lane], keys[high + lane] = min(a, b), max(a, b)


@helper
def _key(value: Single) -> np.int32:
    """An integer that sorts as the float does: its bits, with the order of the negative ones reversed.

    The network is several times faster on integers, since the compiler makes slow conditional stores for floats.
    """
    bits = Single(value).view(np.int32)
    return np.int32(bits ^ ((bits >> 31) & 0x7FFFFFFF))


@helper
def _value(key: np.int32) -> Single:
    """The inverse of `_key`."""
    return np.int32(key ^ ((key >> 31) & 0x7FFFFFFF)).view(Single)
