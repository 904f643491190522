"""What the user is told about halts, closed weekdays and holidays."""

import calendar
from collections.abc import Iterator, Sequence

import numpy as np

from stablefit.arrays import Array
from stablefit.data.quality.checks import Place
from stablefit.data.quality.repeats import Repeats
from stablefit.data.table.raw_table import abridged, counted
from stablefit.data.time.times import weekdays

_NAMED = 4  # Runs, columns or rows in one warning.

_LEFT_OUT = "Those rows were left out, as missing values are. To keep them, pass --missing none."
_KEPT = (
    "Those rows were kept, because of --missing none. They can shrink the fitted scale towards zero and drag α down, "
    "so the estimates and risk figures may be far out."
)


def repeat_warnings(
    repeats: Repeats, names: Sequence[str], dates: Array | None, place: Place, are_kept: bool
) -> Iterator[str]:
    """One warning for each pattern that was found."""
    outcome = _KEPT if are_kept else _LEFT_OUT
    if dates is not None and repeats.closed_weekdays.any():
        yield f"{_closed_weekdays(repeats.closed_weekdays, names, dates)} {outcome}"
    if repeats.halts:
        yield f"{_halts(repeats, names, place)} {outcome}{'' if are_kept else _halt_at_the_end(repeats, place)}"
    if repeats.holidays.any():
        yield f"{_holidays(repeats.holidays, place)} {outcome}"


def _closed_weekdays(closed: Array, names: Sequence[str], dates: Array) -> str:
    rows = closed.any(axis=1)
    days = " and ".join(f"{calendar.day_name[weekday]}s" for weekday in np.unique(weekdays(dates[rows])))
    columns = np.flatnonzero(closed.any(axis=0)).tolist()
    return (
        f"{_subject(columns, names)} unchanged on {days} ({counted(int(rows.sum()), 'row')}), "
        "as when the days on which a market is closed are filled forward."
    )


def _halts(repeats: Repeats, names: Sequence[str], place: Place) -> str:
    columns_by_span: dict[tuple[int, int], list[int]] = {}
    for halt in repeats.halts:
        columns_by_span.setdefault((halt.start, halt.stop), []).append(halt.column)
    longest_first = sorted(columns_by_span, key=lambda span: span[0] - span[1])
    runs = [
        f"{_subject(columns_by_span[start, stop], names)} unchanged for {stop - start:,} rows, "
        f"from {place(start)} to {place(stop - 1)}"
        for start, stop in longest_first[:_NAMED]
    ]
    if len(longest_first) > _NAMED:
        runs.append(f"and there are more such runs, {len(longest_first):,} in all")
    return f"{'; '.join(runs)}. That is too long for chance, and looks like a halt, a forward fill or a dropout."


def _halt_at_the_end(repeats: Repeats, place: Place) -> str:
    count = len(repeats.holidays)
    kept = np.flatnonzero(~repeats.rows)
    if not len(kept) or all(halt.stop < count for halt in repeats.halts):
        return ""
    end = place(int(kept[-1]))
    return f" The data now end at {end}, so a forecast is for the period after that, unless newer rows are added."


def _holidays(holidays: Array, place: Place) -> str:
    rows = np.flatnonzero(holidays).tolist()
    examples = ", ".join(map(place, rows[:_NAMED])) + (f" and {len(rows) - _NAMED:,} more" if rows[_NAMED:] else "")
    return (
        f"All or most columns are unchanged on {counted(len(rows), 'row')}, as on holidays that were filled forward "
        f"or with zeros: {examples}."
    )


def _subject(columns: list[int], names: Sequence[str]) -> str:
    if len(columns) == 1:
        return f"{names[columns[0]]} is"
    if len(columns) == len(names):
        return "Every column is"
    return f"{abridged([names[column] for column in columns], _NAMED)} are"
