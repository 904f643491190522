"""Detects, in a saved fit's data and note, data faults that versions 0.1 and 0.2 fitted without a warning.

A folder holds the fitted values but not the source file, so some of these tests show only that a fit may be affected.
"""

import re
from collections.abc import Iterator

import numpy as np

from stablefit.arrays import Array
from stablefit.data.observations import Observations
from stablefit.data.prepare.overnight import overnight_rows, overnight_warning
from stablefit.data.quality.clipping import clipping_warning
from stablefit.data.quality.repeats import find_repeats
from stablefit.data.quality.splits import split_name, suspected_splits
from stablefit.data.table.cells import is_hedged_number
from stablefit.data.table.raw_table import counted, listed
from stablefit.store.summary import Summary

_DROPPED_AS_INCOMPLETE = re.compile(r"([\d,]+) (?:missing|unmatched)")
_LEFT_OUT_BY_SAMPLER = "so the fit leaves them out"  # In the warning of version 0.2's elliptical sampler.
_MATLAB_SOURCE = re.compile(r"\.mat(\.\w+)?: ", re.IGNORECASE)
# Weekends are 2 rows in 7, and holidays add a few more.
_WEEKEND_SHARES = (0.25, 0.35)
_FEWEST_ROWS_CUT = 3
_NAMED = 4


def data_faults(summary: Summary, data: Observations) -> Iterator[str]:
    """A clause for each fault found, to complete the sentence "An earlier version made this fit, and ..."."""
    yield from _repeats(summary, data)
    yield from _splits(data)
    yield from _calendar_faults(summary, data)
    yield from _reading_faults(data)


def _repeats(summary: Summary, data: Observations) -> Iterator[str]:
    rows = find_repeats(data.values, data.dates, are_changes=data.returns != "none").rows
    if any(_LEFT_OUT_BY_SAMPLER in warning for warning in summary.warnings):
        rows &= data.values.any(axis=1)
    if rows.any():
        yield (
            f"fitted {counted(int(rows.sum()), 'unchanged row')}, as of a halt or holidays, "
            "which can make alpha, the scale and the risk far out"
        )


def _splits(data: Observations) -> Iterator[str]:
    if data.returns not in ("log", "simple"):
        return
    with np.errstate(divide="ignore"):
        log_returns = data.values if data.returns == "log" else np.log1p(data.values)
    for name, column in zip(data.columns, log_returns.T, strict=True):
        if splits := suspected_splits(column):
            yield f"fitted a move in {listed([name])} that looks like a {split_name(splits[0].ratio)}"
            return


def _calendar_faults(summary: Summary, data: Observations) -> Iterator[str]:
    overnight = overnight_rows(data.dates)
    if overnight is not None and overnight_warning(data.values, overnight):
        yield "mixed overnight returns with the much narrower ones within a day (see --overnight)"
    if summary.dimension + len(summary.regressors) == 1:
        return
    dropped = sum(int(count.replace(",", "")) for count in _DROPPED_AS_INCOMPLETE.findall(data.note))
    share = dropped / (dropped + summary.n)
    if data.returns == "none" and _WEEKEND_SHARES[0] <= share <= _WEEKEND_SHARES[1]:
        yield f"dropped {counted(dropped, 'row')}, and lost their returns if they were one column's weekends"
    elif data.dates is not None and overnight is None and dropped - _days_skipped(data.dates) >= _FEWEST_ROWS_CUT:
        yield (
            f"dropped incomplete rows before the first date or after the last, {data.dates[-1].astype('datetime64[D]')}"
            ". If a column ended early, the forecast is for the period after that date"
        )


def _days_skipped(dates: Array) -> int:
    """The number of days with no row between the first date and the last. Weekends count only if the data have any."""
    days = dates.astype("datetime64[D]")
    span = int((days[-1] - days[0]).astype(int)) + 1
    weekdays = int(np.busday_count(days[0], days[-1] + np.timedelta64(1, "D")))
    return (weekdays if np.is_busday(days).all() else span) - len(days)


def _reading_faults(data: Observations) -> Iterator[str]:
    if data.returns == "none" and clipping_warning(data.columns, data.values):
        yield "did not notice that the values are clipped, which makes alpha too high"
    if "32-bit samples" in data.note and not (data.values % 256).any():
        yield "read 24-bit samples as 32-bit ones, so the scale and the location may be 256 times too large"
    if any(map(is_hedged_number, data.columns)):
        yield "took a spoilt first value for the column's name"
    if _MATLAB_SOURCE.search(data.note):
        if np.isin(data.values, (0, 1)).all(axis=0).any():
            yield "fitted a logical mask as data"
        else:
            yield f"passed over any complex variable in a MATLAB file. It fitted {listed(data.columns, _NAMED)}"
