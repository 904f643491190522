"""Choosing the columns to fit when the user names none.

A complex signal gives its I and Q. A table of quotes gives its closes: it is known by its names, or else because
low ≤ open, close ≤ high in each bar. Any other table gives all its columns of numbers, except those that count the
rows, tell the time or list splits.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from stablefit.arrays import Array
from stablefit.data.layout.parts import Part
from stablefit.data.table.cells import Kind, is_blank, of_kind, sample
from stablefit.data.table.names import choose_error, is_split_name, named_closes
from stablefit.data.table.raw_table import SAMPLE_ROWS, RawTable
from stablefit.data.time.progressions import direction, is_evenly_spaced, is_named_clock, is_row_label, is_stopwatch
from stablefit.data.time.stamps import guess_stamps
from stablefit.data.time.time_columns import is_second_time
from stablefit.data.time.times import Times
from stablefit.errors import InputError

_FEWEST_BARS = 10
_SOUND_BARS = 0.97  # The share that must obey the inequalities. Real files have a few that do not.
_NARROWEST_LOW = 0.8  # Even a monthly bar's low is typically above this share of its high.
# The largest ratio of a bar's range to the summed moves of its high and low. For a random walk it is near 1.
_WIDEST_RANGE = 3
_LARGEST_PRICE = 1e19
# The move from a close to the next open must be under this share of the move from an open to the next close.
_DECISIVE = 0.7


@dataclass(frozen=True)
class Defaults:
    chosen: list[int]
    ignored: list[int] = field(default_factory=list)
    """The columns that were passed over, which the note names."""
    remarks: tuple[str, ...] = ()


def default_columns(part: Part, returns: str | None, regressors: Collection[int]) -> Defaults:
    table = part.table
    numeric = [column for column in of_kind(part.kinds, Kind.NUMBER) if column not in regressors]
    texts = of_kind(part.kinds, Kind.TEXT)
    blank = of_kind(part.kinds, Kind.BLANK)
    empty = [column for column in blank if table.names[column] and is_blank(table.cells[column])]
    if table.complex_signals:
        signals = [column for pair in table.complex_signals.values() for column in pair if column in numeric]
        return Defaults(signals, sorted({*numeric, *texts} - {*signals}))
    if table.is_recording:
        return Defaults(numeric)
    if not of_kind(part.kinds, Kind.NUMBER):
        table.refuse_uncomputed(list(table.uncomputed))
        if not texts:
            reason = f": there is no value under {table.listing(empty)}" if empty else ""
            raise InputError(f"{table.source} has no column of numbers{reason}. Add the values to fit.")
        return Defaults(texts[-1:])  # The parser will point at a cell that is not a number.

    axes = _axes(part, numeric)
    measured = [column for column in numeric if column not in axes]
    splits = [column for column in measured if _lists_splits(table, column)]
    if len(splits) < len(measured):
        measured = [column for column in measured if column not in splits]
        axes += splits
    if returns != "none" or not _may_be_saved_data(part):
        # A regressor among quotes, such as the volume, still shows that they are quotes.
        quoted = sorted({*measured, *regressors})
        closes = [column for column in named_closes(table, quoted) if column in measured]
        if closes:
            return Defaults(closes)
        if unnamed := _unnamed_closes(part, measured):
            return unnamed
    return Defaults(measured, axes + texts + empty)


def _axes(part: Part, numeric: list[int]) -> list[int]:
    """The columns that count the rows or tell the time. One column is always left to fit."""
    axes = [column for column in numeric if _tells_time(part, column)]
    counters = [column for column in numeric[:-1][:2] if _counts_rows(part, column)]
    found = sorted({*axes, *counters})
    if len(found) < len(numeric):
        return found
    time_columns = part.times.columns if part.times else ()
    others = [column for column in numeric if column not in time_columns]
    return [column for column in found if column not in others[-1:]]


def _lists_splits(table: RawTable, column: int) -> bool:
    """On most days such a column says that there is no split, by a 0 or a 1."""
    return is_split_name(table.names[column]) and bool(np.isin(sample(table, column), (0, 1)).mean() >= 0.5)


def _counts_rows(part: Part, column: int) -> bool:
    table = part.table
    values = sample(table, column)
    return is_evenly_spaced(values) or (column == 0 and is_row_label(values, table.names[0], any(table.names)))


def _tells_time(part: Part, column: int) -> bool:
    if part.times and column in part.times.columns:
        return True
    if part.is_dated and part.times:
        return is_second_time(part.table, column, part.times)
    values = sample(part.table, column)
    name = part.table.names[column]
    if not direction(values):
        return False
    return is_named_clock(values, name) or is_stopwatch(values) or guess_stamps(values, name) is not None


def _may_be_saved_data(part: Part) -> bool:
    """Whether this may be a results folder's data.csv: only numbers, and too few columns or too low for quotes.

    A fit of the returns of Open and Close saves them under those names, and both must be read back.
    """
    if set(part.kinds) != {Kind.NUMBER}:
        return False
    table = part.table
    return table.width < 4 or any((sample(table, column) < 0).any() for column in range(table.width))


def _unnamed_closes(part: Part, measured: list[int]) -> Defaults | None:
    """The closes in a table of quotes whose names are missing or in an unknown language. None for other tables."""
    table = part.table
    runs = find_quotes(table, measured)
    if not runs:
        return None
    # Investing.com puts the close first and the change in per cent last, in every language.
    if table.width in (6, 7) and part.kinds[0] is Kind.DATE and "%" in table.names[-1] and runs[0][0] == measured[0]:
        return Defaults(measured[:1])
    closes = [close for run in runs if (close := close_among(table, run, part.times)) is not None]
    if len(closes) == len(runs):
        return Defaults(closes, remarks=("taken for the close, among open, high, low and close",))
    if not part.is_dated:
        return None
    names = [table.name(column) for column in measured]
    raise choose_error(table.source, names, "seems to hold open, high, low and close prices")


def find_quotes(table: RawTable, columns: Sequence[int]) -> list[list[int]]:
    """Each run of four columns in which a high and a low closely bracket the other two."""
    if len(columns) < 4:
        return []
    samples = np.column_stack([sample(table, column) for column in columns])
    runs = []
    start = 0
    while start + 4 <= len(columns):
        if _high_and_low(samples[:, start : start + 4]):
            runs.append(list(columns[start : start + 4]))
            start += 4
        else:
            start += 1
    return runs


def close_among(table: RawTable, run: list[int], times: Times | None) -> int | None:
    """Which of the four columns is the close: the price that the next bar opens near.

    If that is unclear, it is the last column, provided that high and low are in the middle as usual.
    """
    bars = np.column_stack([sample(table, column) for column in run])
    bracket = _high_and_low(bars) or ()
    first, second = (position for position in range(4) if position not in bracket)
    if times is not None:
        ordered = _priced(bars[np.argsort(times.keys[:SAMPLE_ROWS], kind="stable")])
        after_second = np.median(np.abs(ordered[1:, first] - ordered[:-1, second]))
        after_first = np.median(np.abs(ordered[1:, second] - ordered[:-1, first]))
        if after_second < _DECISIVE * after_first:
            return run[second]
        if after_first < _DECISIVE * after_second:
            return run[first]
    return run[3] if bracket == (1, 2) else None


def _priced(bars: Array) -> Array:
    return bars[((bars > 0) & (bars < _LARGEST_PRICE)).all(axis=1)]


def _high_and_low(bars: Array) -> tuple[int, int] | None:
    """The positions of the high and the low among four columns, or None if these are not bars."""
    bars = _priced(bars)
    if len(bars) < _FEWEST_BARS:
        return None
    highest = bars.max(axis=1, keepdims=True)
    lowest = bars.min(axis=1, keepdims=True)
    high_shares = (bars == highest).mean(axis=0)
    low_shares = (bars == lowest).mean(axis=0)
    high = int(high_shares.argmax())
    low = int(low_shares.argmax())
    if high == low or min(high_shares[high], low_shares[low]) < _SOUND_BARS:
        return None
    if np.median(lowest / highest) <= _NARROWEST_LOW or not _move_together(bars[:, high], bars[:, low]):
        return None
    return high, low


def _move_together(high: Array, low: Array) -> bool:
    """Whether the two are as close as one asset's high and low, and are not two assets whose prices never cross."""
    move = np.mean(np.abs(np.diff(high)) + np.abs(np.diff(low)))
    return bool(np.median(high - low) < _WIDEST_RANGE * move)
