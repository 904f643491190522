"""The form that every source takes before its columns are chosen and parsed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from stablefit.arrays import Array
from stablefit.errors import InputError

SAMPLE_ROWS = 200
"""A file's layout and the kind of each column are judged from this many rows."""


@dataclass(frozen=True)
class Table:
    source: str
    names: Sequence[str]
    """One per column, empty where there is no header."""
    cells: Sequence[Array] | Array
    """One array per column, of floats, dates, text, or a mixture of text and floats."""
    locate: Callable[[int], str]
    """Where the user will find a row, such as "line 12"."""
    remarks: tuple[str, ...] = ()
    continental: bool = False
    """Whether the layout suggests a locale in which 1.234 is over a thousand."""

    @property
    def rows(self) -> int:
        return len(self.cells[0])

    def name(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def fault(self, row: int, column: int, problem: str) -> InputError:
        title = f" ({self.names[column]})" if self.names[column] else ""
        cell = shorten(str(self.cells[column][row]).strip())
        return InputError(f"{self.source}, {self.locate(row)}, column {column + 1}{title}: {cell!r} {problem}")


def shorten(text: str, length: int = 60) -> str:
    """Keep both ends: a long title often ends in its series code."""
    return text if len(text) <= length else f"{text[: length - 16]}…{text[-15:]}"


def clean_name(text: str) -> str:
    """One printable line, so that a name is safe in a terminal."""
    return "".join(filter(str.isprintable, " ".join(text.split())))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
