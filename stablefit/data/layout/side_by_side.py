"""Splitting a table in which each series has its own column of dates: date, price, date, price.

A second column of dates may instead describe the same rows, as a settlement or an expiry date does. The table then
stays whole.
"""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from stablefit.data.layout.parts import Part
from stablefit.data.table.cells import Kind, cell_kind, of_kind
from stablefit.data.table.dates import DATE_NAME
from stablefit.data.table.names import fold
from stablefit.data.table.numbers import is_missing
from stablefit.data.table.raw_table import RawTable, shorten
from stablefit.data.table.read_options import ReadOptions
from stablefit.data.time.time_columns import times_in
from stablefit.data.time.times import Times
from stablefit.errors import InputError

_MOSTLY_DISTINCT = 0.9  # The least share of a series' dates that are distinct. Expiry dates repeat far more.
_LONGEST_SETTLEMENT = np.timedelta64(10, "D")  # From a trade to its settlement, even over a holiday.


def split_side_by_side(whole: Part, options: ReadOptions) -> list[Part]:
    """One part for each column of dates and the numbers beside it. Other tables stay whole."""
    table = whole.table
    groups = _groups(whole.kinds)
    if len(groups) < 2:
        return [whole]
    masks = [[kind if column in group else Kind.BLANK for column, kind in enumerate(whole.kinds)] for group in groups]
    is_evident = _are_set_apart(whole, groups)
    try:
        all_times = [times_in(table, kinds, group[0], options) for kinds, group in zip(masks, groups, strict=True)]
    except InputError:
        if is_evident:
            raise
        return [whole]

    first, *others = all_times
    value_names = [table.names[column] for column in of_kind(whole.kinds, Kind.NUMBER)]
    if len(set(value_names)) == len(value_names) and all(_are_equal(first, times) for times in others):
        return [whole]
    if not is_evident:
        if not all(map(_is_series, all_times)):
            return [whole]
        if all(_follows(first, times) for times in others):
            is_one_column = len(options.columns) == 1 and not options.regressors
            remark = f"every column dated by {shorten(table.name(groups[0][0]))!r}"
            return [whole if is_one_column else whole.with_remark(remark)]
    titles = _titles(table, groups)
    return [_part(whole, *details) for details in zip(masks, all_times, titles, strict=True)]


def _groups(kinds: list[Kind]) -> list[range]:
    """Groups each column of dates with the columns after it, or else before it, so that every group has numbers."""
    dated = of_kind(kinds, Kind.DATE, Kind.SERIAL)
    after = [range(date, next_date) for date, next_date in pairwise([*dated, len(kinds)])]
    before = [range(date, last_date, -1) for last_date, date in pairwise([-1, *dated])]
    for groups in (after, before):
        if all(any(kinds[column] is Kind.NUMBER for column in group) for group in groups):
            return groups
    return []


def _are_set_apart(whole: Part, groups: list[range]) -> bool:
    """Whether empty columns, or one heading over every column of dates, show that the groups are separate."""
    headings = {re.sub(r"[\d ]", "", fold(whole.table.names[group[0]])) for group in groups}
    return len(headings) == 1 or sum(whole.kinds[group[-1]] is Kind.BLANK for group in groups) >= len(groups) - 1


def _are_equal(first: Times, second: Times) -> bool:
    return first.keys.dtype.kind == second.keys.dtype.kind and np.array_equal(first.keys, second.keys, equal_nan=True)


def _is_series(times: Times) -> bool:
    keys = times.keys[~np.isnan(times.keys)]
    return len(np.unique(keys)) >= _MOSTLY_DISTINCT * len(keys)


def _follows(first: Times, second: Times) -> bool:
    """Whether the second date is always a little after the first, or before it, as a settlement follows a trade."""
    if first.calendar is None or second.calendar is None:
        return False
    lags = second.calendar - first.calendar
    no_lag = np.timedelta64(0, "us")
    return bool(((lags > no_lag).all() or (lags < no_lag).all()) and np.abs(lags).max() <= _LONGEST_SETTLEMENT)


def _titles(table: RawTable, groups: list[range]) -> list[str]:
    """A distinct title for each group: from a row above the header, or else from the groups' own headings."""
    date_headings = [DATE_NAME.sub("", table.names[group[0]]) for group in groups]
    above = ([_last_text(heading[min(group) : max(group) + 1]) for group in groups] for heading in table.headings)
    value_headings = [table.names[group[1]] for group in groups]
    for titles in (*above, value_headings, date_headings):
        if all(titles) and len(set(titles)) == len(titles):
            return titles
    return [f"series {number}" for number in range(1, len(groups) + 1)]


def _last_text(cells: Sequence[str]) -> str:
    """The last cell that is filled, since a label such as "Security" may come before the ticker."""
    return next((cell for cell in reversed(cells) if cell_kind(cell) in (Kind.TEXT, Kind.NUMBER)), "")


def _part(whole: Part, kinds: list[Kind], times: Times, title: str) -> Part:
    """One group's part, without the empty rows that pad a shorter series."""
    table = whole.table
    keep = ~np.isnan(times.keys)
    for column in of_kind(kinds, Kind.NUMBER):
        cells = table.cells[column]
        keep[~keep] = [not is_missing(str(cell)) for cell in cells[~keep]]
    rows = np.flatnonzero(keep)
    return Part(table.take(rows), kinds, times.take(rows), title, whole.decimal)
