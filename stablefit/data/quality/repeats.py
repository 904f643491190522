"""Finds the rows on which nothing was observed: halts, dropouts, and days on which a market was closed.

Such rows are usually filled with the last price, or with zero. A continuous law gives exact repeats no probability, so
a likelihood can grow without bound by shrinking its scale onto them. They are therefore found here, once, before any
model sees the data. There are three patterns:

1. A closed weekday: a column stands still on nearly every Saturday, say, and moves on other days.
2. A halt: a run of unchanged values in one column that is far too long for how often that column repeats.
3. A holiday: a row in which most columns are unchanged, if such rows are far too many to be chance or rounding.

A quiet or coarsely quoted series repeats often, so each pattern is judged against the series' own repeats.
"""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.data.quality.checks import commonest_value, sample_rows
from stablefit.data.time.times import weekdays

_FEWEST_WEEKS = 8
_CLOSED_WEEKDAY_SHARE = 0.9  # Of a weekday's rows. A few may move, as when a source corrects Friday's price.
_OPEN_WEEKDAY_SHARE = 0.5  # A column that repeats more often than this on its other days is merely quiet.

_SHORTEST_HALT = 3
_SHORTEST_HELD_VALUE = 10  # A value other than zero may recur a few times for its own reasons, as a price tag does.
_HALT_CHANCE = 1e-3  # The expected number of chance runs that are taken for halts, in a whole table.
_NEARBY_MOVES = (8, 40)  # How often a series repeats is also measured over this many moves on each side of a run.
_FEWEST_SHORT_RUNS = 10  # Fewer say too little about how often a run goes on.
_MOST_PERSISTENCE = 0.9

# Holidays are at least this many times as common as chance or rounding would make such rows. Part holidays need more,
# since several majorities are tried, and since they do less harm.
_WHOLE_HOLIDAY_EXCESS = 2.5
_PART_HOLIDAY_EXCESS = 5
_FEWEST_HOLIDAY_CELLS = 20  # Beyond that excess. One row of 20 unchanged columns is enough, or ten rows of two.
# As shares of the rows. With more, standing still is what these columns normally do.
_MOST_PART_HOLIDAYS = 0.5
_MOST_WHOLE_HOLIDAYS = 0.8
_TICK_ROWS = 64  # A tick is the smallest move in this many rows. As a share of the price, it drifts with the price.


@dataclass(frozen=True)
class Halt:
    """Rows `start` to `stop - 1` of one column."""

    column: int
    start: int
    stop: int


@dataclass(frozen=True)
class Repeats:
    closed_weekdays: Array
    """A mask of shape (n, d): the cells that repeat because their column never moves on that day of the week."""
    halts: tuple[Halt, ...]
    holidays: Array
    """A mask over the rows."""
    holiday_columns: int | None = None
    """The fewest unchanged columns that make a row a holiday, if there are holidays."""

    @property
    def rows(self) -> Array:
        """A mask of all the rows that hold no observation of some column."""
        rows = self.closed_weekdays.any(axis=1) | self.holidays
        for halt in self.halts:
            rows[halt.start : halt.stop] = True
        return rows


def find_repeats(values: Array, dates: Array | None, are_changes: bool) -> Repeats:
    """`values` has shape (n, d), oldest first. They `are_changes` if they were computed from prices or levels."""
    unchanged = unchanged_cells(values, are_changes)
    closed = _closed_weekdays(unchanged, dates)
    repeats = Repeats(closed, (), np.zeros(len(values), bool))
    if not unchanged.any():
        return repeats

    open_rows = np.flatnonzero(~repeats.rows)
    halts = []
    for column in range(values.shape[1]):
        runs = _long_runs(unchanged[open_rows, column], values.size)
        if runs and not are_changes:
            runs = _without_real_runs(runs, values[open_rows, column])
        halts += [Halt(column, int(open_rows[start]), int(open_rows[stop - 1]) + 1) for start, stop in runs]
    repeats = Repeats(closed, tuple(halts), repeats.holidays)
    if values.shape[1] == 1:
        return repeats  # In one column a holiday looks like any other day without a move.

    others = ~repeats.rows
    least = _holiday_columns(values[others], unchanged[others], are_changes)
    if least is None:
        return repeats
    return Repeats(closed, repeats.halts, others & (unchanged.sum(axis=1) >= least), least)


def unchanged_cells(values: Array, are_changes: bool) -> Array:
    return np.column_stack([_moves(column, are_changes) == 0 for column in values.T])


def absent_weekdays(dates: Array) -> Array:
    """The days of the week on which these dates hardly ever fall, as after closed weekdays were left out."""
    counts = np.bincount(weekdays(np.unique(dates.astype("datetime64[D]"))), minlength=7)
    return np.flatnonzero((counts <= (1 - _CLOSED_WEEKDAY_SHARE) * counts.max()) & (counts.max() >= _FEWEST_WEEKS))


def _moves(column: Array, are_changes: bool) -> Array:
    """How far each value is from what a fill would have put there.

    A fill gives a change of zero. Among values that came ready made, it may also give the previous value again.
    """
    if are_changes:
        return np.abs(column)
    with np.errstate(over="ignore"):
        moves = np.abs(column - _resting_value(column))
        moves[1:] = np.minimum(moves[1:], np.abs(np.diff(column)))
    return moves


def _resting_value(column: Array) -> float:
    """Zero, unless another value is far more common, as in returns from which their mean was subtracted."""
    commonest, share = commonest_value(column)
    sample = column[sample_rows(len(column))]
    return commonest if share * len(sample) > 2 * (np.count_nonzero(sample == 0) + 1) else 0.0


def _closed_weekdays(unchanged: Array, dates: Array | None) -> Array:
    closed = np.zeros(unchanged.shape, bool)
    if dates is None or not unchanged.any():
        return closed
    days = dates.astype("datetime64[D]")
    day_of_week = weekdays(days)
    for weekday in range(7):
        on_day = day_of_week == weekday
        if on_day.all() or len(np.unique(days[on_day])) < _FEWEST_WEEKS:
            continue
        is_still = unchanged[on_day].mean(axis=0) >= _CLOSED_WEEKDAY_SHARE
        moves_otherwise = unchanged[~on_day].mean(axis=0) < _OPEN_WEEKDAY_SHARE
        closed[on_day] = unchanged[on_day] & is_still & moves_otherwise
    return closed


def _long_runs(unchanged: Array, cells: int) -> list[tuple[int, int]]:
    """The start and stop of each run that chance does not explain.

    If a value repeats with probability p, a table is expected to hold about cells · p^k runs of length k or more.
    """
    bounds = np.flatnonzero(np.r_[True, ~unchanged, True])
    lengths = np.diff(bounds) - 1  # Of the run that follows each move. Most are zero.
    runs = np.flatnonzero(lengths >= _SHORTEST_HALT)
    if not len(runs):
        return []
    rates = np.maximum(_repeat_rates(lengths, runs), _persistence(lengths))
    halts = runs[lengths[runs] * np.log(rates) < np.log(_HALT_CHANCE / cells)]
    return [(int(bounds[run]), int(bounds[run] + lengths[run])) for run in halts]


def _repeat_rates(lengths: Array, runs: Array) -> Array:
    """For each run, the share of moves that a repeat follows: in the whole series, or nearby if that is higher.

    Each other run counts once however long it is, so that one halt cannot hide another.
    """
    repeated = np.r_[0, np.cumsum(lengths > 0)]
    overall = repeated[-1] / (len(lengths) + 1)
    rates = np.full(len(runs), overall)
    for moves in _NEARBY_MOVES:
        before = repeated[runs] - repeated[np.maximum(runs - moves, 0)]
        after = repeated[np.minimum(runs + 1 + moves, len(lengths))] - repeated[runs + 1]
        # A single repeat nearby, such as a holiday, is no sign of a quiet spell. Nor is an excess of two sds.
        by_chance = max(1, 2 * np.sqrt(moves * overall * (1 - overall)))
        rates = np.maximum(rates, (np.maximum(before, after) - by_chance) / moves)
    return rates


def _persistence(lengths: Array) -> float:
    """The probability that a run goes on, from the shortest runs. It is high for a stock that trades in bursts."""
    ones, twos, threes = (np.count_nonzero(lengths == length) for length in (1, 2, 3))
    if ones + twos < _FEWEST_SHORT_RUNS:
        return 0.0
    return min(float((twos + threes) / (ones + twos)), _MOST_PERSISTENCE)


def _without_real_runs(runs: list[tuple[int, int]], column: Array) -> list[tuple[int, int]]:
    """Some runs hold real observations: those of a sorted sample, and those at the limits of a clipped signal."""
    if (column[1:] >= column[:-1]).all() or (column[1:] <= column[:-1]).all():
        return []
    limits = column.min(), column.max()
    return [
        (start, stop)
        for start, stop in runs
        if column[start] == 0 or (stop - start >= _SHORTEST_HELD_VALUE and column[start] not in limits)
    ]


def _holiday_columns(values: Array, unchanged: Array, are_changes: bool) -> int | None:
    """The smallest majority k at which too many rows have at least k unchanged columns. None if there is no such k.

    Two innocent causes must both fall far short. One is columns that repeat independently. The other is rounding on
    days when all columns are quiet. That gives at least as many near misses, in two senses: rows with slightly fewer
    unchanged columns, and rows that would count if a move of one tick did.
    """
    count, dimension = unchanged.shape
    still = unchanged.sum(axis=1)
    majorities = np.unique(still[2 * still > dimension])
    if not len(majorities):
        return None
    within_a_tick = sum(_is_within_a_tick(_moves(column, are_changes)).astype(int) for column in values.T)
    for least in majorities:
        closed = still >= least
        found = np.count_nonzero(closed)
        are_whole = least == dimension
        if found > count * (_MOST_WHOLE_HOLIDAYS if are_whole else _MOST_PART_HOLIDAYS):
            continue
        slightly_fewer = np.count_nonzero(~closed & (still >= least - max(1, dimension // 8)))
        by_rounding = min(slightly_fewer, np.count_nonzero(~closed & (within_a_tick >= least)))
        independently = count * _chance_of_at_least(least, unchanged[~closed].mean(axis=0))
        excess = _WHOLE_HOLIDAY_EXCESS if are_whole else _PART_HOLIDAY_EXCESS
        if found >= excess * max(by_rounding, independently) + _FEWEST_HOLIDAY_CELLS / least:
            return int(least)
    return None


def _is_within_a_tick(moves: Array) -> Array:
    starts = np.arange(0, len(moves), _TICK_ROWS)
    ticks = np.minimum.reduceat(np.where(moves > 0, moves, np.inf), starts)
    return moves / 1.5 <= np.repeat(ticks, _TICK_ROWS)[: len(moves)]


def _chance_of_at_least(least: int, probabilities: Array) -> float:
    """The upper tail of the Poisson binomial law: the number of successes in independent, unequal trials."""
    law = np.ones(1)
    for probability in probabilities:
        law = np.convolve(law, [1 - probability, probability])
    return float(law[least:].sum())
