"""The empirical characteristic function (ECF) on a grid of points t, with its mean and covariance under a law.

A vector of ECF values holds the real parts at every t, then the imaginary parts.
"""

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.laws.batches import Laws
from stablefit.laws.sphere import TURN

_PHASES_PER_BLOCK = 65_536


def empirical_cf(samples: Array, t: Array) -> Array:
    """(m, d, n) samples and (T, d) points to (m, 2T) values."""
    count, size = samples.shape[2], len(t)
    t, sums = t.astype(samples.dtype), np.zeros((len(samples), 2, size))
    for part in blocks(count, size, _PHASES_PER_BLOCK):
        ones = np.ones(part.stop - part.start, np.float32)
        for rows in blocks(len(samples), size * len(ones), _PHASES_PER_BLOCK):
            phases = (t @ samples[rows, :, part]).reshape(-1, len(ones))
            if phases.dtype != np.float32:
                # Whole turns go in double precision, so that the fast sine loses nothing on an outlier.
                phases = (phases - TURN * np.rint(phases / TURN)).clip(-TURN, TURN).astype(np.float32)
            sums[rows, 0] += (np.cos(phases) @ ones).reshape(-1, size)
            sums[rows, 1] += (np.sin(phases, out=phases) @ ones).reshape(-1, size)
    return sums.reshape(len(samples), -1) / count


def expected_cf(laws: Laws, t: Array) -> Array:
    """The ECF's mean under each law, in t's precision."""
    decay, phase = laws.log_cf(t)
    modulus = np.exp(-np.minimum(decay, 60))
    return np.hstack([modulus * np.cos(phase), modulus * np.sin(phase)])


def cf_covariance(law: Laws, t: Array) -> Array:
    """The covariance of one observation's cosines and sines under one law, by the product-to-sum formulas."""
    size = len(t)
    mean = expected_cf(law, t)[0]
    pairs = np.empty((2, 2, size, size))
    for rows in blocks(size, size):
        for values, sign in zip(pairs, (1, -1), strict=True):
            values[:, rows] = expected_cf(law, (t[rows, None] + sign * t).reshape(-1, t.shape[1])).reshape(2, -1, size)
    (cos_sum, sin_sum), (cos_gap, sin_gap) = pairs
    mixed = sin_sum - sin_gap
    return np.block([[cos_gap + cos_sum, mixed], [mixed.T, cos_gap - cos_sum]]) / 2 - np.outer(mean, mean)
