"""A double-precision logarithm for kernels, which the compiler can apply to several values at once.

A likelihood sums thousands of logarithms of numbers in any units, so single precision has too few digits and too
small a range.
"""

import numpy as np

from stablefit.compiled.kernels import helper

_FRACTION_BITS = 52
_ROOT_HALF_BITS = np.float64(np.sqrt(0.5)).view(np.int64)
_LEAST_NORMAL = np.finfo(float).tiny
_LOG_2 = np.log(2)
# log m = 2 (s + s³/3 + s⁵/5 + ...), where s = (m - 1) / (m + 1). These are the coefficients, highest power first.
_SERIES = tuple(2 / power for power in range(13, 0, -2))


@helper
def log(x: float) -> float:
    """log x, to a relative error of 2e-12. It is infinite at infinity, and NaN below the least normal number."""
    # Write x = 2ᵉ m, with m between 1/√2 and √2.
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> _FRACTION_BITS
    m = np.int64(bits - (exponent << _FRACTION_BITS)).view(np.float64)
    s = (m - 1) / (m + 1)
    series = 0.0
    for coefficient in _SERIES:
        series = series * (s * s) + coefficient
    value = _LOG_2 * float(np.int32(exponent)) + s * series
    value = value if x < np.inf else x
    return float(value if x >= _LEAST_NORMAL else np.nan)
