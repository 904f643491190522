"""How newer dates compare with a fit's: which periods they name, and whether they follow on at its usual spacing."""

from collections.abc import Iterator

import numpy as np

from stablefit.arrays import Array
from stablefit.data.observations import Observations
from stablefit.data.table.time_zones import ZonedTimes
from stablefit.data.time.times import weekdays
from stablefit.errors import InputError

# A step longer than this quantile of the fit's own steps, by this margin, is a gap. The margin allows for long months.
_USUAL_STEPS = 0.995
_MARGIN = 1.2
# One holiday doubles a step between working days, even if the fit's own rows happen to have none.
_LONGEST_HOLIDAY_STEP = 2
# Newer rows whose typical step is this many times shorter than the fit's are of another frequency.
_FINER = 3
_DAY = "datetime64[D]"


def on_the_fits_clock(dates: Array | None, zone: ZonedTimes | None, fitted: Observations) -> Array | None:
    """Daily rows lose their time of day if the fit's have none. Bars are moved to the fit's time zone."""
    if dates is None or fitted.dates is None:
        return dates
    if _are_daily(fitted.dates):
        has_bare_dates = (fitted.dates == fitted.dates.astype(_DAY)).all()
        return dates.astype(_DAY).astype(dates.dtype) if has_bare_dates and _are_daily(dates) else dates
    if zone is None or fitted.time_zone is None:
        return dates
    moved = zone.attach(dates).tz_convert(fitted.time_zone.zone)
    # A fit's dates are local times, or in UTC if they span the end of summer time.
    are_local = (fitted.time_zone.attach(fitted.dates).tz_localize(None) == fitted.dates).all()
    return np.asarray((moved.tz_localize(None) if are_local else moved.tz_convert(None)).to_numpy(dates.dtype))


def periods(old: Array, new: Array) -> tuple[Array, Array]:
    """Both sets of dates, in a form in which equal ones name the same period.

    Sources label a month by its first day or its last, and a week by its Monday or its Friday. So rows that are at most
    one to a month, a week or a day are given that period's first day.
    """
    for first_day in (_first_of_month, _monday, _midnight):
        if _are_daily(first_day(old)) and _are_daily(first_day(new)):
            return first_day(old), first_day(new)
    return old, new


def _first_of_month(dates: Array) -> Array:
    return dates.astype("datetime64[M]").astype(_DAY)


def _monday(dates: Array) -> Array:
    return dates.astype(_DAY) - weekdays(dates)


def _midnight(dates: Array) -> Array:
    return dates.astype(_DAY)


def _are_daily(dates: Array) -> bool:
    return bool((np.diff(dates.astype(_DAY)) > np.timedelta64(0, "D")).all())


def spacing_warnings(old: Array, new: Array, returns: str) -> Iterator[str]:
    """`new` are the dates that follow `old`. Rows that are much closer together than the fit's are refused."""
    if not len(new):
        return
    dates = np.concatenate([old, new])
    elapsed = np.diff(dates) / np.timedelta64(1, "s")
    count = len(old) - 1
    if _FINER * np.median(elapsed[count:]) < np.quantile(elapsed[:count], 1 - _USUAL_STEPS):
        raise InputError(
            "the newer rows are much closer together in time than the fit's, so they are not the same kind of period; "
            "give one row for each of the fit's periods"
        )
    starts = np.concatenate(periods(old, new))
    steps: Array = np.diff(starts) / np.timedelta64(1, "s")
    longest = 0.0
    days = starts.astype(_DAY)
    if np.is_busday(days[: len(old)]).all() and _are_daily(old):
        steps, longest = np.busday_count(days[:-1], days[1:]), _LONGEST_HOLIDAY_STEP
    longest = max(longest, _MARGIN * np.quantile(steps[:count], _USUAL_STEPS))
    gaps = count + np.flatnonzero(steps[count:] > longest)
    if not len(gaps):
        return
    widest = gaps[steps[gaps].argmax()]
    number = "a gap" if len(gaps) == 1 else f"{len(gaps):,} gaps, the longest"
    effect = "The moves in a gap are missing" if returns == "none" else "The move across a gap counts as one period's"
    yield (
        f"The newer data leave {number} from {day_text(dates[widest])} to {day_text(dates[widest + 1])}. {effect}, "
        "so the volatility may be wrong for some time after it. Add the missing rows, unless the market was closed."
    )


def day_text(date: np.datetime64) -> str:
    """In ISO 8601, without the time if that is midnight."""
    return str(np.datetime_as_string(date, unit="auto"))
