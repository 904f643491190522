"""Telling what a cell holds (a number, a date, a time of day or text), and a column from its cells and its name."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from itertools import islice, pairwise
from typing import Any

import numpy as np

from stablefit.arrays import Array
from stablefit.data.table.dates import CLOCK, DATE_NAME, is_date
from stablefit.data.table.numbers import is_complex, is_missing, is_number, lenient_numbers
from stablefit.data.table.raw_table import SAMPLE_ROWS, RawTable

Row = tuple[int, list[Any]]
"""A line number and the cells on that line."""

INTEGER = re.compile(r"\d+")
SUMMARY = re.compile(r"(?:(?:grand )?totals?|summe|sum|average|mean):?", re.I)

# A comment starts with #, unless it is a spreadsheet's error such as #N/A. Excel's "sep=" and ``` are skipped too.
_COMMENT = re.compile(r"\s*(?:#(?!N/?A|NV|[A-Z/0]+[!?]|#+$)|sep=|```)")
# A number with a hedge before it or a mark after it, such as "about 0.5", "<0.01" or "0.5*". "2.5mm" may be a name.
_HEDGED_NUMBER = re.compile(
    r"(?:[<>~≈≤≥]=?|about|approx\.?|approximately|around|ca?\.|circa|est\.?|roughly) ?[-+]?\d*[.,]\d+.{0,5}"
    r"|[-+]?\d*[.,]\d+(?: ?[*?!†]+|[.,]\d*|[a-z]\d+| ?\((?:[a-z]|est\.?)\))",
    re.I,
)
_NOT_FINITE = re.compile(r"[-+]?[Ii]nf(?:inity)?|#[A-Z/0]+[!?]")
_VOTES = 25  # Enough cells to outvote a few stray words.
_COUNT_DIGITS = 18  # As many as a 64-bit integer always holds.


class Kind(Enum):
    NUMBER = auto()
    DATE = auto()
    CLOCK = auto()
    TEXT = auto()
    MISSING = auto()
    SERIAL = auto()
    """A column of dates written as plain numbers."""
    BLANK = auto()
    """A column with nothing to fit: empty, or used up in choosing the rows."""


def is_comment(cell: Any) -> bool:
    return isinstance(cell, str) and not cell[:1].isdigit() and _COMMENT.match(cell) is not None


def is_blank(cells: Iterable[Any]) -> bool:
    return not any(str(cell).strip() for cell in cells)


def as_text(cell: Any) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()


def cell_kind(cell: str) -> Kind:
    if is_missing(cell):
        return Kind.MISSING
    if is_number(cell) or _NOT_FINITE.fullmatch(cell.strip()) or is_complex(cell):
        return Kind.NUMBER
    if CLOCK.match(cell.strip()):
        return Kind.CLOCK
    return Kind.DATE if is_date(cell) else Kind.TEXT


def is_hedged_number(cell: str) -> bool:
    """Whether a cell that is not a number was clearly meant as one, and so is no heading or footnote."""
    return _HEDGED_NUMBER.fullmatch(cell.strip()) is not None and cell_kind(cell) is Kind.TEXT


def column_kind(cells: Iterable[str]) -> Kind:
    """What most of a column's first cells hold, leaving out those that are missing."""
    present = (kind for kind in map(cell_kind, cells) if kind is not Kind.MISSING)
    votes = Counter(islice(present, _VOTES))
    return max(votes, key=lambda kind: (votes[kind], kind is not Kind.TEXT), default=Kind.MISSING)


def is_counter(cells: Sequence[str]) -> bool:
    """Whether the cells are whole numbers that rise at every step."""
    if len(cells) < 2 or not all(INTEGER.fullmatch(cell.strip()) and len(cell) <= _COUNT_DIGITS for cell in cells):
        return False
    return all(earlier < later for earlier, later in pairwise(map(int, cells)))


def classify(table: RawTable) -> list[Kind]:
    return [_kind(table, column) for column in range(table.width)]


def of_kind(kinds: list[Kind], *wanted: Kind) -> list[int]:
    return [column for column, kind in enumerate(kinds) if kind in wanted]


def sample(table: RawTable, column: int) -> Array:
    """A column's first numbers, with NaN for whatever is not one."""
    return lenient_numbers(table.cells[column][:SAMPLE_ROWS])


def _kind(table: RawTable, column: int) -> Kind:
    if column in table.label_columns:
        return Kind.TEXT
    kind = _kind_of_cells(table, column)
    if table.width > 1:
        is_named_date = DATE_NAME.fullmatch(table.names[column]) is not None
        if kind is Kind.TEXT and is_named_date:
            # Unreadable dates must be an error. If they were ignored as text, the rows could be in any order.
            return Kind.DATE
        if kind is Kind.NUMBER and is_named_date and not _has_negative_fractions(sample(table, column)):
            return Kind.SERIAL
        if kind is Kind.NUMBER and column == 0 and _are_compact_dates(table.cells[column][:SAMPLE_ROWS]):
            return Kind.SERIAL
    return Kind.NUMBER if kind is Kind.MISSING else kind


def _kind_of_cells(table: RawTable, column: int) -> Kind:
    cells = table.cells[column]
    if cells.dtype.kind == "M":
        return Kind.DATE
    if cells.dtype.kind == "f":
        is_spacer = table.width > 1 and not table.names[column] and np.isnan(cells).all()
        return Kind.BLANK if is_spacer else Kind.NUMBER
    kind = column_kind(map(str, cells[:SAMPLE_ROWS]))
    if kind is not Kind.MISSING:
        return kind
    filled = cells[(np.strings.strip(cells) if cells.dtype.kind == "T" else cells) != ""]
    if not len(filled):
        return Kind.BLANK
    return column_kind(map(str, filled[:: len(filled) // SAMPLE_ROWS + 1]))


def _are_compact_dates(cells: Array) -> bool:
    """Whether every cell is a date such as 20240131."""
    texts = (str(cell).strip().removesuffix(".0") for cell in cells)
    return all(text.isdecimal() and is_date(text) for text in texts)


def _has_negative_fractions(values: Array) -> bool:
    """Such values are not dates, whatever their heading."""
    return bool(((values < 0) & (values != np.floor(values))).any())
