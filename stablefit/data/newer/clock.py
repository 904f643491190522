"""Matches newer dates with a fit's, when the two sources label the same period differently."""

import numpy as np

from stablefit.arrays import Array
from stablefit.data.observations import Observations
from stablefit.data.table.time_zones import ZonedTimes
from stablefit.data.time.times import weekdays

_DAY = "datetime64[D]"


def on_the_fits_clock(dates: Array | None, zone: ZonedTimes | None, fitted: Observations) -> Array | None:
    """Daily rows lose their time of day if the fit's have none. Bars are moved to the fit's time zone."""
    if dates is None or fitted.dates is None:
        return dates
    if are_daily(fitted.dates):
        has_bare_dates = (fitted.dates == fitted.dates.astype(_DAY)).all()
        return dates.astype(_DAY).astype(dates.dtype) if has_bare_dates and are_daily(dates) else dates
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
        if are_daily(first_day(old)) and are_daily(first_day(new)):
            return first_day(old), first_day(new)
    return old, new


def _first_of_month(dates: Array) -> Array:
    return dates.astype("datetime64[M]").astype(_DAY)


def _monday(dates: Array) -> Array:
    return dates.astype(_DAY) - weekdays(dates)


def _midnight(dates: Array) -> Array:
    return dates.astype(_DAY)


def are_daily(dates: Array) -> bool:
    """Whether no day has two of these ordered dates."""
    return bool((np.diff(dates.astype(_DAY)) > np.timedelta64(0, "D")).all())
