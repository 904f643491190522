"""Checks on the numbers that define a law. A bad value is refused by name, never clamped."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from stablefit.arrays import Array
from stablefit.errors import InputError

Seed = int | np.random.Generator | None


def finite_array(name: str, values: ArrayLike) -> Array:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numeric, not {values!r}") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, not {values!r}")
    return array


def finite_number(name: str, value: float) -> float:
    array = finite_array(name, value)
    if array.ndim:
        raise InputError(f"{name} must be one number, not {value!r}")
    return float(array)


def checked_alpha(value: float) -> float:
    alpha = finite_number("alpha", value)
    if not 0 < alpha <= 2:
        raise InputError(f"alpha must be above 0 and at most 2, not {value}")
    return alpha


def checked_positive(name: str, value: float) -> float:
    number = finite_number(name, value)
    if number <= 0:
        raise InputError(f"{name} must be above 0, not {value}")
    return number


def checked_location(location: ArrayLike | None, dimension: int) -> Array:
    """A vector from a vector, from one number for all dimensions, or from None for the origin."""
    vector = finite_array("location", 0 if location is None else location)
    if vector.shape not in ((), (dimension,)):
        raise InputError(f"location needs {dimension} numbers, one for each dimension, not {vector.size}")
    return np.full(dimension, vector)


def sampling_generator(count: int, seed: Seed) -> np.random.Generator:
    """The generator for a call to `sample`, once both of its arguments are checked."""
    if not isinstance(count, Integral) or count < 0:
        raise InputError(f"the number of draws must be a whole number of at least 0, not {count!r}")
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number of at least 0 or a NumPy Generator, not {seed!r}") from None
