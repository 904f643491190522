"""Data too large, small or uneven for floating point are refused before a method can turn them into nonsense."""

import numpy as np

from stablefit.config.schema import Config
from stablefit.data.observations import Observations
from stablefit.errors import InputError

_SAMPLE = 20_000
# Variances and shape matrices hold the square of the interquartile range.
_WIDEST = 1e152
# In interquartile ranges, with room for differences and changes of axes.
_FARTHEST = 1e304
# Past this ratio of two columns' ranges, an angle has no digits left for the narrower one.
_MOST_UNEVEN = 1e13
# Summaries S1 to S6 simulate in single precision, so unstandardised data need a modest range and offset.
_WIDEST_SINGLE, _LARGEST_SINGLE_OFFSET = 1e15, 1e3


def check_magnitudes(config: Config, observations: Observations) -> None:
    values, names = observations.values, observations.columns
    # Halved, since the difference of two finite values can overflow.
    lower, median, upper = np.quantile(values[:: -(-len(values) // _SAMPLE)] / 2, [0.25, 0.5, 0.75], axis=0).tolist()
    spreads = [2 * (high - low) for low, high in zip(lower, upper, strict=True)]
    single = config.summary.name != "efficient" and not config.data.standardise
    for name, column, centre, spread in zip(names, values.T, median, spreads, strict=True):
        if not spread:
            # Each method has its own word on ties.
            return
        size = f"{name} has a median of {2 * centre:.3g} and an interquartile range of {spread:.3g}"
        if not 1 / _WIDEST <= spread <= _WIDEST:
            raise InputError(f"{size}, whose square double precision cannot hold; rescale the data")
        if abs(farthest := max(float(column.min()), float(column.max()), key=abs)) > _FARTHEST * spread:
            raise InputError(f"{size}, so its value {farthest:.3g} is too far out for double precision; remove it")
        if single and not max(1 / _WIDEST_SINGLE, abs(2 * centre) / _LARGEST_SINGLE_OFFSET) <= spread <= _WIDEST_SINGLE:
            raise InputError(f"{size}, too extreme for summary {config.summary.name}; set data.standardise to true")
    if config.model.family != "elliptical" and max(spreads) > _MOST_UNEVEN * min(spreads):
        wide, narrow = names[np.argmax(spreads)], names[np.argmin(spreads)]
        raise InputError(
            f"{wide} is over {_MOST_UNEVEN:g} times as wide as {narrow}, more than the angle of a mass can express; "
            "rescale one of them"
        )
