"""A few quantiles of many short samples, by a sorting network.

A sorting network is a fixed list of pairs of positions (i, j). Putting the smaller value at i and the larger at j, for
each pair in turn, sorts any sample. The list does not depend on the values, so one vector instruction can do a step
for several samples at once, each in its own lane.

The network is Batcher's merge exchange (Knuth, The Art of Computer Programming, volume 3, Algorithm 5.2.2M), without
the steps that cannot affect the wanted ranks. Here each position holds a sorted group of four values. A step merges two
groups and leaves the smaller four at i. That sorts just as well, and writes to memory less often.
"""

from collections.abc import Iterator
from functools import lru_cache
from math import ceil

import numpy as np

from stablefit.arrays import Array
from stablefit.compiled.elementary import LANES, Single
from stablefit.compiled.kernels import helper, kernel
from stablefit.summaries.quantiles import Hazen

# The network's cost grows as n log²n. For longer samples, or with more empty lanes, NumPy's sort is as fast.
_MAX_NETWORK_COUNT = 500
_MIN_NETWORK_ROWS = LANES // 2

# An integer whose order matches that of the float it encodes.
Key = np.int32
Group = tuple[Key, Key, Key, Key]
_GROUP = 4
_LAST_KEY = np.iinfo(Key).max


def projected_quantiles(samples: Array, directions: Array, hazen: Hazen) -> Array:
    """The quantiles of (m, d, n) samples along (τ, d) directions, as an (m, τ, levels) array."""
    rows, _, count = samples.shape
    if samples.dtype != Single or count > _MAX_NETWORK_COUNT or rows < _MIN_NETWORK_ROWS:
        return np.stack([_by_sorting(samples, direction, hazen) for direction in directions], axis=1)
    quantiles = np.empty((rows, len(directions), len(hazen.shares)), Single)
    groups = ceil(count / _GROUP)
    steps = _network(groups, tuple((hazen.ranks // _GROUP).tolist()))
    samples, directions = np.ascontiguousarray(samples), np.ascontiguousarray(directions)
    keys = _aligned_keys(groups * _GROUP * LANES)
    _select(quantiles, samples, directions, hazen.ranks, hazen.shares, steps, keys, keys)
    return quantiles


def _aligned_keys(size: int) -> Array:
    """Workspace that starts on a 64-byte cache line, so that no vector straddles two lines."""
    spare = np.empty(size + 16, Key)
    return spare[-spare.ctypes.data % 64 // spare.itemsize :][:size]


def _by_sorting(samples: Array, direction: Array, hazen: Hazen) -> Array:
    projected = np.einsum("d,mdn->mn", direction, samples)
    projected.sort()
    return hazen.quantiles(projected[:, hazen.ranks])


def _merge_exchange(count: int) -> Iterator[tuple[int, int]]:
    """Batcher's pairs for `count` positions, in Knuth's notation."""
    top = (1 << (count - 1).bit_length()) // 2
    p = top
    while p:
        q, r, d = top, 0, p
        while d:
            yield from ((i, i + d) for i in range(count - d) if i & p == r)
            q, r, d = q // 2, p, q - p
        p //= 2


@lru_cache(maxsize=8)
def _network(count: int, wanted: tuple[int, ...]) -> Array:
    """The pairs on which the wanted positions depend, found by working back from the last step."""
    needed = set(wanted)
    kept = []
    for pair in reversed(list(_merge_exchange(count))):
        if not needed.isdisjoint(pair):
            needed.update(pair)
            kept.append(pair)
    return np.array(kept[::-1], np.uint16).reshape(-1, 2)


@kernel
def _select(
    quantiles: Array,
    samples: Array,
    directions: Array,
    ranks: Array,
    shares: Array,
    steps: Array,
    keys: Array,
    same: Array,
) -> None:
    """Fill `quantiles`, taking `LANES` samples at a time. Value i of a lane's sample is held at i * LANES + lane.

    `keys` is workspace, and `same` is that array again. A step reaches one group through each, so that the compiler
    tests once whether the groups overlap. Given one array it tests every pair of values, which doubles the time.
    """
    rows, dimension, count = samples.shape
    columns = np.zeros((dimension, count * LANES), Single)
    for first in range(0, rows, LANES):
        lanes = min(LANES, rows - first)
        for lane in range(lanes):
            for axis in range(dimension):
                for i in range(count):
                    columns[axis, i * LANES + lane] = samples[first + lane, axis, i]
        for direction in range(len(directions)):
            _project(keys, columns, directions[direction])
            _sort_within_groups(keys)
            _merge_groups(keys, same, steps)
            for level in range(len(shares)):
                for lane in range(lanes):
                    below = _value(keys[ranks[2 * level] * LANES + lane])
                    above = _value(keys[ranks[2 * level + 1] * LANES + lane])
                    quantiles[first + lane, direction, level] = below + shares[level] * (above - below)


@helper
def _project(keys: Array, columns: Array, direction: Array) -> None:
    """Store the keys of direction · columns. Spare places in the last group get a key that sorts last."""
    size = columns.shape[1]
    for axis in range(len(direction)):
        weight = direction[axis]
        for k in range(size):
            keys[k] = _key(weight * columns[axis, k] + (_value(keys[k]) if axis else Single(0)))
    for k in range(size, len(keys)):
        keys[k] = _LAST_KEY


@helper
def _sort_within_groups(keys: Array) -> None:
    for group in range(len(keys) // (_GROUP * LANES)):
        for lane in range(LANES):
            a, b, c, d = _load(keys, group, lane)
            _store(keys, group, lane, _merged_pairs(min(a, b), max(a, b), min(c, d), max(c, d)))


@helper
def _merge_groups(keys: Array, same: Array, steps: Array) -> None:
    """Each step is Batcher's merge: merge the values in even places, and those in odd places, then interleave."""
    for step in range(len(steps)):
        i, j = steps[step, 0], steps[step, 1]
        for lane in range(LANES):
            x, y = _load(keys, i, lane), _load(same, j, lane)
            even = _merged_pairs(x[0], x[2], y[0], y[2])
            odd = _merged_pairs(x[1], x[3], y[1], y[3])
            _store(keys, i, lane, (even[0], min(odd[0], even[1]), max(odd[0], even[1]), min(odd[1], even[2])))
            _store(same, j, lane, (max(odd[1], even[2]), min(odd[2], even[3]), max(odd[2], even[3]), odd[3]))


@helper
def _merged_pairs(a: Key, b: Key, c: Key, d: Key) -> Group:
    """All four in order, given a ≤ b and c ≤ d."""
    left, right = max(a, c), min(b, d)
    return min(a, c), min(left, right), max(left, right), max(b, d)


@helper
def _load(keys: Array, group: int, lane: int) -> Group:
    k = group * _GROUP * LANES + lane
    return keys[k], keys[k + LANES], keys[k + 2 * LANES], keys[k + 3 * LANES]


@helper
def _store(keys: Array, group: int, lane: int, values: Group) -> None:
    k = group * _GROUP * LANES + lane
    keys[k], keys[k + LANES], keys[k + 2 * LANES], keys[k + 3 * LANES] = values


@helper
def _key(value: Single) -> Key:
    """A float's bits, with the order of the negative ones reversed.

    The network is several times faster on integers, since the compiler makes slow conditional stores for floats.
    """
    bits = Single(value).view(Key)
    return Key(bits ^ ((bits >> 31) & _LAST_KEY))


@helper
def _value(key: Key) -> Single:
    """The inverse of `_key`."""
    return Key(key ^ ((key >> 31) & _LAST_KEY)).view(Single)
