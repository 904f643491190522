"""Finds the usable rows of one part of a table: those that are complete, oldest first, each date once."""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.data.prepare.variables import Variables
from stablefit.data.table.cells import Kind, of_kind
from stablefit.data.table.limits import MIN_POINTS
from stablefit.data.time.times import Times
from stablefit.errors import InputError

_MOST_INTERLEAVED = 50  # The most series that are recognised when their rows alternate in one column.


@dataclass(frozen=True)
class Ordered:
    variables: Variables
    times: Times | None
    """The times of all the part's rows, including those that were dropped."""
    rows: Array | None
    """The rows of the table that are used, in order. None means every row, in the table's own order."""
    missing: int
    repeated: int = 0
    """How many rows were dropped because they repeat the date and the values of another."""
    reordering: str = ""
    clash: tuple[int, int] | None = None
    """The first two rows with one date and different values. If there are any, every row is kept."""

    @property
    def levels(self) -> Array:
        return self.pick(self.variables.levels)

    @property
    def size(self) -> int:
        return len(self.variables.levels if self.rows is None else self.rows)

    @property
    def table_rows(self) -> Array:
        return self.pick(np.arange(len(self.variables.levels)))

    @property
    def spans(self) -> Array:
        """From each row that is used to the next, the number of the table's periods: more than 1 across a gap."""
        periods = np.arange(len(self.variables.levels)) if self.times is None else self.times.keys
        return np.diff(np.searchsorted(np.sort(periods), self.pick(periods)))

    def pick(self, per_row: Array) -> Array:
        return per_row if self.rows is None else per_row[self.rows]

    def row(self, position: int) -> int:
        return position if self.rows is None else int(self.rows[position])


def order_rows(variables: Variables, times: Times | None) -> Ordered:
    levels = variables.levels
    gaps = np.isnan(levels).any(axis=1)
    missing = int(np.count_nonzero(gaps))
    rows = np.flatnonzero(~gaps) if missing else None
    if times is None:
        return Ordered(variables, None, rows, missing)
    keys = times.keys if rows is None else times.keys[rows]
    if len(keys) > 1 and (keys[1:] > keys[:-1]).all():
        return Ordered(variables, times, rows, missing)

    rows = np.flatnonzero(~gaps)
    undated = np.isnan(keys)
    if undated.any():
        table = variables.part.table
        where = table.locate(int(rows[undated.argmax()]))
        raise InputError(f"{table.source}, {where}: a value has no date. Add the date, or remove the row.")
    order, reordering = _time_order(keys)
    rows = rows[order]
    keys = keys[order]
    repeats = np.flatnonzero(keys[1:] == keys[:-1]) + 1
    clashes = repeats[(levels[rows[repeats]] != levels[rows[repeats - 1]]).any(axis=1)]
    if len(clashes):
        first, second = sorted(rows[[clashes[0] - 1, clashes[0]]].tolist())
        return Ordered(variables, times, rows, missing, 0, reordering, (first, second))
    return Ordered(variables, times, np.delete(rows, repeats), missing, len(repeats), reordering)


def stray_date_warning(ordered: Ordered) -> str | None:
    """A mistyped year sends one row to the start or the end, far from all the others."""
    times = ordered.times
    if times is None or ordered.rows is None or not ordered.reordering or ordered.size < MIN_POINTS:
        return None
    keys = times.keys[ordered.rows]
    inner_span = keys[-2] - keys[1]
    for position, gap in ((0, keys[1] - keys[0]), (-1, keys[-1] - keys[-2])):
        row = ordered.row(position)
        if gap > inner_span and ordered.rows.min() < row < ordered.rows.max():
            return (
                f"The date {times.label(row)} ({ordered.variables.part.table.locate(row)}) is far from all the others, "
                "and its row was moved. If it is mistyped, correct it."
            )
    return None


def _time_order(keys: Array) -> tuple[Array | slice, str]:
    if (keys[1:] >= keys[:-1]).all():
        return slice(None), ""
    if (keys[1:] <= keys[:-1]).all():
        return slice(None, None, -1), "reversed to oldest first"
    return np.argsort(keys, kind="stable"), "sorted by date, oldest first"


def clash_error(ordered: Ordered, times: Times, clash: tuple[int, int]) -> InputError:
    """The error for two prices on one date. It suggests only flags that suit this table, as others would mix assets."""
    part = ordered.variables.part
    table = part.table
    first, second = clash
    texts = of_kind(part.kinds, Kind.TEXT)
    labels = [column for column in texts if table.cells[column][first] != table.cells[column][second]]
    other_dates = [column for column in of_kind(part.kinds, Kind.DATE, Kind.SERIAL) if column not in times.columns]
    remedy = "Keep one row a date, and one column a series."
    if labels:
        remedy += f" If {table.listing(labels)} tells the series apart, choose one with --where NAME=VALUE."
    if other_dates:
        remedy += f" If the rows are dated by {table.listing(other_dates)}, pass that to --date."
    if not labels and not ordered.reordering and _is_one_path(ordered.levels[:, 0]):
        remedy += " If these are successive trades in one asset, pass --date none and --returns log."
    return InputError(
        f"{table.source}: the date {times.label(first)} appears twice with different values, on "
        f"{table.locate(first)} and {table.locate(second)}. {remedy}"
    )


def _is_one_path(levels: Array) -> bool:
    """Whether neighbours are closer than rows a little farther apart, which interleaved series are not."""
    levels = levels / 2  # Halved, since the difference of two finite values can overflow.
    lags = range(1, min(_MOST_INTERLEAVED, len(levels) // 2))
    steps = [np.median(np.abs(levels[lag:] - levels[:-lag])) for lag in lags]
    return bool(steps) and steps[0] <= min(steps)
