"""Dates written as one number: 20240131, 202401, Unix times, and the day counts of Excel and MATLAB."""

from dataclasses import dataclass, replace

import numpy as np

from stablefit.arrays import Array
from stablefit.data.table.dates import DAY, HOUR, MINUTE, SECOND
from stablefit.data.table.raw_table import SAMPLE_ROWS
from stablefit.data.time.progressions import direction, is_evenly_spaced, is_time_name, is_whole
from stablefit.data.time.times import INSTANT

FIRST_YEAR = 1600
LAST_YEAR = 2100

_FEWEST_DISTINCT = 10  # So many numbers are unlikely to be all valid dates, or whole minutes apart, by chance.
_DIGIT_FORMS = {6: "YYYYMM", 8: "YYYYMMDD", 10: "YYYYMMDDhh", 12: "YYYYMMDDhhmm", 14: "YYYYMMDDhhmmss"}
_UNIX_UNITS = {"seconds": 1.0, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_UNIX_SECONDS = (1e8, 4.2e9)  # From 1973 to 2103: a range narrow enough to tell the units apart.
_RECENT_SECONDS = (6.3e8, 2.2e9)  # From 1990 to 2039: the range for a column whose name does not suggest time.
_RECORDED_YEARS = (1800, 2040)  # The same for a column of years.
# For each count of days: its value on 1970-01-01, and the least and greatest accepted. Excel's range starts in 1980,
# so that the smaller counts of R, SAS and Stata are not mistaken for it.
_DAY_COUNTS = {"Excel days": (25_569, 29_221, 51_000), "MATLAB days": (719_529, 693_962, 745_000)}


@dataclass(frozen=True)
class Stamps:
    calendar: Array
    form: str
    is_evident: bool
    """Whether the values show that they are times, with no help from a heading."""
    is_plausible: bool = False
    """Whether a heading such as "time" would be enough to accept them, even if they are not in order."""


def read_stamps(values: Array) -> Stamps | None:
    """The dates that numbers stand for, if they are all in one known form. NaN gives NaT."""
    missing = np.isnan(values)
    known = values[~missing] if missing.any() else values
    if not len(known) or not np.isfinite(known).all():
        return None
    stamps = _from_digits(known) or _from_unix(known) or _from_day_count(known) or _from_years(known)
    if stamps is None or known is values:
        return stamps
    calendar = np.full(len(values), "NaT", INSTANT)
    calendar[~missing] = stamps.calendar
    return replace(stamps, calendar=calendar)


def guess_stamps(values: Array, name: str) -> Stamps | None:
    """The dates in a column that may not hold any. The values must show it, alone or with help from the name."""
    stamps = read_stamps(values)
    if stamps is None or stamps.is_evident:
        return stamps
    if not is_time_name(name):
        return None
    return stamps if stamps.is_plausible or direction(values) else None


def compose(year: Array, month: Array | int = 1, day: Array | int = 1) -> Array | None:
    """The dates with these whole-number fields, or None if any is impossible."""
    in_range = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    if not in_range.all():
        return None
    months = (12 * (year - 1970) + month - 1).astype(np.int64).view("datetime64[M]")
    days = months.astype("datetime64[D]") + np.asarray(day - 1).astype("timedelta64[D]")
    if (days.astype("datetime64[M]") != months).any():
        return None
    return days.astype(INSTANT)


def clock_time(hour: Array, minute: Array | int = 0, second: Array | int = 0) -> Array | None:
    """The times of day with these fields, or None if any is impossible. Hours may run from 1 to 24."""
    in_range = (hour >= 0) & (hour <= 24) & (minute >= 0) & (minute < 60) & (second >= 0) & (second <= 60)
    if not in_range.all():
        return None
    return np.round(hour * HOUR + minute * MINUTE + second * SECOND).astype("timedelta64[us]")


def digit_pairs(values: Array, count: int) -> list[Array]:
    """Whole numbers split into a leading field and `count` fields of two digits."""
    pairs = [values // 100**place % 100 for place in reversed(range(count))]
    return [values // 100**count, *pairs]


def _spread(values: Array) -> Array:
    """A sample that is spread evenly over the column."""
    return values[:: len(values) // SAMPLE_ROWS + 1]


def _is_varied(values: Array) -> bool:
    return len(set(_spread(values).tolist())) >= _FEWEST_DISTINCT


def _from_digits(values: Array) -> Stamps | None:
    digits = len(f"{values[0]:.0f}")
    if digits not in _DIGIT_FORMS or not FIRST_YEAR <= values[0] // 10 ** (digits - 4) <= LAST_YEAR:
        return None
    if len(values) > SAMPLE_ROWS and _from_digits(_spread(values)) is None:
        return None
    if not 0 < values.min() <= values.max() < 10**digits or not is_whole(values):
        return None
    fields = digit_pairs(values.astype(np.int64), (digits - 4) // 2)
    calendar = compose(*fields[:3])
    if calendar is None:
        return None
    if fields[3:]:
        clock = clock_time(*fields[3:])
        if clock is None:
            return None
        calendar = calendar + clock
    return Stamps(calendar, _DIGIT_FORMS[digits], _is_varied(values))


def _from_unix(values: Array) -> Stamps | None:
    extremes = np.array([values.min(), values.max()])
    for unit, per_second in _UNIX_UNITS.items():
        earliest, latest = extremes / per_second
        if not _UNIX_SECONDS[0] <= max(-earliest, latest) <= _UNIX_SECONDS[1]:
            continue
        seconds = _spread(values) / per_second
        are_whole_minutes_apart = not (np.round(seconds - seconds[0], 3) % 60).any() and _is_varied(seconds)
        # Times before 1973 need whole minutes as evidence. Times that start at zero are elapsed, and not dates.
        if earliest >= _UNIX_SECONDS[0] or (are_whole_minutes_apart and earliest != 0):
            calendar = np.rint(values * (SECOND / per_second)).astype(np.int64).view(INSTANT)
            is_recent = _RECENT_SECONDS[0] <= earliest and latest <= _RECENT_SECONDS[1]
            is_evident = are_whole_minutes_apart or (is_recent and direction(values) != 0)
            return Stamps(calendar, f"Unix {unit}", bool(is_evident), is_plausible=bool(is_recent))
    return None


def _from_day_count(values: Array) -> Stamps | None:
    for form, (epoch, lowest, highest) in _DAY_COUNTS.items():
        if lowest <= values.min() and values.max() <= highest:
            # To the millisecond: the fraction of a day holds little more.
            milliseconds = np.round((values - epoch) * (DAY / 1000)).astype(np.int64)
            calendar = milliseconds.view("datetime64[ms]").astype(INSTANT)
            return Stamps(calendar, form, _skips_weekends(calendar) and direction(values) != 0)
    return None


def _skips_weekends(calendar: Array) -> bool:
    days = np.unique(calendar.astype("datetime64[D]"))
    is_daily = len(days) >= 2 * _FEWEST_DISTINCT and np.median(np.diff(days).astype(int)) == 1
    return bool(is_daily and np.is_busday(days).all())


def _from_years(values: Array) -> Stamps | None:
    calendar = compose(values) if is_whole(values) else None
    if calendar is None:
        return None
    years = np.unique(values)
    is_annual = is_evenly_spaced(years) and years[1] - years[0] == 1 and direction(values) != 0
    is_recorded = _RECORDED_YEARS[0] <= years[0] and years[-1] <= _RECORDED_YEARS[1]
    return Stamps(calendar, "years", bool(is_annual and is_recorded))
