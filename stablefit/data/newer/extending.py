"""Adds newer rows to the end of a fit's observations.

Whether a row is part of a halt, or follows a night, depends on its neighbours. So the observations remember every row
that came after the fit, and each extension cleans them all afresh. Rows given one at a time then have the same result
as rows given together.
"""

import re
from dataclasses import replace

import numpy as np

from stablefit.arrays import Array
from stablefit.data.newer.cleaning import cleaned
from stablefit.data.newer.clock import periods
from stablefit.data.newer.gaps import day_text, spacing_warnings
from stablefit.data.newer.linking import following_rows
from stablefit.data.newer.reading import NewerRows
from stablefit.data.observations import Observations, UncleanedRows
from stablefit.data.table.raw_table import counted
from stablefit.errors import InputError

_CLAUSE_OF_NEWER_ROWS = re.compile(r"; then [\d,]+ newer rows?[^;]*")


def extended(observed: Observations, newer: NewerRows, keep_repeats: bool) -> Observations:
    """`observed` may have been extended before. The result's warnings are only those about the rows after the fit."""
    count = observed.fitted_rows or len(observed.values)
    fitted = observed[:count]
    known = _with_uncleaned_rows(observed)
    seen = _without_replaced_rows(known, count, newer)
    following = following_rows(seen, newer)

    values = np.vstack([seen[count:].with_regressors, following.values])
    dates = None if seen.dates is None else seen.dates[count:]
    if len(following.values):
        dates = _joined(dates, following.dates)
    uncleaned = UncleanedRows(values, dates)
    warnings = [*newer.warnings, *following.warnings]
    if fitted.dates is not None and dates is not None:
        warnings += spacing_warnings(fitted.dates, dates, fitted.returns)
    kept = cleaned(fitted, uncleaned, keep_repeats)
    warnings += kept.warnings
    if count + len(values) <= len(known.values) or not len(kept.values):
        warnings.append(
            f"{newer.source} adds no rows to the fit, so the figures are still for the period after its end."
        )
    if not len(following.values):
        return replace(observed, warnings=tuple(warnings))

    source = f" from {newer.source}" if observed.fitted_rows is None else f", the last from {newer.source}"
    added = f"then {counted(len(kept.values), 'newer row')}{source}"
    remarks = [remark for remark in following.remarks if remark not in observed.note]
    return replace(
        _followed_by(fitted, kept.values, kept.dates),
        note="; ".join([_CLAUSE_OF_NEWER_ROWS.sub("", observed.note), added, *remarks]),
        warnings=tuple(warnings),
        fitted_rows=count,
        last_levels=following.last_levels,
        uncleaned=uncleaned if len(kept.values) < len(values) else None,
    )


def _joined(earlier: Array | None, later: Array | None) -> Array | None:
    return None if earlier is None or later is None else np.concatenate([earlier, later])


def _followed_by(fitted: Observations, values: Array, dates: Array | None) -> Observations:
    width = len(fitted.columns)
    return replace(
        fitted,
        values=np.vstack([fitted.values, values[:, :width]]),
        regressors=np.vstack([fitted.regressors, values[:, width:]]),
        dates=_joined(fitted.dates, dates),
    )


def _with_uncleaned_rows(observed: Observations) -> Observations:
    """The fitted rows, and then every row that has been given since."""
    if observed.uncleaned is None:
        return observed
    seen = _followed_by(observed[: observed.fitted_rows], observed.uncleaned.values, observed.uncleaned.dates)
    return replace(seen, last_levels=observed.last_levels)


def _without_replaced_rows(seen: Observations, fitted_rows: int, newer: NewerRows) -> Observations:
    """Rows that were not fitted give way to newer data that have them all, or that fill a gap among them."""
    if len(seen.values) == fitted_rows or seen.dates is None or newer.dates is None:
        return seen
    old, new = periods(seen.dates, newer.dates)
    if np.isin(old[fitted_rows - 1 :], new).all():
        return seen[:fitted_rows]
    missed = new[(new > old[fitted_rows - 1]) & (new < old[-1]) & ~np.isin(new, old)]
    if not len(missed):
        return seen
    count = int(np.searchsorted(old, missed[0]))
    if old[count - 1] not in new or new[-1] < old[-1]:
        raise InputError(
            f"{newer.source} has rows that an earlier update lacked, such as {day_text(missed[0])}. To put them in, "
            f"give every row from {day_text(old[count - 1])} to {day_text(old[-1])}"
        )
    return seen[:count]
