"""Dates spread over several columns: year, month and day, and perhaps the hour, minute and second.

The search starts from a column whose values could be years. The month and the day are the columns with those names, or
else its neighbours, provided that the dates they form are valid and advance as a calendar does.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from stablefit.arrays import Array
from stablefit.data.table.cells import sample
from stablefit.data.table.dates import month_number
from stablefit.data.table.names import fold
from stablefit.data.table.numbers import lenient_numbers
from stablefit.data.table.raw_table import RawTable
from stablefit.data.time.progressions import direction, is_monotone, is_whole
from stablefit.data.time.stamps import FIRST_YEAR, LAST_YEAR, clock_time, compose, digit_pairs
from stablefit.data.time.times import Times

_MONTH_NAME = re.compile(r"month|mon|mo|mm|monat|mois|mes|mese|maand")
_DAY_NAME = re.compile(r"day|dy|dd|dom|tag|jour|dia|giorno|dag")
_CLOCK_NAME = re.compile(r"\b(time|hour|hr|hh|h|he|hhmm|hhmmss|zeit|uhrzeit|stunde|heure|hora|ora|uur)\b")
# Where the month and the day stand, counted from the year: Y M D, D M Y, M D Y, Y M and M Y.
_PLACES = ((1, 2), (-1, -2), (-2, -1), (1,), (-1,))
_PERIODS_IN_A_YEAR = 366
_DAYS_IN_USE = 20  # A column with this many distinct values, all valid as days, is unlikely to be anything else.
_MONTH_END_DAYS = 5  # The last business day falls from the 26th to the 31st.


def find_date_fields(table: RawTable, years: Sequence[int]) -> Times | None:
    """Tries each of the columns `years` as the year, and returns the first dates that result."""
    for column in years:
        first_values = sample(table, column)
        if not FIRST_YEAR <= np.fmin.reduce(first_values) <= np.fmax.reduce(first_values) <= LAST_YEAR:
            continue
        year = lenient_numbers(table.cells[column])
        dated = np.flatnonzero(~np.isnan(year))
        if len(dated) == table.rows:
            times = _beside_year(table, column, year)
        else:
            times = _beside_year(table.take(dated), column, year[dated])
            times = times and _with_gaps(times, dated, table.rows)
        if times:
            return times
    return None


def _beside_year(table: RawTable, column: int, year: Array) -> Times | None:
    if not np.isfinite(year).all() or not is_whole(year):
        return None
    return _with_month(table, column, year) or _with_period(table, column, year)


def _with_gaps(times: Times, dated: Array, rows: int) -> Times:
    """Spreads the times of the `dated` rows over all the rows, with the others missing."""
    keys = np.full(rows, None, times.keys.dtype)
    keys[dated] = times.keys
    return Times(keys, None if times.calendar is None else keys, keys, times.columns)


def with_clock_fields(table: RawTable, times: Times, named_only: bool) -> Times:
    """If dates repeat, adds the time of day from the next columns: an hour, HHMM, or hour, minute and second."""
    first = max(times.columns) + 1
    if first >= table.width - 1 or times.calendar is None:
        return times
    is_named = _CLOCK_NAME.search(fold(table.names[first])) is not None
    if (named_only and not is_named) or not _has_repeats(times.calendar):
        return times
    fields: list[Array] = []
    best = times
    for column in range(first, min(first + 3, table.width - 1)):
        field = _field(table, column)
        if field is None:
            break
        fields.append(field)
        clock = _clock(fields)
        if clock is None or not (is_named or direction(times.calendar + clock)):
            break
        calendar = times.calendar + clock
        best = Times(calendar, calendar, calendar, (*best.columns, column), times.guess)
        if not _has_repeats(calendar):
            break
    return best


def _has_repeats(calendar: Array) -> bool:
    return len(np.unique(calendar)) < len(calendar)


def _clock(fields: list[Array]) -> Array | None:
    if len(fields) > 1 or fields[0].max() <= 24:
        return clock_time(*fields)
    has_seconds = fields[0].max() > 2400
    return clock_time(*digit_pairs(fields[0], 2 if has_seconds else 1))


def _field(table: RawTable, column: int) -> Array | None:
    """A column of whole numbers, or of the names of months."""
    if not 0 <= column < table.width or table.cells[column].dtype.kind == "M":
        return None
    cells = table.cells[column]
    if isinstance(cells[0], str) and month_number(cells[0]):
        numbers = {word: month_number(str(word)) for word in set(cells.tolist())}
        values = np.array([numbers[word] for word in cells.tolist()], float)
    elif is_whole(sample(table, column)):
        values = lenient_numbers(cells)
    else:
        return None
    return values if is_whole(values) and np.isfinite(values).all() else None


def _layouts(table: RawTable, year_column: int) -> Iterator[tuple[list[int], bool]]:
    """The columns that may hold the month and the day, and whether their names say so."""
    names = [fold(name) for name in table.names]
    months = [column for column, name in enumerate(names) if _MONTH_NAME.fullmatch(name)]
    days = [column for column, name in enumerate(names) if _DAY_NAME.fullmatch(name)]
    if months and days:
        yield [months[0], days[0]], True
    for indices in _PLACES:
        yield [year_column + place for place in indices], False
    if months:
        yield months[:1], True


def _with_month(table: RawTable, year_column: int, year: Array) -> Times | None:
    for columns, is_named in _layouts(table, year_column):
        fields = [field for column in columns if (field := _field(table, column)) is not None]
        if len(fields) < len(columns) or len(columns) + 1 == table.width:
            continue
        if len(fields) == 1 and _are_quarters(year, fields[0]):
            fields = [3 * fields[0] - 2]
        calendar = compose(year, *fields)
        if calendar is None:
            continue
        times = Times(calendar, calendar, calendar, (year_column, *columns))
        if is_named or _is_calendar(calendar, fields):
            return with_clock_fields(table, times, named_only=False) if len(columns) == 2 else times
    return None


def _is_calendar(calendar: Array, fields: list[Array]) -> bool:
    """Whether unnamed columns beside a year really are its month and day, and not counts or ratings.

    The last field must be needed to tell the rows apart, and the dates must be in order or cover their period evenly.
    """
    has_days = len(fields) == 2
    larger_units = np.unique(calendar.astype("datetime64[M]" if has_days else "datetime64[Y]"))
    is_month_end = has_days and np.ptp(fields[1]) <= _MONTH_END_DAYS
    if 2 * len(larger_units) > len(calendar) + 2 and not is_month_end:
        return False
    if direction(calendar):
        return True
    if has_days and (is_monotone(calendar) or len(np.unique(fields[1])) >= _DAYS_IN_USE):
        return True
    # Shuffled dates each occur once, and leave out no month or year.
    return not _has_repeats(calendar) and bool((np.diff(larger_units).astype(int) == 1).all())


def _are_quarters(year: Array, period: Array) -> bool:
    return bool(period.max() == 4 and year.max() > year.min())


def _with_period(table: RawTable, year_column: int, year: Array) -> Times | None:
    """A year followed by a week or a day of the year. That orders the rows, but is not turned into dates."""
    period = _field(table, year_column + 1)
    if period is None or table.width < 3 or period.min() < 0 or period.max() > _PERIODS_IN_A_YEAR:
        return None
    keys = 1000 * year + period
    if len(np.unique(year)) > len(year) / 2 or not direction(keys):
        return None
    return Times(keys, None, keys, (year_column, year_column + 1))
