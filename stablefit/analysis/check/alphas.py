"""Each column's own α, whether the columns share one, and whether the fit's joint α is like it.

A stable law has log(-log |φ(t)|) = α log |t| + constant. So α is the slope of that line between two frequencies, with
the sample's characteristic function in place of φ (Press, 1972).
"""

from dataclasses import dataclass
from math import ceil, hypot, log, sqrt

import numpy as np

from stablefit.analysis.significance import two_sided_p
from stablefit.arrays import Array

# With fewer rows the estimates are not yet normal. More rows would add time, and no useful power.
_LEAST_ROWS = 200
_MOST_ROWS = 100_000
# The two frequencies, for a column in units of half its interquartile range.
_LOW_FREQUENCY = 0.2
_HIGH_FREQUENCY = 0.9
# Columns that are copies of each other differ by rounding alone.
_LEAST_ERROR = 1e-3
# Among many columns a few estimates stray by chance, so this share at each end is left out of their range.
_STRAY_SHARE = 0.1
# Near α = 2 a sample with no large value understates its own error, so the joint α is always allowed this much.
_LEAST_JOINT_ERROR = 0.02


@dataclass(frozen=True)
class OwnAlphas:
    estimates: Array
    errors: Array
    pair: tuple[int, int]
    """The columns that differ most clearly, the smaller α first."""
    p: float
    """Of that difference, allowing for all pairs."""
    mean_error: float
    """The standard error of the estimates' mean."""

    @property
    def usual_range(self) -> tuple[float, float]:
        ordered = np.sort(self.estimates)
        strays = int(_STRAY_SHARE * len(ordered))
        return float(ordered[strays]), float(ordered[-1 - strays])


@dataclass(frozen=True)
class JointAlpha:
    estimate: float
    p: float
    """Of its distance from the mean of the columns' own. It is 1 within their usual range."""


def own_alphas(standardised: Array) -> OwnAlphas | None:
    """Press's (1972) estimator, for columns in units of half their interquartile range. None if it is undefined.

    The errors come from each observation's influence, so they allow for any dependence between the columns.
    """
    n, dimension = standardised.shape
    if dimension < 2 or n < _LEAST_ROWS:
        return None
    sample = standardised[:: ceil(n / _MOST_ROWS)]
    low, low_influence = _log_decay(_LOW_FREQUENCY * sample)
    high, high_influence = _log_decay(_HIGH_FREQUENCY * sample)
    span = log(_HIGH_FREQUENCY / _LOW_FREQUENCY)
    estimates = (high - low) / span
    influence = (high_influence - low_influence) / span
    covariance = influence.T @ influence / len(sample) ** 2
    if not (np.isfinite(estimates).all() and np.isfinite(covariance).all()):
        return None
    pair, p = _clearest_difference(estimates, covariance)
    return OwnAlphas(estimates.clip(0, 2), np.sqrt(np.diag(covariance)), pair, p, sqrt(covariance.mean()))


def joint_alpha(estimate: float, error: float, own: OwnAlphas) -> JointAlpha:
    """A cautious test: the two estimates' errors are positively correlated, so their variances' sum is too large."""
    low, high = own.usual_range
    if low <= estimate <= high:
        return JointAlpha(estimate, 1.0)
    distance = estimate - own.estimates.mean()
    return JointAlpha(estimate, two_sided_p(distance / hypot(error, own.mean_error, _LEAST_JOINT_ERROR)))


def _clearest_difference(estimates: Array, covariance: Array) -> tuple[tuple[int, int], float]:
    dimension = len(estimates)
    variances = np.diag(covariance)
    errors = np.sqrt(np.maximum(variances[:, None] + variances - 2 * covariance, _LEAST_ERROR**2))
    scores = (estimates[:, None] - estimates) / errors
    larger, smaller = divmod(int(scores.argmax()), dimension)
    pairs = dimension * (dimension - 1) / 2
    return (smaller, larger), min(pairs * two_sided_p(scores.max()), 1.0)


def _log_decay(angles: Array) -> tuple[Array, Array]:
    """log(-log |cf|) of each column, which is linear in log t with slope α, and each observation's influence on it."""
    cosines = np.cos(angles)
    sines = np.sin(angles)
    real = cosines.mean(axis=0)
    imaginary = sines.mean(axis=0)
    square = real**2 + imaginary**2
    decay = -np.log(square) / 2
    influence = (1 - (real * cosines + imaginary * sines) / square) / decay
    return np.log(decay), influence
