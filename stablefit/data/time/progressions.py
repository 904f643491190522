"""Telling a column that counts rows or keeps time from a measurement, by how its values advance.

Such a column must not be fitted, and a name alone does not identify it.
"""

import re

import numpy as np

from stablefit.arrays import Array
from stablefit.data.table.names import fold

_INDEX_NAME = re.compile(r"|unnamed 0|index|idx|id|i|n|no|nr|row|obs|observation|t|time|step|day|year|period|sample")
_TIME_NAME = re.compile(
    r"time|stamp|epoch|unix|elapsed|millis|zeit|\b(t|ts|s|ms|secs?|seconds?|dates?|days?|years?|temps|tiempo|tempo)\b"
)
_LARGEST_COUNT = 1e19  # Past 64-bit integers.
_FEWEST_DISTINCT = 5  # A column with fewer distinct values is a dummy variable.
_MOSTLY = 0.9  # The share of steps that must agree. A clock may pause, or restart for the next series.
_JITTER = 0.3  # How much a clock's step may vary, as a share of it. A rising price index varies far more.
_STRAY_STEPS = 2  # How many steps a clock may be from its schedule, through rounding and jitter.
# Kolmogorov's statistic √n D for random arrivals passes this once in 1,500 samples.
_KOLMOGOROV_BOUND = 2


def is_time_name(name: str) -> bool:
    """Whether a name suggests time. That is only a hint: the values must also advance as time does."""
    return _TIME_NAME.search(fold(name)) is not None


def is_whole(values: Array) -> bool:
    return bool((values == np.floor(values)).all())


def is_monotone(values: Array) -> bool:
    return bool((values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all())


def is_sorted_sample(values: Array) -> bool:
    """Whether every column of an (n, d) array is sorted by size, and is not a count. No price moves only one way."""
    return all(is_monotone(column) and not is_evenly_spaced(column) for column in values.T)


def direction(values: Array) -> int:
    """1 if nearly every change is a rise, -1 if nearly every change is a fall, else 0."""
    rises = np.count_nonzero(values[1:] > values[:-1])
    falls = np.count_nonzero(values[1:] < values[:-1])
    if rises + falls < _FEWEST_DISTINCT - 1 or max(rises, falls) < _MOSTLY * (rises + falls):
        return 0
    return 1 if rises > falls else -1


def _is_countable(values: Array) -> bool:
    return len(values) >= 3 and bool((np.abs(values) < _LARGEST_COUNT).all())


def is_evenly_spaced(values: Array) -> bool:
    if not _is_countable(values):
        return False
    steps = np.diff(values)
    return bool(steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-6, atol=0))


def is_row_label(values: Array, name: str, has_header: bool) -> bool:
    """Whether a first column numbers the rows: it is unnamed or named like "id", and rises or is a shuffled count."""
    if not _is_countable(values) or not _INDEX_NAME.fullmatch(fold(name)):
        return False
    steps = np.diff(values)
    rises = bool((steps > 0).all())
    if not has_header:
        return rises and is_whole(values) and bool(np.median(steps) == 1)
    is_shuffled_count = not name and is_whole(values) and len(np.unique(values)) == len(values)
    return rises or is_shuffled_count


def is_named_clock(values: Array, name: str) -> bool:
    values = values[~np.isnan(values)]
    return is_time_name(name) and is_monotone(values) and direction(values) != 0


def is_stopwatch(values: Array) -> bool:
    """Whether the values look like elapsed time.

    They do if they stay close to a straight line, if nearly all their steps are alike, or if they start near zero and
    are spread as evenly as the arrivals of a Poisson process.
    """
    values = values[~np.isnan(values)]
    if not _is_countable(values) or len(np.unique(values)) < _FEWEST_DISTINCT:
        return False
    span = abs(values[-1] - values[0])
    stray = np.abs(values - np.linspace(values[0], values[-1], len(values))).max()
    if stray < _STRAY_STEPS * span / len(values) and direction(values) != 0:
        return True
    if not is_monotone(values):
        return False
    steps = np.abs(np.diff(values))
    usual_step = np.median(steps)
    if np.mean(np.abs(steps - usual_step) < _JITTER * usual_step) >= _MOSTLY:
        return True
    starts_near_zero = 0 <= values.min() < span / 4
    return bool(starts_near_zero and stray < _KOLMOGOROV_BOUND * span / np.sqrt(len(values)))
