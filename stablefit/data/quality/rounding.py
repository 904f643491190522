"""How finely values were recorded."""

import numpy as np

from stablefit.arrays import Array

_SINGLE_PRECISION_DIGITS = 7  # Finer rounding than this is of no consequence here.
_SAMPLE_SIZE = 200  # Among this many values, some use their last digit.


def rounding_step(values: Array, at: Array) -> Array:
    """The smallest step that `values` could record near each of `at`.

    It allows both for a fixed number of decimals and for a fixed number of significant digits.
    """
    sample = np.abs(values[:: len(values) // _SAMPLE_SIZE + 1])
    sample = sample[(sample > 1e-300) & (sample < 1e300)]
    if not len(sample):
        return np.ones(np.shape(at))
    exponents = _exponents(sample)
    mantissas = np.round(sample / 10.0**exponents * 10 ** (_SINGLE_PRECISION_DIGITS - 1))
    trailing_zeros = sum((mantissas % 10**place == 0).astype(int) for place in range(1, _SINGLE_PRECISION_DIGITS))
    digits = _SINGLE_PRECISION_DIGITS - np.asarray(trailing_zeros)
    last_decimal = (exponents - digits + 1).min()
    last_digit = _exponents(np.abs(at)) - digits.max() + 1
    return 10.0 ** np.maximum(last_decimal, last_digit)


def _exponents(values: Array) -> Array:
    return np.floor(np.log10(values))
