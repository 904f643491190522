"""Choosing the columns to fit when the user names none.

A complex signal gives its I and Q. A table of quotes (open, high, low, close) gives its closes. Any other table gives
all its columns of numbers, except those that count the rows or tell the time.
"""

from collections.abc import Collection
from dataclasses import dataclass, field

from stablefit.data.layout.parts import Part
from stablefit.data.layout.quotes import close_among, find_quotes
from stablefit.data.table.cells import Kind, is_blank
from stablefit.data.table.kinds import of_kind, sample
from stablefit.data.table.names import choose_error, named_closes
from stablefit.data.time.progressions import direction, is_evenly_spaced, is_named_clock, is_row_label, is_stopwatch
from stablefit.data.time.stamps import guess_stamps
from stablefit.data.time.time_columns import is_second_time
from stablefit.errors import InputError


@dataclass(frozen=True)
class Defaults:
    chosen: list[int]
    ignored: list[int] = field(default_factory=list)
    """The columns that were passed over, which the note names."""
    remarks: tuple[str, ...] = ()


def default_columns(part: Part, returns: str | None, regressors: Collection[int]) -> Defaults:
    table = part.table
    numeric = [column for column in of_kind(part.kinds, Kind.NUMBER) if column not in regressors]
    texts = of_kind(part.kinds, Kind.TEXT)
    blank = of_kind(part.kinds, Kind.BLANK)
    empty = [column for column in blank if table.names[column] and is_blank(table.cells[column])]
    if table.complex_signals:
        signals = [column for pair in table.complex_signals.values() for column in pair if column in numeric]
        return Defaults(signals, sorted({*numeric, *texts} - {*signals}))
    if table.is_recording:
        return Defaults(numeric)
    if not of_kind(part.kinds, Kind.NUMBER):
        table.refuse_uncomputed(list(table.uncomputed))
        if not texts:
            reason = f": there is no value under {table.listing(empty)}" if empty else ""
            raise InputError(f"{table.source} has no column of numbers{reason}. Add the values to fit.")
        return Defaults(texts[-1:])  # The parser will point at a cell that is not a number.

    axes = _axes(part, numeric)
    measured = [column for column in numeric if column not in axes]
    if returns != "none" or not _may_be_saved_data(part):
        # A regressor among quotes, such as the volume, still shows that they are quotes.
        quoted = sorted({*measured, *regressors})
        closes = [column for column in named_closes(table, quoted) if column in measured]
        if closes:
            return Defaults(closes)
        if unnamed := _unnamed_closes(part, measured):
            return unnamed
    return Defaults(measured, axes + texts + empty)


def _axes(part: Part, numeric: list[int]) -> list[int]:
    """The columns that count the rows or tell the time. One column is always left to fit."""
    axes = [column for column in numeric if _tells_time(part, column)]
    counters = [column for column in numeric[:-1][:2] if _counts_rows(part, column)]
    found = sorted({*axes, *counters})
    if len(found) < len(numeric):
        return found
    time_columns = part.times.columns if part.times else ()
    others = [column for column in numeric if column not in time_columns]
    return [column for column in found if column not in others[-1:]]


def _counts_rows(part: Part, column: int) -> bool:
    table = part.table
    values = sample(table, column)
    return is_evenly_spaced(values) or (column == 0 and is_row_label(values, table.names[0], any(table.names)))


def _tells_time(part: Part, column: int) -> bool:
    if part.times and column in part.times.columns:
        return True
    if part.is_dated and part.times:
        return is_second_time(part.table, column, part.times)
    values = sample(part.table, column)
    name = part.table.names[column]
    if not direction(values):
        return False
    return is_named_clock(values, name) or is_stopwatch(values) or guess_stamps(values, name) is not None


def _may_be_saved_data(part: Part) -> bool:
    """Whether this may be a results folder's data.csv: only numbers, and too few columns or too low for quotes.

    A fit of the returns of Open and Close saves them under those names, and both must be read back.
    """
    if set(part.kinds) != {Kind.NUMBER}:
        return False
    table = part.table
    return table.width < 4 or any((sample(table, column) < 0).any() for column in range(table.width))


def _unnamed_closes(part: Part, measured: list[int]) -> Defaults | None:
    """The closes in a table of quotes whose names are missing or in an unknown language. None for other tables."""
    table = part.table
    runs = find_quotes(table, measured)
    if not runs:
        return None
    # Investing.com puts the close first and the change in per cent last, in every language.
    if table.width in (6, 7) and part.kinds[0] is Kind.DATE and "%" in table.names[-1] and runs[0][0] == measured[0]:
        return Defaults(measured[:1])
    closes = [close for run in runs if (close := close_among(table, run, part.times)) is not None]
    if len(closes) == len(runs):
        return Defaults(closes, remarks=("taken for the close, among open, high, low and close",))
    if not part.is_dated:
        return None
    names = [table.name(column) for column in measured]
    raise choose_error(table.source, names, "seems to hold open, high, low and close prices")
