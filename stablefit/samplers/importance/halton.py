"""Randomised quasi-Monte Carlo points: the sequence of Halton (1960), with a random shift.

Averages of smooth functions over these points vary far less than averages over independent uniform draws.
"""

from functools import lru_cache

import numpy as np

from stablefit.arrays import Array

# With larger bases, a few thousand points no longer fill each pair of coordinates evenly.
_BASES = (2, 3, 5, 7, 11, 13, 17, 19)


def shifted_halton(count: int, size: int, rng: np.random.Generator) -> Array:
    """The first points of Halton's sequence in up to eight dimensions, as (count, size).

    One random shift, modulo 1, makes each point uniform on the unit cube.
    """
    rounded_up = 2 ** count.bit_length()
    points = _halton(rounded_up, size)[:count] + rng.random(size)
    return points - np.floor(points)


@lru_cache(maxsize=16)
def _halton(count: int, size: int) -> Array:
    return np.column_stack([_van_der_corput(count, _BASES[axis]) for axis in range(size)])


def _van_der_corput(count: int, base: int) -> Array:
    """The van der Corput sequence: the integers 0, 1, 2, ... with their digits mirrored about the radix point."""
    sequence = np.zeros(1)
    while len(sequence) < count:
        last_digits = np.arange(base) / (base * len(sequence))
        sequence = (last_digits[:, None] + sequence).ravel()
    return sequence[:count]
