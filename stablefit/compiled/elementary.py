"""Single-precision logarithms, exponentials and polynomials for kernels.

A compiled loop that calls the C library's `log` or `exp` handles one value at a time. These helpers use only arithmetic
and the bits of the exponent, so the compiler can apply them to eight or more values at once. Every constant is a
`float32`, since one double would turn the whole expression into double precision.
"""

from collections.abc import Callable

import numpy as np

from stablefit.arrays import Array
from stablefit.compiled.kernels import helper

Single = np.float32
Coefficients = tuple[Single, ...]

ONE = Single(1)
# A kernel that treats several samples side by side takes this many: a few vector registers' worth.
LANES = 32

_FRACTION_BITS = 23
_EXPONENT_BIAS = 127
_ROOT_HALF_BITS = Single(np.sqrt(0.5)).view(np.int32)
# 2 to these powers is stored as zero and as infinity.
_LEAST_POWER = Single(-_EXPONENT_BIAS)
_GREATEST_POWER = Single(_EXPONENT_BIAS + 1)
# Adding this rounds a small number to an integer, and leaves that integer plus the bias in the sum's lowest bits.
_ROUNDER = Single(1.5 * 2**_FRACTION_BITS + _EXPONENT_BIAS)


def interpolating(function: Callable[[Array], Array], low: float, high: float, degree: int) -> Coefficients:
    """The polynomial that matches a function at the Chebyshev nodes of [low, high], highest power first."""
    nodes = np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))
    x = low + (high - low) * (nodes + 1) / 2
    return tuple(np.polyfit(x, function(x), degree).astype(Single))


# log₂ m = (2 / log 2) artanh s, where s = (m - 1) / (m + 1). This is that over s, as a function of s², for m up to √2.
_LOG2 = interpolating(lambda square: 2 / np.log(2) * np.arctanh(square**0.5) / square**0.5, 0, (3 - 8**0.5) ** 2, 2)
_EXP2 = interpolating(np.exp2, -0.5, 0.5, 5)


@helper
def polynomial(coefficients: Coefficients, x: Single) -> Single:
    """Horner's rule."""
    value = coefficients[0]
    for index in range(1, len(coefficients)):
        value = value * x + coefficients[index]
    return value


@helper
def log2(x: Single) -> Single:
    """log₂ x, to a relative error of 4e-7. x must be positive and finite, and not subnormal."""
    # Write x = 2ᵉ m, with m between 1/√2 and √2.
    bits = Single(x).view(np.int32)
    exponent = np.int32(np.int32(bits - _ROOT_HALF_BITS) >> _FRACTION_BITS)
    m = np.int32(bits - (exponent << _FRACTION_BITS)).view(Single)
    s = (m - ONE) / (m + ONE)
    return Single(exponent) + s * polynomial(_LOG2, s * s)


@helper
def exp2(x: Single) -> Single:
    """2ˣ, to a relative error of 3e-7. It is zero below x = -126.5 and infinite above 127.5, and NaN stays NaN."""
    x = _LEAST_POWER if x < _LEAST_POWER else x
    x = _GREATEST_POWER if x > _GREATEST_POWER else x
    # Write x = k + f, with k an integer and |f| ≤ 1/2. Then 2ᵏ is the number whose exponent's bits are k + bias.
    rounded = Single(x + _ROUNDER)
    two_to_k = np.int32(rounded.view(np.int32) << _FRACTION_BITS).view(Single)
    return two_to_k * polynomial(_EXP2, x - (rounded - _ROUNDER))
