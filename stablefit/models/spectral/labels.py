"""Undo label switching: permute each draw's masses to match those of a reference draw, the pivot.

Each mass is represented by a vector. The best permutation maximises the sum of the inner products with the pivot's
vectors, which is a linear assignment problem. For opposite pairs, the sign of each vector is free too.
"""

from functools import cache
from itertools import permutations

import numpy as np

from stablefit.arrays import Array

# A pivot only has to tell the masses apart, so a few draws and a few rounds of matching suffice.
_DRAWS_PER_MASS = 100
_REFINEMENTS = 3
# Up to this many masses, scoring every permutation in one matrix product is faster than an assignment solver.
_ENUMERATED_UP_TO = 5


def matching(vectors: Array, pivot: Array, either_sign: bool) -> tuple[Array, Array]:
    """The permutation and signs that bring each draw's vectors closest to the pivot's.

    `vectors` has shape (draws, k, d), `pivot` (k, d), and both results (draws, k).
    """
    products = (vectors.reshape(-1, pivot.shape[1]) @ pivot.T).reshape(len(vectors), -1, len(pivot)).swapaxes(1, 2)
    gains = np.nan_to_num(np.abs(products) if either_sign else products)
    order = _best_orders(gains)
    opposed = np.take_along_axis(products, order[:, :, None], axis=2)[:, :, 0] < 0
    return order, np.where(opposed & either_sign, -1.0, 1.0)


def _best_orders(gains: Array) -> Array:
    if (size := gains.shape[1]) <= _ENUMERATED_UP_TO:
        orders, indicators = _all_orders(size)
        return orders[(gains.reshape(len(gains), -1) @ indicators).argmax(axis=1)]
    from scipy.optimize import linear_sum_assignment

    return np.array([linear_sum_assignment(gain, maximize=True)[1] for gain in gains])


@cache
def _all_orders(size: int) -> tuple[Array, Array]:
    orders = np.array(list(permutations(range(size))))
    return orders, np.eye(size)[orders].reshape(len(orders), -1).T


def reordered(vectors: Array, order: Array, signs: Array) -> Array:
    return np.take_along_axis(vectors, order[:, :, None], axis=1) * signs[:, :, None]


def find_pivot(vectors: Array, weights: Array, either_sign: bool) -> Array:
    """Start from the draw of largest weight. Then repeatedly match a subsample to the pivot, and take its mean."""
    chosen = np.searchsorted(np.cumsum(weights), np.linspace(0.001, 0.999, _DRAWS_PER_MASS * vectors.shape[1]))
    pivot = vectors[weights.argmax()]
    vectors = vectors[chosen]
    for _ in range(_REFINEMENTS):
        pivot = reordered(vectors, *matching(vectors, pivot, either_sign)).mean(axis=0)
    return pivot
