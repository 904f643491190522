"""Refuses data that are too large, too small or too unequal in scale for floating-point arithmetic."""

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.methods.setup import Setup
from stablefit.models.parameters import Role

# Enough rows for rough quartiles.
_SAMPLE = 20_000
# The largest interquartile range, and the inverse of the smallest. Variances and shape matrices hold its square.
_WIDEST = 1e152
# The largest value, in interquartile ranges. It leaves room for differences and rotations before overflow.
_FARTHEST = 1e304
# Beyond this ratio of two columns' spreads, a mass's angle has too few digits to describe the narrower column.
_MOST_UNEVEN = 1e13
# Summaries S1 to S6 simulate in single precision, which limits the spread of unstandardised data, and their median in
# units of that spread.
_WIDEST_SINGLE = 1e15
_LARGEST_SINGLE_OFFSET = 1e3


def check_magnitudes(setup: Setup) -> None:
    names = setup.observations.columns
    sample = setup.values[:: -(-len(setup.values) // _SAMPLE)]
    # Halved, since the difference of two finite values can overflow.
    lower, median, upper = np.quantile(sample / 2, [0.25, 0.5, 0.75], axis=0).tolist()
    spreads = [2 * (high - low) for low, high in zip(lower, upper, strict=True)]
    if not all(spreads):
        # A zero interquartile range is reported later, by the method.
        return
    for name, column, half_centre, spread in zip(names, setup.values.T, median, spreads, strict=True):
        _check_column(setup, name, column, 2 * half_centre, spread)
    if setup.model.indices(Role.ANGLE) and max(spreads) > _MOST_UNEVEN * min(spreads):
        raise InputError(
            f"{names[np.argmax(spreads)]} is over {_MOST_UNEVEN:g} times as wide as {names[np.argmin(spreads)]}, "
            "more than the angle of a mass can express; rescale one of them"
        )


def _check_column(setup: Setup, name: str, column: Array, centre: float, spread: float) -> None:
    size = f"{name} has a median of {centre:.3g} and an interquartile range of {spread:.3g}"
    if not 1 / _WIDEST <= spread <= _WIDEST:
        raise InputError(f"{size}, whose square double precision cannot hold; rescale the data")
    farthest = max(float(column.min()), float(column.max()), key=abs)
    if abs(farthest) > _FARTHEST * spread:
        raise InputError(f"{size}, so its value {farthest:.3g} is too far out for double precision; remove it")
    if setup.summary.efficient or setup.standardise:
        return
    least_spread = max(1 / _WIDEST_SINGLE, abs(centre) / _LARGEST_SINGLE_OFFSET)
    if not least_spread <= spread <= _WIDEST_SINGLE:
        raise InputError(f"{size}, too extreme for summary {setup.summary.name}; set data.standardise to true")
