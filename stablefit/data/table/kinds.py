"""Classifying a table's columns, from their first cells and their names."""

import numpy as np

from stablefit.arrays import Array
from stablefit.data.table.cells import Kind, column_kind
from stablefit.data.table.dates import DATE_NAME, is_date
from stablefit.data.table.numbers import lenient_numbers
from stablefit.data.table.raw_table import SAMPLE_ROWS, RawTable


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
