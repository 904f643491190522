"""Array types and weighted statistics that every layer shares."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

# A few single-precision arrays of this many elements fit in a core's L2 cache together.
BLOCK_ELEMENTS = 32_768


def blocks(rows: int, row_size: int, elements: int = BLOCK_ELEMENTS) -> Iterator[slice]:
    """Split `rows` rows into slices of about `elements` elements."""
    step = max(1, elements // max(1, row_size))
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def normalised(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def effective_size(weights: Array) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))


def weighted_covariance(rows: Array, weights: Array) -> Array:
    centred = rows - weights @ rows
    return (centred.T * weights) @ centred


def weighted_quantile(values: Array, weights: Array, levels: ArrayLike) -> Array:
    return np.quantile(values, np.asarray(levels), weights=weights, method="inverted_cdf")


def resample(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Indices by systematic resampling, in increasing order."""
    cumulative = np.cumsum(weights)
    return np.searchsorted(cumulative, (rng.random() + np.arange(count)) * (cumulative[-1] / count), side="right").clip(
        max=len(weights) - 1
    )
