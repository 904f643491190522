"""Whether newer dates follow on from a fit's at its usual spacing."""

from collections.abc import Iterator

import numpy as np

from stablefit.arrays import Array
from stablefit.data.newer.clock import are_daily, periods
from stablefit.errors import InputError

# A step longer than this quantile of the fit's own steps, by this margin, is a gap. The margin allows for long months.
_USUAL_STEPS = 0.995
_MARGIN = 1.2
# One holiday doubles a step between working days, even if the fit's own rows happen to have none.
_LONGEST_HOLIDAY_STEP = 2
# Newer rows whose typical step is this many times shorter than the fit's are of another frequency.
_FINER = 3
_DAY = "datetime64[D]"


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
    if np.is_busday(days[: len(old)]).all() and are_daily(old):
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
