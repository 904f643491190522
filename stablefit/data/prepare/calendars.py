"""Columns that are observed on different days: one that ends early, or one that also has values at weekends."""

import re
from dataclasses import replace

import numpy as np

from stablefit.arrays import Array
from stablefit.data.layout.selection import Column
from stablefit.data.prepare.joining import Joined
from stablefit.data.prepare.ordering import Ordered
from stablefit.data.prepare.prices import Corrected, Levels
from stablefit.data.quality.checks import commonest_value, serial_correlation
from stablefit.data.table.names import fold
from stablefit.data.table.raw_table import counted, listed, shorten

_DAY = "datetime64[D]"
_NAMED = 6
_FEWEST_ROWS_CUT = 3  # Markets close on different days, so the last row or two are often incomplete.

_FEWEST_OPEN_WEEKDAYS = 4
_WEEKEND_SHARE = 0.1  # Of a column's values. One whole day in seven is 14%.
LONGEST_CLOSURE = 5  # In days, as from the Thursday before Easter to the Tuesday. A longer gap is missing data.
_RETURN_HEADING = re.compile(r"\b((log ?)?ret(urns?)?|rendite)\b")
_LARGEST_TYPICAL_RETURN = 0.1
_LARGEST_RETURN_CORRELATION = 0.2


def early_end_warning(joined: Joined) -> str | None:
    """Names the columns that end before the others, since every later row is then dropped."""
    columns = [(column, part) for part in joined.parts for column in part.variables.columns]
    if len(columns) == 1:
        return None
    last_kept = {part.variables.part: _times(part)[part.row(part.size - 1)] for part in joined.parts}
    later_values = [
        np.count_nonzero(_has_value(column, part) & (_times(part) > last_kept[column.part])) for column, part in columns
    ]
    lost = int(max(later_values))
    early = [column.label for (column, _), later in zip(columns, later_values, strict=True) if 2 * later < lost]
    if lost < _FEWEST_ROWS_CUT or not early:
        return None
    first = joined.parts[0]
    last_row = first.row(first.size - 1)
    end = first.variables.part.table.locate(last_row) if first.times is None else first.times.label(last_row)
    return (
        f"{listed(early, _NAMED)} end{'s' * (len(early) == 1)} early, so the newest {counted(lost, 'row')} of the "
        f"other columns were left out. The data used end at {end}, and a forecast is for the period after that, "
        "unless newer rows are added. To use the newest rows, fit the other columns alone, with --column."
    )


def _times(part: Ordered) -> Array:
    return np.arange(len(part.variables.levels)) if part.times is None else part.times.keys


def _all_values(column: Column, part: Ordered) -> Array:
    return part.variables.levels[:, part.variables.columns.index(column)]


def _has_value(column: Column, part: Ordered) -> Array:
    return ~np.isnan(_all_values(column, part))


def summed_over_weekends(levels: Levels, joined: Joined) -> Corrected:
    """Adds the weekend returns of a column that trades every day to its next return.

    A stock's return on Monday covers three days. Beside it, a return that covers Monday alone is too narrow.
    """
    if joined.calendar is None or not any(part.rows is not None for part in joined.parts):
        return Corrected(levels)
    days = joined.calendar.astype(_DAY).astype(np.int64)
    open_weekdays = np.unique(days % 7)
    if not _FEWEST_OPEN_WEEKDAYS <= len(open_weekdays) < 7 or (np.diff(days) <= 0).any():
        return Corrected(levels)

    parts = {part.variables.part: part for part in joined.parts}
    values = levels.values.copy()
    summed, unclear = [], []
    for position, column in enumerate(levels.columns):
        own_days, own_values = daily_values(column, parts[column.part], days)
        is_weekend = ~np.isin(own_days % 7, open_weekdays)
        if _count_real_values(own_values, is_weekend) <= _WEEKEND_SHARE * len(own_days):
            continue
        if _are_clearly_returns(column, own_values):
            values[:, position] += sums_between(days, own_days, own_values)
            summed.append(position)
        elif own_values.min() < 0 < own_values.max():
            unclear.append(shorten(column.label))
    names = listed([levels.names[position] for position in summed], _NAMED)
    remarks = [f"the returns of {names} summed over weekends and other closed days"] if summed else []
    return Corrected(replace(levels, values=values), remarks, [_weekend_warning(unclear)] if unclear else [], summed)


def daily_values(column: Column, part: Ordered, days: Array) -> tuple[Array, Array]:
    """The days on which the column has a value, from the first of `days` to the last, and those values."""
    if part.times is None or part.times.calendar is None:
        return np.empty(0, np.int64), np.empty(0)
    own_days = part.times.calendar.astype(_DAY).astype(np.int64)
    rows = np.flatnonzero(_has_value(column, part) & (own_days >= days[0]) & (own_days <= days[-1]))
    own_days, firsts = np.unique(own_days[rows], return_index=True)
    return own_days, _all_values(column, part)[rows[firsts]]


def _count_real_values(values: Array, chosen: Array) -> int:
    """How many of the chosen values are not a fill: neither the previous value again, nor one constant."""
    fresh = values[chosen & (np.diff(values, prepend=np.nan) != 0)]
    return int(np.count_nonzero(fresh != commonest_value(fresh)[0])) if len(fresh) else 0


def _are_clearly_returns(column: Column, values: Array) -> bool:
    """Named as returns; or small, centred on zero and serially uncorrelated, as daily returns are."""
    if values.min() >= 0:
        return False
    if _RETURN_HEADING.search(fold(column.heading)):
        return True
    lower, upper = np.quantile(values, [0.25, 0.75])
    is_small_and_centred = -_LARGEST_TYPICAL_RETURN < lower < 0 < upper < _LARGEST_TYPICAL_RETURN
    return is_small_and_centred and abs(serial_correlation(values)) < _LARGEST_RETURN_CORRELATION


def sums_between(days: Array, own_days: Array, own_values: Array) -> Array:
    """For each of `days`, the sum of the values since the previous one, without its own."""
    between = ~np.isin(own_days, days)
    sums = np.bincount(np.searchsorted(days, own_days[between]), own_values[between], len(days))
    return np.where(np.diff(days, prepend=days[0]) <= LONGEST_CLOSURE, sums, 0.0)


def _weekend_warning(names: list[str]) -> str:
    return (
        f"The weekend values of {listed(names, _NAMED)} were left out, since the other columns have none. If they are "
        "returns, that understates the risk: give prices instead, or put the word 'return' in the heading, and they "
        "will be summed over each weekend."
    )
