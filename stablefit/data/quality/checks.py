"""Simple tests of a column: whether it holds prices, is constant, or has autocorrelation, ties or wild values.

The tests use ranks and counts, so neither heavy tails nor units affect them.
"""

import calendar
import math
from collections.abc import Callable, Sequence
from enum import Enum, auto
from functools import lru_cache

import numpy as np

from stablefit.arrays import Array
from stablefit.data.table.raw_table import abridged, counted
from stablefit.data.time.times import weekdays
from stablefit.errors import InputError

Place = Callable[[int], str]
"""Given the position of a value, says where the user will find it in the source: a date or a line."""

_SAMPLE_SIZE = 20_000  # Gives a correlation to within 0.01.
_SMALL_STEP = 0.1  # Even monthly prices typically move by less than a tenth.
# The serial correlation of a random walk of n steps is nearly always within 50/n of 1, and usually within 30/n.
_WALK_BOUND = 50
_USUAL_WALK_BOUND = 30
_ALWAYS_A_WALK = 0.95  # A higher correlation counts as a walk, however long the series is.
# In standard errors. Independent values exceed 4.7 a few times in a million, and 3.3 once in 2,000.
_CERTAIN_SCORE = 4.7
_POSSIBLE_SCORE = 3.3
# Dated columns are often prices, so for them a weaker correlation is evidence enough.
_LIKELY_IF_DATED = 0.5
_POSSIBLE_IF_DATED = 0.1
_STRONG_CORRELATION = 0.3  # This much makes a location's true interval a third wider than the reported one.
_STRONG_SCORE = 5.5  # In standard errors. Chance does not reach it, even among hundreds of columns.
_TIED_SHARE = 0.05
_FEWEST_TIES = 5  # In a short sample, rounding alone can give fewer ties than this.
# A weekday is blamed for ties if it has this many, and they are this many times as common on it as on other days.
_FEWEST_WEEKDAY_TIES = 20
_WEEKDAY_EXCESS = 5
_COLUMNS_NAMED = 8  # When many columns share a warning, it names only the worst few.
_GAP = 1e9  # Even at α = 0.3, only one sample in 500 has such a gap between neighbours in its tail.
_JUMP = 50  # A hundredfold change of units, with room for a real move on the same day.


class Evidence(Enum):
    """How strongly a column looks like prices."""

    NONE = auto()
    POSSIBLE = auto()
    LIKELY = auto()
    CERTAIN = auto()


@lru_cache(maxsize=4)
def sample_rows(count: int) -> Array:
    """All rows, or a fixed random sample of a long series. A regular stride could keep landing on weekends."""
    if count <= _SAMPLE_SIZE:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, _SAMPLE_SIZE, replace=False))


def centred_ranks(values: Array) -> Array:
    """Ranks less their mean. Tied values share their average rank."""
    _, group, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[group] - len(values) / 2


def serial_correlation(values: Array) -> float:
    """Spearman's correlation of each value with the next."""
    rows = sample_rows(len(values) - 1)
    before = centred_ranks(values[rows])
    after = centred_ranks(values[rows + 1])
    spread = np.sqrt((before @ before) * (after @ after))
    return float(before @ after / spread) if spread else 0.0


def _chance_level(count: int, score: float) -> float:
    """The serial correlation that lies `score` standard errors above that of independent values, by Fisher's z."""
    return math.tanh(score / math.sqrt(count))


def moves_in_small_steps(values: Array) -> bool:
    """Whether the values are positive and typically close to the one before, as prices are."""
    if values.min() <= 0:
        return False
    rows = sample_rows(len(values) - 1)
    steps = np.log(values[rows + 1]) - np.log(values[rows])
    return bool(np.median(np.abs(steps)) < _SMALL_STEP)


def price_evidence(values: Array, dated: bool) -> Evidence:
    """How much the values behave like a random walk. Only a short series can fall between none and certain."""
    count = len(values)
    correlation = serial_correlation(values)
    walk_level = max(_chance_level(count, _CERTAIN_SCORE), 1 - _WALK_BOUND / count)
    if correlation > min(_ALWAYS_A_WALK, walk_level):
        return Evidence.CERTAIN
    if correlation < 1 - _USUAL_WALK_BOUND / count or not moves_in_small_steps(values):
        return Evidence.NONE
    if dated and correlation > _LIKELY_IF_DATED:
        return Evidence.LIKELY
    possible_level = _POSSIBLE_IF_DATED if dated else _chance_level(count, _POSSIBLE_SCORE)
    return Evidence.POSSIBLE if correlation > possible_level else Evidence.NONE


def is_constant(values: Array, tolerance: float = 0.0) -> bool:
    highest = float(values.max())
    return highest - float(values.min()) <= tolerance * abs(highest)


def refuse_constant(source: str, names: Sequence[str], values: Array, tolerance: float = 0.0) -> None:
    for name, column in zip(names, values.T, strict=True):
        if is_constant(column, tolerance):
            raise InputError(
                f"{source}: {name} is constant at {column.max():g}, so there is no spread to fit. "
                "Choose other data with --column."
            )


def autocorrelation_warning(names: Sequence[str], values: Array) -> str | None:
    least = max(_STRONG_CORRELATION, _chance_level(len(values), _STRONG_SCORE))
    correlations = zip(names, map(serial_correlation, values.T), strict=True)
    strong = [(name, correlation) for name, correlation in correlations if abs(correlation) > least]
    if not strong:
        return None
    if len(strong) == 1:
        ((name, correlation),) = strong
        fact = f"{name} has strong autocorrelation (rank correlation {correlation:.2f} with the previous value)"
    else:
        fact = f"{len(strong)} columns have strong autocorrelation: {_worst_first(strong, '.2f')}"
    return (
        f"{fact}. The fit assumes independent values: smoothing and trends tend to bias α upwards, and the intervals "
        "will be too narrow. Check --returns, or model the dependence with --ar."
    )


def _worst_first(figures: list[tuple[str, float]], number_format: str) -> str:
    ranked = sorted(figures, key=lambda named: -abs(named[1]))
    return abridged([f"{name} ({figure:{number_format}})" for name, figure in ranked], _COLUMNS_NAMED)


def commonest_value(values: Array) -> tuple[float, float]:
    """The value that occurs most often, and its share of all."""
    distinct, counts = np.unique(values[sample_rows(len(values))], return_counts=True)
    return distinct[counts.argmax()], counts.max() / counts.sum()


def ties_warning(names: Sequence[str], values: Array, dates: Array | None, returns: str) -> str | None:
    shares = []
    spikes = set()
    is_tied = np.zeros(len(values), bool)
    for name, column in zip(names, values.T, strict=True):
        commonest, share = commonest_value(column)
        if share >= _TIED_SHARE and round(share * len(column)) >= _FEWEST_TIES:
            shares.append((name, share))
            is_tied |= column == commonest
            spikes.add("zero returns" if commonest == 0 and returns != "none" else f"exactly {commonest + 0:g}")
    if not shares:
        return None
    what = spikes.pop() if len(spikes) == 1 else "equal"
    if len(shares) == 1:
        ((name, share),) = shares
        fact = f"{name} has many ties: {share:.0%} of its values are {what}"
    else:
        fact = f"{len(shares)} columns have many ties, with values that are {what}: {_worst_first(shares, '.0%')}"
    remedy = "Remove days without trading, or use data with more digits or a longer step."
    if dates is not None and (day := _weekday_of_ties(is_tied, dates)):
        remedy = f"They are commonest on {day}s. If the market is closed or very quiet then, remove those rows."
    return f"{fact}. A stable law has none, and a spike of them biases α and γ downwards. {remedy}"


def _weekday_of_ties(is_tied: Array, dates: Array) -> str | None:
    """The weekday on which the tied rows gather, if there is one. Rates that barely move on Sundays have one."""
    day_of_week = weekdays(dates)
    worst = int(np.bincount(day_of_week[is_tied]).argmax())
    on_day = day_of_week == worst
    if on_day.all() or np.count_nonzero(is_tied[on_day]) < _FEWEST_WEEKDAY_TIES:
        return None
    stands_out = is_tied[on_day].mean() > _WEEKDAY_EXCESS * is_tied[~on_day].mean()
    return calendar.day_name[worst] if stands_out else None


def outlier_warning(name: str, values: Array, place: Place) -> str | None:
    """Warns of a value a billion times as far out as the rest. One such value can drag α to its lower limit."""
    # The values are halved, since the difference of two finite values can overflow.
    sample = values[sample_rows(len(values))] / 2
    centre = np.median(sample)
    typical = np.median(np.abs(sample - centre))
    farthest = max(values.max() / 2 - centre, centre - values.min() / 2)
    if not typical or farthest / _GAP <= typical:
        return None
    distances = np.abs(values / 2 - centre)
    far = np.sort(distances[distances >= typical])
    if not (far[1:] / _GAP > far[:-1]).any():
        return None
    row = int(distances.argmax())
    return (
        f"{name} has the value {values[row]:g} at {place(row)}, over a billion times as far out as the rest. It biases "
        "α downwards. If it is a mistake or a code for a missing value, remove it."
    )


def jump_warning(name: str, levels: Array, place: Place) -> str | None:
    """Warns of a price that changes more than fiftyfold in one step. `splits.py` looks at smaller jumps."""
    if levels.min() <= 0:
        return None
    rises = levels[1:] / _JUMP > levels[:-1]
    falls = levels[:-1] / _JUMP > levels[1:]
    jumps = np.flatnonzero(rises | falls) + 1
    if not len(jumps):
        return None
    row = int(jumps[0])
    others = f", and {counted(len(jumps) - 1, 'more time')}" if len(jumps) > 1 else ""
    return (
        f"{name} jumps from {levels[row - 1]:g} to {levels[row]:g} on {place(row)}{others}. It was fitted as given. "
        "If that is a change of units, a split or a typing error, correct it: it biases α downwards."
    )
