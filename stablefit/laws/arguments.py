"""Validation of a law's parameters and of its methods' arguments. A bad value raises an error that names it."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from stablefit.arrays import Array
from stablefit.errors import InputError

Seed = int | np.random.Generator | None
Shape = int | Sequence[int] | None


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


def require(name: str, values: ArrayLike, is_valid: ArrayLike, rule: str) -> None:
    """Raise an `InputError` that quotes the first invalid value, if there is one."""
    if not np.all(is_valid):
        raise InputError(f"{name} must be {rule}, not {np.extract(np.logical_not(is_valid), values)[0]:.15g}")


def require_alpha(alpha: float | Array) -> None:
    require("alpha", alpha, (alpha > 0) & (alpha <= 2), "above 0 and at most 2")


def checked_alpha(value: float) -> float:
    alpha = finite_number("alpha", value)
    require_alpha(alpha)
    return alpha


def checked_positive(name: str, value: float) -> float:
    number = finite_number(name, value)
    require(name, number, number > 0, "above 0")
    return number


def checked_location(location: ArrayLike | None, dimension: int) -> Array:
    """The location as a vector. One number is repeated for every dimension, and None means the origin."""
    vector = finite_array("location", 0 if location is None else location)
    if vector.shape not in ((), (dimension,)):
        raise InputError(f"location needs {dimension} numbers, one for each dimension, not {vector.size}")
    return np.full(dimension, vector)


def sample_shape(n: Shape, law_shape: tuple[int, ...] = ()) -> tuple[int, ...]:
    """The shape of a sample, from a count, a shape, or None for one draw from each law."""
    if n is None:
        return law_shape
    shape = tuple(n) if isinstance(n, Sequence) and not isinstance(n, str) else (n,)
    if not all(isinstance(length, Integral) and length >= 0 for length in shape):
        raise InputError(f"the number of draws must be a whole number of at least 0, or a tuple of them, not {n!r}")
    aligned = zip(reversed(law_shape), reversed(shape), strict=False)
    if len(law_shape) > len(shape) or any(laws not in (1, draws) for laws, draws in aligned):
        raise InputError(
            f"parameters of shape {law_shape} do not broadcast to a sample of shape {shape}. For n draws from each "
            "of m laws, give parameters of shape (m, 1), such as alpha[:, None], and ask for the shape (m, n)."
        )
    return tuple(map(int, shape))


def sampling_generator(count: int, seed: Seed) -> np.random.Generator:
    """The generator for a call to `sample`, once both of its arguments are checked."""
    if not isinstance(count, Integral) or count < 0:
        raise InputError(f"the number of draws must be a whole number of at least 0, not {count!r}")
    return seeded_generator(seed)


def seeded_generator(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number of at least 0 or a NumPy Generator, not {seed!r}") from None
