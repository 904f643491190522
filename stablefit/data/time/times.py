"""`Times`, which says when each row was observed, and parsing a column of dates into it."""

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.data.table.dates import NUMERIC_DATE, local_time, time_of_day
from stablefit.data.table.numbers import is_missing
from stablefit.data.table.raw_table import RawTable
from stablefit.data.table.read_options import DATE_ORDERS

INSTANT = "datetime64[us]"

_NOT_A_TIME = np.iinfo(np.int64).min
_THURSDAY = 3  # The weekday of NumPy's day 0, 1 January 1970.
_ISO_DATE_LENGTH = len("2024-01-31")
_OFFSET_LENGTH = len("+01:00")
_ENDS_IN_OFFSET = re.compile(r".*:\d\d(\.\d+)?[-+]\d\d:\d\d")


@dataclass(frozen=True, eq=False)
class Times:
    keys: Array
    """What the rows sort by: instants in UTC, or numbers. NaT or NaN where missing."""
    calendar: Array | None
    """The local date and time of each row, if they are known."""
    written: Array
    """The cells as the source has them, for messages."""
    columns: tuple[int, ...]
    """The columns that the times came from."""
    guess: str = ""
    """A remark for the note on how plain numbers were read as times. Empty if nothing was guessed."""
    is_elapsed: bool = False
    """Whether they only order the rows, as a stopwatch does, and so are no sign of prices."""
    is_ambiguous: bool = False
    """Whether day and month could be either way round. Both give the same order, but the dates are unknown."""

    def take(self, rows: Array) -> "Times":
        calendar = None if self.calendar is None else self.calendar[rows]
        return replace(self, keys=self.keys[rows], calendar=calendar, written=self.written[rows])

    def label(self, row: int) -> str:
        """A row's time for a message: as it was written, with its ISO form if that differs."""
        written = str(self.written[row]).strip()
        if self.keys.dtype.kind == "f":
            return written.removesuffix(".0")
        iso = re.sub(r"T00:00(:00)?(\.0+)?$", "", str(self.keys[row]))
        if self.written.dtype.kind == "M" or written.startswith(iso):
            return iso
        if re.match(r"\d{4}-", written):
            return written
        return f"{written} = {iso.removesuffix('.000000')}"


@dataclass(frozen=True)
class _Reading:
    """A column's dates under one order of day and month, up to the first cell that is not one."""

    utc: Array
    local: Array


def parse_dates(table: RawTable, column: int, clock_column: int | None, order: str | None) -> Times:
    """The times in a column of dates, with the time of day from `clock_column` if there is one.

    Without an `order`, day first and month first are both tried on the whole column. If both are valid and sort the
    rows differently, the user must choose.
    """
    cells = table.cells[column]
    columns = (column,) if clock_column is None else (column, clock_column)
    if cells.dtype.kind == "M":
        if clock_column is None:
            return Times(cells, cells.astype(INSTANT, copy=False), cells, columns)
        cells = cells.astype("datetime64[D]")
    written = _as_text(cells)
    if clock_column is not None:
        written = written + " " + _as_text(table.cells[clock_column])
    if iso := _iso_reading(written):
        return Times(iso.utc, iso.local, written, columns)

    first, *others = _possible_readings(table, column, written, order)
    if not others or np.array_equal(first.utc, others[0].utc, equal_nan=True):
        return Times(first.utc, first.local, written, columns)
    second = others[0]
    if np.array_equal(np.argsort(first.utc, kind="stable"), np.argsort(second.utc, kind="stable")):
        keys = np.where(np.isnat(first.utc), np.nan, first.utc.astype(np.int64))
        return Times(keys, None, written, columns, is_ambiguous=True)
    raise table.fault(
        int(np.argmax((first.utc != second.utc) & ~np.isnat(first.utc))),
        column,
        "may give the day or the month first, and the order of the rows depends on which. "
        "Pass --date-order dmy or --date-order mdy.",
    )


def _as_text(cells: Array) -> Array:
    if cells.dtype.kind == "T":
        return cells
    return np.array([str(cell).removesuffix(".0") for cell in cells], "T")


def _possible_readings(table: RawTable, column: int, written: Array, order: str | None) -> list[_Reading]:
    """The readings under which every cell is a date. YY-MM-DD is tried only if no other puts the rows in order."""
    first_date = next((cell.strip() for cell in written if not is_missing(cell)), "")
    shape = NUMERIC_DATE.match(first_date)
    orders = [order or DATE_ORDERS[0]]
    if shape and not order and len(shape["first"]) < 4:
        orders = list(DATE_ORDERS)
    readings = [_read(written, each) for each in orders]
    complete = [reading for reading in readings if len(reading.utc) == len(written)]

    may_start_with_year = shape and not order and len(shape["first"]) == len(shape["third"]) == 2
    if may_start_with_year and not any(map(_is_ordered, complete)):
        year_first = _read(written, "ymd")
        if len(year_first.utc) == len(written) and _is_ordered(year_first):
            return [year_first]
    if not complete:
        row = max(len(reading.utc) for reading in readings)
        raise table.fault(row, column, f"{_complaint(row, order)}. Write it as YYYY-MM-DD, or remove the row.")
    if shape and shape["mark"] == ".":
        return complete[:1]  # No locale writes the month first with dots.
    return complete


def _complaint(row: int, order: str | None) -> str:
    if order:
        return f"is not a date in the order {order}"
    return "is not a date like those above it" if row else "is not a date"


def _iso_reading(written: Array) -> _Reading | None:
    """NumPy's quick parser, for a column that is all YYYY-MM-DD, with or without a time and an offset."""
    if not ((np.strings.find(written, "-") == 4) & (np.strings.str_len(written) >= _ISO_DATE_LENGTH)).all():
        return None
    has_offsets = _ENDS_IN_OFFSET.fullmatch(written[0]) is not None
    local = np.empty(len(written), INSTANT)
    offsets = np.zeros(len(written) if has_offsets else 0, "timedelta64[us]")
    with warnings.catch_warnings(), suppress(ValueError, OverflowError, Warning):
        warnings.simplefilter("error")  # NumPy warns of time zones.
        for block in blocks(len(written), 1):
            texts = written[block].tolist()
            if has_offsets:
                offsets[block] = [_offset(text[-_OFFSET_LENGTH:]) for text in texts]
                texts = [text[:-_OFFSET_LENGTH] for text in texts]
            local[block] = texts
        return _Reading(local - offsets if has_offsets else local, local)
    return None


def _offset(text: str) -> int:
    clock = time_of_day("00:00" + text)
    if clock is None or text[0] not in "+-":
        raise ValueError(f"{text} is not an offset from UTC")
    return clock[1]


def _read(written: Array, order: str) -> _Reading:
    pairs = np.empty((len(written), 2), np.int64)
    count = 0
    for block in blocks(len(written), 1):
        parsed = np.array(_leading_times(written[block].tolist(), order), np.int64).reshape(-1, 2)
        count += len(parsed)
        pairs[block.start : count] = parsed
        if count < block.stop:
            break
    local, offsets = pairs[:count].T
    return _Reading((local - offsets).view(INSTANT), local.copy().view(INSTANT))


def _leading_times(cells: list[str], order: str) -> list[int]:
    """Each cell's local time and offset in turn, up to the first cell that is neither a date nor missing."""
    parsed: list[int] = []
    for cell in cells:
        if time := local_time(cell, order):
            parsed += time
        elif is_missing(cell):
            parsed += (_NOT_A_TIME, 0)
        else:
            break
    return parsed


def _is_ordered(reading: _Reading) -> bool:
    steps = np.diff(reading.utc[~np.isnat(reading.utc)].astype(np.int64))
    return bool((steps >= 0).all() or (steps <= 0).all())


def weekdays(dates: Array) -> Array:
    """The day of the week of each date, from 0 for Monday to 6 for Sunday."""
    return (dates.astype("datetime64[D]").astype(np.int64) + _THURSDAY) % 7
