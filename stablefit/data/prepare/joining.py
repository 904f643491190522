"""Joins several files, or parts of one table, on the times that they all have."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from stablefit.arrays import Array
from stablefit.data.layout.selection import source_of
from stablefit.data.prepare.ordering import Ordered, clash_error
from stablefit.data.table.limits import MIN_POINTS
from stablefit.data.table.raw_table import abridged, counted, listed, shorten
from stablefit.data.time.times import INSTANT, Times
from stablefit.errors import InputError

_PARTS_NAMED = 6  # The note must stay one line.
_FEW_SUNDAYS = 0.03  # Well below the tenth of rows that fall on Sundays if dates slip in summer time only.
_DAY = "datetime64[D]"


@dataclass(frozen=True)
class Joined:
    parts: list[Ordered]
    """Each with only the rows that the others have too."""
    calendar: Array | None
    unmatched: int = 0
    remarks: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    unchanged: int = 0
    """How many rows were dropped as halts or holidays."""

    def without_unchanged(self, positions: Array) -> "Joined":
        parts = [replace(part, rows=np.delete(part.table_rows, positions)) for part in self.parts]
        calendar = None if self.calendar is None else np.delete(self.calendar, positions)
        return replace(self, parts=parts, calendar=calendar, unchanged=len(positions))


@dataclass(frozen=True)
class _Basis:
    """One way to match rows, such as by instant or by month, with each part's key for each of its rows."""

    name: str
    keys: list[Array]

    def common(self) -> Array:
        return reduce(lambda first, second: np.intersect1d(first, second, assume_unique=True), self.keys)


def join(parts: list[Ordered], fewest: int = MIN_POINTS) -> Joined:
    if len(parts) == 1:
        return Joined(parts, _calendar(parts[0]))
    all_times = [_joinable_times(part) for part in parts]
    basis = max(_bases(parts, all_times), key=lambda basis: len(basis.common()))
    common = basis.common()
    if len(common) < fewest:
        raise _too_few_error(parts, all_times, len(common), fewest)
    if basis.name == "the local date":
        for part, times in zip(parts, all_times, strict=True):
            _refuse_evening_before(part, times)

    matched = []
    for part, keys in zip(parts, basis.keys, strict=True):
        matched.append(replace(part, rows=part.table_rows[np.isin(keys, common)]))
    lost = {_title(part): len(keys) - len(common) for part, keys in zip(parts, basis.keys, strict=True)}
    losses = [f"{title} loses {count:,}" for title, count in lost.items() if count]
    remark = f"joined on {basis.name}, {counted(len(common), 'row')} in common"
    if losses:
        remark += f" ({abridged(losses, _PARTS_NAMED)})"
    calendar = common.astype(INSTANT) if basis.name == "the local date" else _calendar(matched[0])
    return Joined(matched, calendar, sum(lost.values()), (remark,), _sparse_warnings(parts, basis, common))


def _title(part: Ordered) -> str:
    return shorten(part.variables.part.title)


def _calendar(part: Ordered) -> Array | None:
    """The local times of the rows, or their times in UTC if the end of summer time would put those out of order."""
    times = part.times
    if times is None or times.calendar is None:
        return None
    local = part.pick(times.calendar)
    if times.keys.dtype.kind == "M" and (local[1:] < local[:-1]).any():
        return part.pick(times.keys).astype(INSTANT)
    return local


def _joinable_times(part: Ordered) -> Times:
    times = part.times
    source = part.variables.part.table.source
    if times is None or times.is_elapsed:
        raise InputError(
            f"{source} has no dates to join on. Name its column of times with --date, "
            "or put the series side by side in one file."
        )
    if times.is_ambiguous:
        raise InputError(
            f"{source}: its dates may give the day or the month first, and joining depends on which. "
            "Pass --date-order dmy or --date-order mdy."
        )
    if part.clash:
        raise clash_error(part, times, part.clash)
    return times


def _bases(parts: Sequence[Ordered], all_times: Sequence[Times]) -> Iterator[_Basis]:
    """The ways to match rows, finest first. A way is usable only if no part has two rows with the same key."""
    calendars = [part.pick(t.calendar) for part, t in zip(parts, all_times, strict=True) if t.calendar is not None]
    keys = [part.pick(times.keys) for part, times in zip(parts, all_times, strict=True)]
    if not calendars:
        yield _Basis("the time", keys)
        return
    source = source_of([part.variables.part for part in parts])
    if len(calendars) < len(parts):
        raise InputError(f"{source}: some series have dates and others plain numbers. Write all as YYYY-MM-DD.")
    instants = [key if key.dtype.kind == "M" else calendar for key, calendar in zip(keys, calendars, strict=True)]
    days = [calendar.astype(_DAY) for calendar in calendars]
    are_daily = [_are_distinct(each) for each in days]
    are_bare_dates = [bool((calendar == each).all()) for calendar, each in zip(calendars, days, strict=True)]
    if any(are_bare_dates) and not all(are_daily):
        raise InputError(f"{source}: some series have one row a day and others several. Give all the same step.")
    instants = [each.astype(INSTANT) for each in instants]
    if all(map(_are_distinct, instants)):
        yield _Basis(_instant_name(instants, calendars, all(are_bare_dates)), instants)
    if all(are_daily):
        yield _Basis("the local date", days)
        months = [each.astype("datetime64[M]") for each in days]
        if all(map(_are_distinct, months)):
            yield _Basis("the month", months)


def _instant_name(instants: Sequence[Array], calendars: Sequence[Array], are_bare_dates: bool) -> str:
    if are_bare_dates:
        return "the date"
    have_offsets = {bool((utc != local).any()) for utc, local in zip(instants, calendars, strict=True)}
    return "the time" if len(have_offsets) == 1 else "the time, taken as UTC where no offset is given"


def _are_distinct(keys: Array) -> bool:
    return bool((keys[1:] > keys[:-1]).all())


def _refuse_evening_before(part: Ordered, times: Times) -> None:
    """Midnight in Tokyo is the day before in UTC, which shows as trading on Sundays and never on Saturdays."""
    if times.calendar is None:
        return
    local = part.pick(times.calendar)
    days = local.astype(_DAY)
    has_offsets = times.keys.dtype.kind == "M" and (part.pick(times.keys) != local).any()
    late_sundays = np.is_busday(days, weekmask="Sun") & (local - days >= np.timedelta64(10, "h"))
    if not has_offsets and late_sundays.mean() > _FEW_SUNDAYS and not np.is_busday(days, weekmask="Sat").any():
        raise InputError(
            f"{part.variables.part.table.source}: the times of {_title(part)} seem to be local midnights written in "
            "UTC, which fall on the day before. Write each row's local date, without a time."
        )


def _too_few_error(parts: Sequence[Ordered], all_times: Sequence[Times], count: int, fewest: int) -> InputError:
    spans = []
    for part, times in zip(parts, all_times, strict=True):
        size = len(part.levels)
        span = f"from {times.label(part.row(0))} to {times.label(part.row(size - 1))}" if size else "with no values"
        spans.append((size, f"{_title(part)} {span}"))
    shortest_first = [text for _, text in sorted(spans)]
    return InputError(
        f"{source_of([part.variables.part for part in parts])}: the series share {counted(count, 'time')}, and a fit "
        f"needs {fewest}: {abridged(shortest_first, _PARTS_NAMED)}. "
        "Give series that cover the same times, or choose among them with --column."
    )


def _sparse_warnings(parts: Sequence[Ordered], basis: _Basis, common: Array) -> tuple[str, ...]:
    """Warns of parts that lose most of their rows within the shared period, as daily rows do beside monthly ones."""
    within = [np.count_nonzero((keys >= common[0]) & (keys <= common[-1])) for keys in basis.keys]
    thinned = [_title(part) for part, count in zip(parts, within, strict=True) if count > 2 * len(common)]
    if not thinned:
        return ()
    return (
        f"Joining drops most rows of {listed(thinned, _PARTS_NAMED)} within the shared period. Returns taken from "
        "prices span the gaps, but values that are already returns then cover different lengths of time.",
    )
