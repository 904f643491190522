"""Finding the columns that say when each row was observed.

A column written as dates, or named as one, comes first. Failing that, numbers may prove to be dates, in one column
(stamps.py) or several (date_fields.py). Failing that, a clock that runs backwards shows that the newest row is first.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stablefit.arrays import Array
from stablefit.data.table.cells import Kind, as_text, of_kind, sample
from stablefit.data.table.dates import time_of_day
from stablefit.data.table.names import fold
from stablefit.data.table.numbers import decide_decimal, lenient_numbers, parse_numbers
from stablefit.data.table.raw_table import SAMPLE_ROWS, RawTable, listed
from stablefit.data.table.read_options import ReadOptions
from stablefit.data.time.date_fields import find_date_fields, with_clock_fields
from stablefit.data.time.progressions import direction, is_named_clock, is_time_name
from stablefit.data.time.stamps import guess_stamps, read_stamps
from stablefit.data.time.times import Times, parse_dates

_PROBE_ROWS = 50  # A sample of this size rules out most columns without parsing them whole.
_LONGEST_BAR = np.timedelta64(32, "D")  # The start and the end of a monthly bar are at most this far apart.
_COUNTER_NAMES = ("id", "index", "idx", "n", "no", "nr", "row", "obs", "sample", "unnamed 0")


def find_times(table: RawTable, kinds: list[Kind], options: ReadOptions) -> Times | None:
    if dated := of_kind(kinds, Kind.DATE) or of_kind(kinds, Kind.SERIAL):
        # A date that never changes is that of a download or an expiry, unless a time of day follows it.
        column = next((column for column in dated if _varies(table.cells[column])), dated[0])
        if Kind.CLOCK in kinds and dated[0] + 1 == kinds.index(Kind.CLOCK):
            column = dated[0]
        return times_in(table, kinds, column, options)
    if table.is_recording:
        return None
    numeric = of_kind(kinds, Kind.NUMBER)
    dates = _guessed_dates(table, kinds, numeric) if len(numeric) > 1 else None
    return dates or _countdown(table, kinds, numeric)


def times_in(table: RawTable, kinds: list[Kind], column: int, options: ReadOptions) -> Times:
    """The times in a column that is known to hold them, with the time of day if another column has that."""
    table.refuse_uncomputed([column])
    if kinds[column] is Kind.CLOCK:
        seconds = _times_of_day(table.cells[column])
        return _file_order(table, column, direction(seconds)) or Times(seconds, None, table.cells[column], (column,))
    clocks = of_kind(kinds, Kind.CLOCK)
    clock = clocks[0] if clocks else None
    if kinds[column] not in (Kind.NUMBER, Kind.SERIAL):
        times = parse_dates(table, column, clock, options.date_order)
    elif fields := find_date_fields(table, [column]):
        times = fields
    else:
        times = _numeric_times(table, kinds, column, options)
    if clock is None:
        return with_clock_fields(table, times, named_only=True)
    return times if clock in times.columns else _with_clock(table, times, clock)


def _varies(cells: Array) -> bool:
    return bool((cells[:SAMPLE_ROWS] != cells[-1]).any())


def _numeric_times(table: RawTable, kinds: list[Kind], column: int, options: ReadOptions) -> Times:
    cells = table.cells[column]
    decimal = options.decimal or decide_decimal(table, [column], of_kind(kinds, Kind.NUMBER))
    values = parse_numbers(table, column, decimal)
    stamps = read_stamps(values)
    return Times(values, stamps.calendar if stamps else None, cells, (column,))


def _times_of_day(cells: Array) -> Array:
    """Microseconds since midnight, with NaN for whatever is not a time of day."""
    clocks = (time_of_day(as_text(cell)) for cell in cells.tolist())
    return np.array([clock[0] if clock else np.nan for clock in clocks])


def _with_clock(table: RawTable, times: Times, clock: int) -> Times:
    """Adds a column of times of day, such as 09:30, to dates that were written as whole numbers."""
    if times.calendar is None or (times.calendar > times.calendar.astype("datetime64[D]")).any():
        return times
    calendar = times.calendar + _times_of_day(table.cells[clock]).astype("timedelta64[us]")
    written = np.array([f"{as_text(day)} {time}" for day, time in zip(times.written, table.cells[clock], strict=True)])
    return Times(calendar, calendar, written, (*times.columns, clock), times.guess)


def _guessed_dates(table: RawTable, kinds: list[Kind], numeric: list[int]) -> Times | None:
    times = find_date_fields(table, numeric)
    if times:
        times = replace(times, guess=f"dates from {_quoted(table, sorted(times.columns))}")
    else:
        times = _guessed_stamps(table, numeric)
    if times is None or set(numeric) <= set(times.columns):
        return None
    if Kind.CLOCK in kinds:
        return _with_clock(table, times, kinds.index(Kind.CLOCK))
    return with_clock_fields(table, times, named_only=True)


def _guessed_stamps(table: RawTable, numeric: list[int]) -> Times | None:
    """The best column of dates written as numbers: not years or months that repeat, then by name, then leftmost."""
    found = []
    for column in numeric:
        name = table.names[column]
        spread = lenient_numbers(table.cells[column][:: table.rows // _PROBE_ROWS + 1])
        if fold(name) in _COUNTER_NAMES or read_stamps(spread) is None:
            continue
        values = lenient_numbers(table.cells[column])
        if stamps := guess_stamps(values, name):
            guess = f"dates from {_quoted(table, [column])}, read as {stamps.form}"
            times = Times(values, stamps.calendar, table.cells[column], (column,), guess)
            has_repeats = len(np.unique(values[:SAMPLE_ROWS])) < len(values[:SAMPLE_ROWS])
            is_coarse = stamps.form in ("years", "YYYYMM") and has_repeats
            found.append(((is_coarse, not is_time_name(name), column), times))
    return min(found, key=lambda entry: entry[0])[1] if found else None


def _countdown(table: RawTable, kinds: list[Kind], numeric: list[int]) -> Times | None:
    """A time of day or an elapsed time that falls, and so shows that the newest row comes first."""
    for column in of_kind(kinds, Kind.CLOCK)[:1]:
        if direction(_times_of_day(table.cells[column][:SAMPLE_ROWS])) < 0:
            return _file_order(table, column, -1)
    for column in numeric if len(numeric) > 1 else []:
        values = sample(table, column)
        if is_named_clock(values, table.names[column]):
            return _file_order(table, column, -1) if direction(values) < 0 else None
    return None


def _file_order(table: RawTable, column: int, sense: int) -> Times | None:
    """Times that keep the file's order (`sense` 1) or reverse it (-1).

    Sorting by the clock itself would misplace rows after midnight, and rows whose rounded times are equal.
    """
    if not sense:
        return None
    keys = sense * np.arange(table.rows, dtype=float)
    return Times(keys, None, table.cells[column], (column,), f"times from {_quoted(table, [column])}", is_elapsed=True)


def _quoted(table: RawTable, columns: Sequence[int]) -> str:
    return listed([repr(table.names[column]) if table.names[column] else table.name(column) for column in columns])


def is_second_time(table: RawTable, column: int, times: Times) -> bool:
    """Whether a column of numbers repeats the times already found, as the closing time of each bar does."""
    values = sample(table, column)
    if is_named_clock(values, table.names[column]):
        return True
    stamps = read_stamps(values)
    if stamps is None or times.calendar is None:
        return False
    calendar = times.calendar[:SAMPLE_ROWS]
    lags = np.abs(stamps.calendar - calendar)
    known = ~np.isnat(lags)
    if stamps.form == "years":
        return bool(known.any() and (stamps.calendar == calendar.astype("datetime64[Y]"))[known].all())
    return bool(known.any() and lags[known].max() <= _LONGEST_BAR)
