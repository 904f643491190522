"""Array types and weighted statistics that every layer shares."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

# A few single-precision arrays of this many elements fit in a core's L2 cache together.
BLOCK_ELEMENTS = 32_768
# Near the least positive double. It stands in for zero under a logarithm or a division.
TINY = 1e-300
# Near the largest double. It stands in for infinity where differences must stay finite.
HUGE = 1e300
# Added to a correlation matrix's diagonal: far above its rounding, and far below anything that matters.
_JITTER = 1e-10


def blocks(rows: int, row_size: int, elements: int = BLOCK_ELEMENTS) -> Iterator[slice]:
    """Split `rows` rows into slices of about `elements` elements."""
    step = max(1, elements // max(1, row_size))
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def normalised(log_weights: Array) -> Array:
    """Weights that sum to 1."""
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def effective_size(weights: Array) -> float:
    """How many equally weighted draws these are worth: (Σw)² / Σw²."""
    return float(weights.sum() ** 2 / (weights @ weights))


def weighted_covariance(rows: Array, weights: Array) -> Array:
    """The covariance of the columns, for weights that sum to 1."""
    centred = rows - weights @ rows
    return (centred.T * weights) @ centred


def weighted_quantile(values: Array, weights: Array, levels: ArrayLike) -> Array:
    """For each level, the least value at which the cumulative weight reaches it."""
    return np.quantile(values, np.asarray(levels), weights=weights, method="inverted_cdf")


def resample(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Indices by systematic resampling, in increasing order."""
    cumulative = np.cumsum(weights)
    spacing = cumulative[-1] / count
    marks = (rng.random() + np.arange(count)) * spacing
    # Rounding can put the last mark past the total.
    return np.searchsorted(cumulative, marks, side="right").clip(max=len(weights) - 1)


def generator(seed: int, *stream: int) -> np.random.Generator:
    """An independent stream for each (seed, *stream), whichever process asks for it."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=stream)))


def log_sum_exp(values: Array) -> Array:
    """log Σ exp over the last axis. SciPy's costs more to import and to call than a whole stage of a small fit."""
    peak = values.max(axis=-1, keepdims=True)
    peak = np.where(np.isfinite(peak), peak, 0)
    with np.errstate(divide="ignore"):
        return np.log(np.exp(values - peak).sum(axis=-1)) + peak[..., 0]


def covariance_root(covariance: Array) -> Array:
    """A Cholesky factor that exists even when the columns differ wildly in size or are collinear."""
    sd = np.sqrt(np.maximum(np.diag(covariance), TINY))
    correlation = covariance / sd / sd[:, None]
    return sd[:, None] * np.linalg.cholesky(correlation + _JITTER * np.eye(len(sd)))
