"""Leaves halts, holidays, closed weekdays and nights out of the rows that came after a fit, as a fit would.

The fitted rows have been cleaned already, so they no longer show these patterns. What the fit found is therefore
applied as a rule, and new patterns are looked for in the old and the newer rows together.
"""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.data.observations import Observations, UncleanedRows
from stablefit.data.prepare.overnight import LEFT_OUT, overnight_rows
from stablefit.data.prepare.regressors import is_traded
from stablefit.data.quality.repeats import absent_weekdays, find_repeats, unchanged_cells
from stablefit.data.table.raw_table import counted, listed, shorten
from stablefit.data.time.times import weekdays


@dataclass(frozen=True)
class Cleaned:
    values: Array
    dates: Array | None
    warnings: list[str]


def cleaned(fitted: Observations, newer: UncleanedRows, keep_repeats: bool) -> Cleaned:
    """`fitted` holds the fitted rows alone."""
    values, dates, warnings = newer.values, newer.dates, []
    still, halted = _still_rows(fitted, newer)
    if still.any() and not keep_repeats:
        is_bridged = fitted.is_price | np.isin(np.arange(values.shape[1]), fitted.treatment.weekend_columns)
        values = _bridged(values, still, is_bridged, compounds=fitted.returns == "simple")
        dates = None if dates is None else dates[~still]
        warnings.append(_still_rows_warning(int(still.sum()), halted))
    if dates is None or fitted.dates is None or LEFT_OUT not in fitted.note:
        return Cleaned(values, dates, warnings)
    nights = overnight_rows(np.concatenate([fitted.dates, dates]))
    by_day = np.ones(len(dates), dtype=bool) if nights is None else ~nights[len(fitted.dates) :]
    return Cleaned(values[by_day], dates[by_day], warnings)


def _still_rows(fitted: Observations, newer: UncleanedRows) -> tuple[Array, list[str]]:
    """A mask of the newer rows that stood still, and the names of the columns that were halted in them."""
    first = len(fitted.values)
    count = len(fitted.columns)
    is_price = fitted.is_price
    traded = [count + j for j, moves in enumerate(fitted.regressors.T) if is_price[count + j] and is_traded(moves != 0)]
    judged = [*range(count), *traded]
    values = np.vstack([fitted.with_regressors, newer.values])[:, judged]
    are_changes = fitted.returns != "none"
    unchanged = unchanged_cells(values, are_changes)[first:]

    still = unchanged.sum(axis=1) >= (fitted.treatment.holiday_columns or np.inf)
    dates = None
    if fitted.dates is not None and newer.dates is not None:
        dates = np.concatenate([fitted.dates, newer.dates])
        still |= unchanged.any(axis=1) & np.isin(weekdays(newer.dates), absent_weekdays(fitted.dates))
    # The rows that are known to be closed go first, so that a long weekend is not taken for a halt.
    others = np.r_[np.ones(first, dtype=bool), ~still]
    repeats = find_repeats(values[others], None if dates is None else dates[others], are_changes)
    still[~still] = repeats.rows[first:]

    names = [*fitted.columns, *fitted.regressor_names]
    halted = sorted({judged[halt.column] for halt in repeats.halts if halt.stop > first})
    return still, [shorten(names[column]) for column in halted]


def _bridged(values: Array, dropped: Array, is_bridged: Array, compounds: bool) -> Array:
    """The rows that are kept. In the bridged columns, each also takes in the moves of the dropped rows before it."""
    kept = np.flatnonzero(~dropped)
    rows = values[kept]
    starts = np.r_[0, kept[:-1] + 1]
    for row in np.flatnonzero(starts[: len(kept)] < kept):
        moves = values[starts[row] : kept[row] + 1, is_bridged]
        rows[row, is_bridged] = (1 + moves).prod(axis=0) - 1 if compounds else moves.sum(axis=0)
    return rows


def _still_rows_warning(count: int, halted: list[str]) -> str:
    names = f" The halt is in {listed(halted)}." if halted else ""
    return (
        f"{counted(count, 'newer row')} stood still, as in a halt or on a holiday, and so "
        f"{'was' if count == 1 else 'were'} left out.{names} To keep such rows, pass --missing none."
    )
