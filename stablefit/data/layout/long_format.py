"""Splitting a table in long format (date, ticker, value) into one part for each ticker.

The difficulty is to tell such a table from a list of events (date, kind, loss), which is one sample. A series has each
date only once, and has most of the dates between its first and its last. A kind of event does neither.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stablefit.arrays import Array
from stablefit.data.layout.parts import Part
from stablefit.data.layout.row_filter import labels_of
from stablefit.data.table.cells import Kind, of_kind, sample
from stablefit.data.table.limits import MAX_COLUMNS, MIN_POINTS
from stablefit.data.table.numbers import decimal_in, lenient_numbers
from stablefit.data.table.raw_table import SAMPLE_ROWS, clean_name
from stablefit.data.time.progressions import is_whole
from stablefit.data.time.times import Times

_MOSTLY_ONCE = 0.98  # The least share of rows whose pair of date and label is unique.
_ROWS_A_DATE = 1.3  # The least mean number of rows a date: that of two series that overlap by about half.
_FILLED = 0.5  # The least share of its dates that a series has. A daily beside a monthly one just passes.
# Labels below `_SMALLEST_CODE` may only number the events of each day, so they must fill more of the dates.
_FILLED_BY_SMALL_NUMBERS = 0.75
_SMALLEST_CODE = 100
# Interleaved prices step this many times farther between labels than within one. For independent values it is 1.
_CLOSER = 3
_COLUMNS_TRIED = 5  # Open, high, low, close and one more.


def split_long(whole: Part) -> list[Part]:
    """One part for each label, if the labels tell apart the rows that share a date. Other tables stay whole."""
    if whole.times is None or whole.times.is_elapsed or not any(_label_columns(whole)):
        return [whole]
    for column in of_kind(whole.kinds, Kind.TEXT):
        if _interleaves_paths(whole, whole.times, column):
            titles, series = _labels(whole, [column])
            if _are_series(np.unique(whole.times.keys, return_inverse=True)[1], series):
                return _parts(whole, whole.times, [column], titles, series)
    for dates in _date_codes(whole.times):
        if len(dates) < _ROWS_A_DATE * (dates.max() + 1):
            continue
        for columns in _label_columns(whole):
            titles, series = _labels(whole, columns)
            if _are_series(dates, series) and _fill_their_dates(whole, columns[0], dates, series):
                return _parts(whole, whole.times, columns, titles, series)
    return [whole]


def _interleaves_paths(whole: Part, times: Times, column: int) -> bool:
    """Whether values stay far closer to the last with their own label than to the last in time, as prices do."""
    rows = np.argsort(times.keys, kind="stable")[:SAMPLE_ROWS]
    _, series = labels_of(whole.table.cells[column][rows])
    by_label = np.argsort(series, kind="stable")
    follows_own = np.diff(series[by_label]) == 0
    if not series.any() or follows_own.sum() < MIN_POINTS:
        return False
    for numeric in of_kind(whole.kinds, Kind.NUMBER)[:_COLUMNS_TRIED]:
        values = lenient_numbers(whole.table.cells[numeric][rows])
        with np.errstate(all="ignore"):
            own_step = np.median(np.abs(np.diff(values[by_label]))[follows_own])
            if 0 < _CLOSER * own_step < np.median(np.abs(np.diff(values))):
                return True
    return False


def _date_codes(times: Times) -> Iterator[Array]:
    """Ways to number the rows' dates: by instant, and then by local day if the rows differ in their UTC offsets."""
    if not (times.keys[1:] > times.keys[:-1]).all():
        yield np.unique(times.keys, return_inverse=True)[1]
    if times.calendar is not None and times.keys.dtype == times.calendar.dtype:
        offsets = times.calendar - times.keys
        if (offsets != offsets[0]).any():
            yield np.unique(times.calendar.astype("datetime64[D]"), return_inverse=True)[1]


def _label_columns(whole: Part) -> Iterator[list[int]]:
    """Candidates for the labels: each column of text, each of whole numbers, and then all the text together."""
    texts = of_kind(whole.kinds, Kind.TEXT)
    yield from ([column] for column in texts)
    time_columns = whole.times.columns if whole.times else ()
    numeric = [column for column in of_kind(whole.kinds, Kind.NUMBER) if column not in time_columns]
    for column in numeric if len(numeric) > 1 else []:
        if is_whole(sample(whole.table, column)):
            yield [column]
    if len(texts) > 1:
        yield texts


def _labels(whole: Part, columns: list[int]) -> tuple[list[str], Array]:
    """The distinct labels in these columns taken together, and the index of each row's label."""
    titles, series = labels_of(whole.table.cells[columns[0]])
    for column in columns[1:]:
        labels, codes = labels_of(whole.table.cells[column])
        pairs, series = np.unique(series * len(labels) + codes, return_inverse=True)
        titles = [f"{titles[pair // len(labels)]} {labels[pair % len(labels)]}" for pair in pairs.tolist()]
    return titles, series


def _are_series(dates: Array, series: Array) -> bool:
    sizes = np.bincount(series)
    if not 1 < len(sizes) <= MAX_COLUMNS or np.median(sizes) < MIN_POINTS / 2:
        return False
    return len(np.unique(dates * len(sizes) + series)) >= _MOSTLY_ONCE * len(dates)


def _fill_their_dates(whole: Part, column: int, dates: Array, series: Array) -> bool:
    """Whether the labels occur on most of the dates between their first and their last."""
    count = series.max() + 1
    if whole.kinds[column] is Kind.NUMBER and sample(whole.table, column).min() < _SMALLEST_CODE:
        return bool(len(dates) >= _FILLED_BY_SMALL_NUMBERS * count * (dates.max() + 1))
    firsts = np.full(count, dates.max())
    lasts = np.zeros(count, int)
    np.minimum.at(firsts, series, dates)
    np.maximum.at(lasts, series, dates)
    return bool(len(dates) >= _FILLED * (lasts - firsts + 1).sum())


def _parts(whole: Part, times: Times, columns: list[int], titles: list[str], series: Array) -> list[Part]:
    table = whole.with_remark(f"one series for each {whole.table.listing(columns)}").table
    groups = np.split(np.argsort(series, kind="stable"), np.cumsum(np.bincount(series))[:-1])
    kinds = [
        Kind.BLANK if column in columns or _is_another_label(whole, column, groups) else kind
        for column, kind in enumerate(whole.kinds)
    ]
    decimal = whole.decimal or decimal_in(table, of_kind(kinds, Kind.NUMBER), table.rows)
    parts = [
        Part(table.take(rows), kinds, times.take(rows), clean_name(title) or "unlabelled", decimal)
        for title, rows in zip(titles, groups, strict=True)
    ]
    longest = max(parts, key=lambda part: part.table.rows)
    return [replace(part, pattern=longest) for part in parts]


def _is_another_label(whole: Part, column: int, groups: list[Array]) -> bool:
    """Whether a column is constant within each series, as a security's number is."""
    cells = whole.table.cells[column]
    return all((cells[rows[:SAMPLE_ROWS]] == cells[rows[-1]]).all() for rows in groups)
