"""Finds which newer rows follow a fit's last one, and turns them into values of the fit's kind.

1. Rows that the fit already has are compared with it, and then dropped.
2. Prices are adjusted for listed splits, and become returns. The first new return starts from the fit's last price.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stablefit.arrays import Array
from stablefit.data.newer.clock import periods
from stablefit.data.newer.gaps import day_text
from stablefit.data.newer.reading import NewerRows
from stablefit.data.observations import Observations
from stablefit.data.prepare.marked_splits import ListedSplit, without_splits
from stablefit.data.quality.splits import split_name
from stablefit.data.table.raw_table import counted, shorten
from stablefit.data.table.returns import TRANSFORMS, to_returns
from stablefit.errors import InputError

# Two copies of a history may differ by rounding, which is taken to be at most this share of a typical value.
_ROUNDING = 0.05
# Without dates, an overlap is recognised by a run of this many equal rows; or of fewer, if they are the fit's last.
_ROWS_MATCHED = 8
_FEWEST_ROWS_MATCHED = 3
# Later dates are disbelieved only if their values would match the fit's last ones by chance less often than this.
_CHANCE_OF_A_MATCH = 1e-4


@dataclass(frozen=True)
class Following:
    values: Array
    """The columns and then the regressors. There may be no rows."""
    dates: Array | None
    last_levels: Array | None
    remarks: list[str]
    warnings: list[str]


def following_rows(fitted: Observations, newer: NewerRows) -> Following:
    return _Link(fitted, newer).following()


@dataclass(frozen=True)
class _Link:
    fitted: Observations
    newer: NewerRows

    def following(self) -> Following:
        levels, dates, warnings = self._linked(self._first_new_row())
        levels, splits = self._without_splits(levels)
        if splits and self.fitted.returns == "diff":
            raise InputError(
                f"{self.newer.source} lists a {split_name(splits[0].ratio)} of {self._names[splits[0].column]}, "
                "which changes the units of its differences; fit again, on data that include the split"
            )
        values = self._transformed(levels)
        if dates is None and self.fitted.dates is not None and len(values):
            warnings.append("The newer rows have no dates, so they were taken to follow the fit's last row directly.")
        remarks = [f"{self._names[one.column]} adjusted for the {split_name(one.ratio)} listed there" for one in splits]
        last_levels = levels[-1] if self._lead and len(values) else None
        return Following(values, dates, last_levels, remarks, warnings)

    @cached_property
    def _history(self) -> Array:
        return self.fitted.with_regressors

    @cached_property
    def _names(self) -> list[str]:
        return [shorten(name) for name in (*self.fitted.columns, *self.fitted.regressor_names)]

    @cached_property
    def _tolerances(self) -> Array:
        return np.asarray(_ROUNDING * np.median(np.abs(self._history - np.median(self._history, axis=0)), axis=0))

    @property
    def _lead(self) -> int:
        """How many rows of levels come before the first value: a return needs an earlier price."""
        return int(self.fitted.returns != "none")

    @property
    def _is_dated(self) -> bool:
        return self.fitted.dates is not None and self.newer.dates is not None

    @cached_property
    def _periods(self) -> tuple[Array, Array]:
        """Those of the fit's rows, and those of the newer ones."""
        return periods(np.asarray(self.fitted.dates), np.asarray(self.newer.dates))

    # From levels to values.

    def _without_splits(self, levels: Array) -> tuple[Array, list[ListedSplit]]:
        """`levels` end where the newer rows do. They may start later than those, or with the fit's last price."""
        shift = len(levels) - len(self.newer.levels)
        splits = [replace(split, row=split.row + shift) for split in self.newer.splits]
        return without_splits(levels, splits, None if self.fitted.returns == "diff" else self._history)

    def _transformed(self, levels: Array) -> Array:
        returns = self.fitted.returns
        is_bad = self.fitted.is_price & (levels <= 0).any(axis=0) & (returns != "diff")
        if is_bad.any():
            column = int(is_bad.argmax())
            raise InputError(
                f"the fit is of {TRANSFORMS[returns]} of prices, so it needs newer prices above zero, but "
                f"{self._names[column]} is {levels[:, column].min():g} in {self.newer.source}. Give prices and not "
                "returns, and name any code for a missing price with --missing"
            )
        values = levels[self._lead :].copy()
        values[:, self.fitted.is_price] = to_returns(levels[:, self.fitted.is_price], returns)
        if not np.isfinite(values).all():
            raise InputError(f"a change in {self.newer.source} overflows; correct that value")
        return values

    # Where the newer rows meet the fit's.

    def _first_new_row(self) -> int:
        values = self._transformed(self._without_splits(self.newer.levels)[0])
        if self._is_dated:
            old, new = self._periods
            start = int(np.searchsorted(new, old[-1], side="right"))
            is_confirmed = self._compare_overlap(values, old, new)
            if not is_confirmed and self._repeats_the_end(values[start:]):
                raise InputError(
                    f"{self.newer.source} repeats some of the fit's values under later dates. Give its dates as the "
                    "fit's own were given, in the same time zone"
                )
        else:
            repeated = self._rows_repeated(values)
            start = repeated and repeated + self._lead
            is_confirmed = bool(repeated)
        if self.newer.renamed and not is_confirmed:
            raise InputError(
                f"{self.newer.renamed[0]}. If they are one series, give it the fit's heading, or include some of the "
                "fit's last rows so that they can be compared"
            )
        if self._lead and self._is_dated and not is_confirmed:
            self._compare_last_price(start)
        return start

    def _compare_overlap(self, values: Array, old: Array, new: Array) -> bool:
        """Refuses a history that disagrees. False if there was nothing to compare."""
        _, in_old, in_new = np.intersect1d(old, new[self._lead :], return_indices=True)
        if self._lead or self.fitted.treatment.weekend_columns:
            # Two returns on one date are comparable only if they also start on one date.
            before = in_new + self._lead - 1
            same_span = (in_old > 0) & (before >= 0) & (old[in_old - 1] == new[before])
            in_old, in_new = in_old[same_span], in_new[same_span]
        differs = np.abs(values[in_new] - self._history[in_old]) > self._tolerances
        if differs.any():
            row, column = np.argwhere(differs)[0]
            dates = counted(int(differs.any(axis=1).sum()), "date")
            raise InputError(
                f"{self.newer.source} disagrees with the fit's history on {dates} of the {len(differs):,} compared. "
                f"On {day_text(old[in_old[row]])}, {self._names[column]} gives "
                f"{values[in_new[row], column]:.4g} where the fit has {self._history[in_old[row], column]:.4g} "
                f"({TRANSFORMS[self.fitted.returns]}). If the history was corrected, fit again"
            )
        return bool(len(differs))

    def _compare_last_price(self, start: int) -> None:
        last = self.fitted.last_levels
        if last is None or not self._has_last_price(start):
            return
        given = self.newer.levels[start - 1]
        differs = self.fitted.is_price & (np.abs(self._transformed(np.array([last, given]))[0]) > self._tolerances)
        if differs.any():
            column = int(differs.argmax())
            raise InputError(
                f"{self.newer.source} disagrees with the fit's history: {self._names[column]} is {given[column]:g} on "
                f"the fit's last date, where the fit has {last[column]:g}. If the prices were adjusted since, include "
                "a few earlier rows so that their returns can be compared; if they were corrected, fit again"
            )

    def _rows_repeated(self, values: Array) -> int:
        """Without dates, how many of the first values the fit already has, or predates. A disagreement is refused."""
        history = self._history
        offset = self._offset(values)
        if offset is None:
            return 0
        first, end = max(-offset, 0), min(len(values), len(history) - offset)
        differs = np.abs(values[first:end] - history[first + offset : end + offset]) > self._tolerances
        if differs.any():
            row, column = np.argwhere(differs)[0]
            raise InputError(
                f"{self.newer.source} repeats some of the fit's rows, but disagrees with its history: "
                f"{self._names[column]} gives {values[first + row, column]:.4g} where the fit's row "
                f"{first + offset + row + 1:,} has {history[first + offset + row, column]:.4g}. If the history was "
                "corrected, fit again"
            )
        return end

    def _repeats_the_end(self, values: Array) -> bool:
        """Whether the values include the fit's last ones, beyond the doubt that coarse ticks would leave."""
        history = self._history
        offset = self._offset(values)
        if offset is None or offset + len(values) < len(history):
            return False
        last = history[max(offset, 0) :][-_ROWS_MATCHED:]
        if (np.abs(values[: len(history) - offset][-len(last) :] - last) > self._tolerances).any():
            return False
        chances = [(np.abs(history - row) <= self._tolerances).all(axis=1).mean() for row in last]
        return bool(np.prod(chances) < _CHANCE_OF_A_MATCH)

    def _offset(self, values: Array) -> int | None:
        """The row of the fit at which the newer values start. It is negative if they start before the fit does."""
        history = self._history
        tolerances = self._tolerances
        start = _found_in(history, values[:_ROWS_MATCHED], tolerances) if len(values) >= _ROWS_MATCHED else None
        if start is not None:
            return start
        if (start := _found_in(values, history[-_ROWS_MATCHED:], tolerances)) is not None:
            return len(history) - _ROWS_MATCHED - start
        for count in range(min(_ROWS_MATCHED - 1, len(values)), _FEWEST_ROWS_MATCHED - 1, -1):
            # A short run must match more closely, since a chance match would drop real rows.
            if _found_in(history[-count:], values[:count], _ROUNDING * tolerances) is not None:
                return len(history) - count
        return None

    def _has_last_price(self, start: int) -> bool:
        """Whether the row before the first new one is the fit's last."""
        if not self._is_dated:
            return start > 0
        old, new = self._periods
        return bool(start > 0 and new[start - 1] == old[-1])

    def _linked(self, start: int) -> tuple[Array, Array | None, list[str]]:
        """The new levels, after the price that their first return starts from; the new values' dates; and warnings."""
        levels = self.newer.levels[start:]
        dates = np.asarray(self.newer.dates)[start:] if self._is_dated else None
        last = self.fitted.last_levels
        if not self._lead or not len(levels):
            return levels, dates, []
        if self._has_last_price(start):
            return self.newer.levels[start - 1 :], dates, []
        if last is not None:
            repeats_last = dates is None and (levels[0] == last).all()
            return (levels if repeats_last else np.vstack([last, levels])), dates, []
        when = "" if self.fitted.dates is None else f", {day_text(self.fitted.dates[-1])},"
        advice = f"Start the newer data with the fit's last row{when} so that their first return can be found"
        if len(levels) == 1:
            raise InputError(f"this fit did not keep its last price, and one new price gives no return. {advice}")
        warning = f"This fit did not keep its last price, so the move to the first newer price is left out. {advice}."
        return levels, None if dates is None else dates[1:], [warning]


def _found_in(rows: Array, run: Array, tolerances: Array) -> int | None:
    """Where the run last starts among the rows. A constant run, such as a halt's, is no evidence of an overlap."""
    if not np.ptp(run, axis=0).any():
        return None
    starts = np.arange(len(rows) - len(run) + 1)
    for step, row in enumerate(run):
        starts = starts[(np.abs(rows[starts + step] - row) <= tolerances).all(axis=1)]
    return int(starts[-1]) if len(starts) else None
