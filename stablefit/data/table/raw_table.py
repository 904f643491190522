"""`RawTable`, which holds a source's cells before any are chosen or parsed, and helpers for naming them in messages."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from stablefit.arrays import Array
from stablefit.data.table.time_zones import ZonedTimes
from stablefit.errors import InputError

SAMPLE_ROWS = 200
"""A file's layout and the kind of each column are judged from this many rows."""

_LONGEST_NAME = 60  # Characters. A longer name is shortened in messages.
_KEPT_ENDING = 15  # Its end is kept, since a long title often ends in the code of its series.
_LONGEST_LIST = 60  # Names in a message: enough for all the currencies in a central bank's file.


@dataclass(frozen=True, eq=False)
class RawTable:
    source: str
    names: Sequence[str]
    """One per column, empty where there is no header."""
    cells: Sequence[Array] | Array
    """One array per column, of floats, complex numbers, dates, text, or a mixture of text and floats."""
    locate: Callable[[int], str]
    """Where the user will find a row, such as "line 12"."""
    remarks: tuple[str, ...] = ()
    """Clauses for the note that tells the user what was read."""
    warnings: tuple[str, ...] = ()
    continental: bool = False
    """Whether cells are separated by semicolons, as is usual where 1.234 means 1234."""
    headings: Sequence[Sequence[str]] = ()
    """The other rows above the data, nearest first. They may hold tickers or units."""
    is_recording: bool = False
    """Whether the numbers are known to be a signal, so that no times, prices or codes are guessed among them."""
    complex_signals: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    """The columns of I and Q that were made from each complex column, by its name."""
    time_zones: Mapping[int, ZonedTimes] = field(default_factory=dict)
    """For each of a data frame's columns of dates that has one."""
    label_columns: Sequence[int] = ()
    """Columns that label the rows even if they hold numbers, such as the levels of a frame's index."""
    has_sheets: bool = False
    """Whether --sheet means something for this source."""
    uncomputed: Mapping[int, str] = field(default_factory=dict)
    """For each column with formulas that have no value, the address of the first."""

    @property
    def rows(self) -> int:
        return len(self.cells[0])

    @property
    def width(self) -> int:
        return len(self.names)

    def name(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def listing(self, columns: Sequence[int]) -> str:
        return listed([self.name(column) for column in columns])

    def take(self, rows: Array) -> "RawTable":
        cells = [column[rows] for column in self.cells]
        return replace(self, cells=cells, locate=lambda row: self.locate(int(rows[row])))

    def with_remarks(self, *remarks: str) -> "RawTable":
        return replace(self, remarks=(*remarks, *self.remarks))

    def fault(self, row: int, column: int, problem: str) -> InputError:
        """An error that says where a cell is, quotes it, and goes on with `problem`."""
        title = f" ({self.names[column]})" if self.names[column] else ""
        cell = shorten(str(self.cells[column][row]).strip())
        return InputError(f"{self.source}, {self.locate(row)}, column {column + 1}{title}: {cell!r} {problem}")

    def refuse_uncomputed(self, columns: Sequence[int]) -> None:
        for column in columns:
            if column in self.uncomputed:
                raise uncomputed_error(self.source, self.uncomputed[column])


def uncomputed_error(source: str, address: str) -> InputError:
    return InputError(
        f"{source}: cell {address} holds a formula that was never computed, so the file has no value for it. "
        "Open the workbook in a spreadsheet program and save it again."
    )


def row_number(row: int) -> str:
    return f"row {row + 1}"


def shorten(text: str) -> str:
    if len(text) <= _LONGEST_NAME:
        return text
    return f"{text[: _LONGEST_NAME - _KEPT_ENDING - 1]}…{text[-_KEPT_ENDING:]}"


def clean_name(text: str) -> str:
    """One printable line, so that a name is safe in a terminal."""
    return "".join(filter(str.isprintable, " ".join(text.split())))


def label_name(label: object) -> str:
    """The name of a data frame's column. The levels of a tuple are joined by spaces."""
    levels = label if isinstance(label, tuple) else (label,)
    return clean_name(" ".join(map(str, levels)))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = _LONGEST_LIST) -> str:
    return abridged([shorten(name) for name in names], most)


def abridged(items: Sequence[str], most: int = _LONGEST_LIST) -> str:
    shown = ", ".join(items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"
