"""The empirical characteristic function (ECF) on a grid of points t, with its mean and covariance under a law.

The ECF of x₁, ..., xₙ is the mean of exp(i t · xⱼ). Its expectation is the law's characteristic function
φ(t) = exp(-decay + i phase), and its covariance follows from φ(s + t) and φ(s - t) (Feuerverger and McDunnough, 1981).
A vector of ECF values holds the real parts at every t, then the imaginary parts.

This module is plain NumPy, since a default fit uses it and should not wait for Numba to load.
"""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.laws.batches import Laws
from stablefit.laws.multi.sphere import TURN

# The number of radii in a grid whose radii double from one to the next.
OCTAVES = 4
# Bounds on the decay. It is zero in a direction orthogonal to planar data, and can be huge for a poor reference law.
_LEAST_DECAY = 1e-3
_MAX_DECAY = 8.0
# Decays are capped here, since exp(-decay) would soon be subnormal in single precision, which is slow.
_VANISHING_DECAY = 60


def empirical_cf(samples: Array, t: Array) -> Array:
    """The ECF of (m, d, n) samples at (T, d) points, as (m, 2T) values.

    If the points form `OCTAVES` runs, each twice the one before, the double-angle formulas replace most of the sines.
    """
    octaves = OCTAVES if _doubles(t) else 1
    first = t[: len(t) // octaves].astype(samples.dtype)
    count = samples.shape[2]
    sums = np.zeros((len(samples), 2, octaves, len(first)))
    for part in blocks(count, len(first)):
        length = part.stop - part.start
        for rows in blocks(len(samples), len(first) * length):
            _add_sums(sums[rows], (first @ samples[rows, :, part]).reshape(-1, length))
    sums[:, 1] *= 2.0 ** np.arange(octaves)[:, None]
    return sums.reshape(len(samples), -1) / count


def _doubles(t: Array) -> bool:
    run = len(t) // OCTAVES
    return run * OCTAVES == len(t) and np.array_equal(t[run:], 2 * t[:-run])


def _add_sums(sums: Array, phases: Array) -> None:
    """Add each row's sums of cosines and sines to `sums` (m, 2, octaves, points). Sines are divided by 2^octave."""
    _, _, octaves, points = sums.shape
    if phases.dtype != np.float32:
        # Remove multiples of 2π in double precision first, or an outlier's phase would be lost to rounding.
        phases = (phases - TURN * np.rint(phases / TURN)).clip(-TURN, TURN).astype(np.float32)
    ones = np.ones(phases.shape[1], np.float32)
    cosines = np.cos(phases)
    sines = np.sin(phases, out=phases)
    for octave in range(octaves):
        if octave:
            sines *= cosines
            cosines *= cosines
            cosines *= 2
            cosines -= 1
        sums[:, 0, octave] += (cosines @ ones).reshape(-1, points)
        sums[:, 1, octave] += (sines @ ones).reshape(-1, points)


def expected_cf(laws: Laws, t: Array) -> Array:
    """The ECF's mean under each law, in t's precision."""
    decay, phase = laws.log_cf(t)
    modulus = np.exp(-np.minimum(decay, _VANISHING_DECAY))
    return np.hstack([modulus * np.cos(phase), modulus * np.sin(phase)])


def cf_covariance(law: Laws, t: Array) -> Array:
    """The covariance of one observation's cosines and sines under one law, by the product-to-sum formulas."""
    size = len(t)
    mean = expected_cf(law, t)[0]
    pairs = np.empty((2, 2, size, size))
    for rows in blocks(size, size):
        for values, sign in zip(pairs, (1, -1), strict=True):
            combined = (t[rows, None] + sign * t).reshape(-1, t.shape[1])
            values[:, rows] = expected_cf(law, combined).reshape(2, -1, size)
    (cos_sum, sin_sum), (cos_gap, sin_gap) = pairs
    mixed = sin_sum - sin_gap
    return np.block([[cos_gap + cos_sum, mixed], [mixed.T, cos_gap - cos_sum]]) / 2 - np.outer(mean, mean)


@dataclass(frozen=True)
class LogScale:
    """The transform of a characteristic function to (-D log(decay / D), phase - P), for a reference law's D and P.

    As in the regression estimator of Koutrouvelis (1980), the log decay and the phase are nearly linear in α, log γ and
    the location. Without the transform, curvature moves a posterior mean by half an sd at n = 200.
    """

    decay: Array
    phase: Array

    @classmethod
    def near(cls, law: Laws, t: Array) -> "LogScale":
        decay, phase = law.log_cf(t)
        return cls(np.minimum(decay[0], _MAX_DECAY), phase[0])

    def of(self, decay: Array, phase: Array) -> Array:
        reference = (self.decay + _LEAST_DECAY).astype(decay.dtype)
        log_decay = -reference * np.log((decay + _LEAST_DECAY) / reference)
        return np.hstack([log_decay, phase - self.phase.astype(phase.dtype)])

    def of_ecf(self, ecf: Array) -> Array:
        values = _complex(ecf)
        return self.of(np.abs(np.log(np.abs(values))), self.phase + np.angle(values * np.exp(-1j * self.phase)))

    def tangent(self, ecf: Array) -> Array:
        """`of_ecf` linearised about the reference law. It stays unbiased where the ECF is mostly noise."""
        relative = _complex(ecf) / self._reference - 1
        return np.concatenate([relative.real, relative.imag])

    def tangent_to_ecf(self) -> Array:
        """The matrix that maps a row of errors in `tangent` to errors in the ECF."""
        real = np.diag(self._reference.real)
        imaginary = np.diag(self._reference.imag)
        return np.block([[real, imaginary], [-imaginary, real]])

    @property
    def _reference(self) -> Array:
        return np.exp(-self.decay + 1j * self.phase)


def _complex(ecf: Array) -> Array:
    real, imaginary = np.split(ecf, 2, axis=-1)
    return real + 1j * imaginary
