"""Delimited text files.

Once the encoding, the separator and the header are known, three parsers are tried, from the fastest to the most
tolerant: for a file of plain numbers, for one whose every line is a full row, and for anything else.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, repeat
from typing import IO

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.data.readers.decoding import decode
from stablefit.data.readers.header import Header, find_header
from stablefit.data.readers.rows import collect_columns, finished_table
from stablefit.data.readers.separators import ONE_COLUMN, SPACES, find_separator, split_lines
from stablefit.data.readers.stacked import ChosenTable, choose_table
from stablefit.data.table import limits
from stablefit.data.table.cells import Row, is_comment
from stablefit.data.table.names import position_in
from stablefit.data.table.numbers import MISSING_CELL, evident_decimal, is_number
from stablefit.data.table.raw_table import SAMPLE_ROWS, RawTable, counted
from stablefit.data.table.read_options import ReadOptions
from stablefit.errors import InputError

_STRAY_MARKS = "\ufeff\x1a"  # Byte-order marks left by joining files, and the end-of-file mark of DOS.


def read_text(source: str, stream: IO[bytes], options: ReadOptions) -> RawTable:
    text, line_count = decode(source, stream)
    with text:
        first_lines = list(islice(filter(str.strip, _lines(text)), SAMPLE_ROWS))
        separator = find_separator(source, first_lines, options.decimal)
        chosen = _choose(source, text, separator, options, line_count)
        header = find_header(source, chosen.head, options, chosen.lines_above)
        shape = (line_count - header.first_line + 1, len(header.names))
        limits.check_shape(source, *shape)
        table = None
        if chosen.number == 1:
            table = _plain_table(source, text, separator, header, shape, chosen.head, options.decimal)
            table = table or _regular_table(source, text, separator, header, shape)
        if table is None:
            table = _irregular_table(source, _choose(source, text, separator, options, line_count), separator, header)
    is_numbered = options.sheet is not None and position_in(options.sheet) is not None
    return replace(table, continental=separator == ";", has_sheets=is_numbered)


def _lines(text: IO[str]) -> Iterator[str]:
    text.seek(0)
    return map(str.strip, text, repeat(_STRAY_MARKS))


def _choose(source: str, text: IO[str], separator: str, options: ReadOptions, last_line: int) -> ChosenTable:
    def rows() -> Iterator[Row]:
        for line, cells in split_lines(source, _lines(text), separator):
            if "".join(cells).strip():
                yield line, cells
            elif options.keep_empty_rows and line <= last_line and (len(cells) > 1 or separator == ONE_COLUMN):
                yield line, [MISSING_CELL] * max(1, len(cells))

    return choose_table(source, rows(), options.sheet)


def _plain_table(
    source: str,
    text: IO[str],
    separator: str,
    header: Header,
    shape: tuple[int, int],
    head: list[Row],
    decimal: str | None,
) -> RawTable | None:
    """The whole file by NumPy's number parser. None unless every cell is a plain number, with no decimal comma."""
    first_line = header.first_line
    if separator == ";" and decimal is None:
        decimal = evident_decimal(cell for line, cells in head if line >= first_line for cell in cells) or "comma"
    if decimal == "comma":
        return None
    text.seek(0)
    delimiter = None if separator == SPACES else separator
    try:
        matrix = np.loadtxt(text, delimiter=delimiter, skiprows=first_line - 1, comments=None, ndmin=2)
    except ValueError:
        return None
    if matrix.shape != shape:
        return None  # NumPy skipped some lines, so messages would give wrong line numbers.
    return RawTable(
        source, header.names, matrix.T, lambda row: f"line {first_line + row}", header.remarks, headings=header.headings
    )


def _regular_table(
    source: str, text: IO[str], separator: str, header: Header, shape: tuple[int, int]
) -> RawTable | None:
    """The cells as text, split by NumPy a block at a time. None unless every line is one full row of data."""
    if separator == SPACES:
        return None
    height, width = shape
    text.seek(0)
    lines = islice(text, header.first_line - 1, None)
    columns = [np.empty(height, "T") for _ in range(width)]
    for block in blocks(height, width):
        cells = _split_block(list(islice(lines, block.stop - block.start)), separator, width)
        if cells is None:
            return None
        for column, texts in zip(columns, cells.T, strict=True):
            column[block] = texts
    if header.names[0] and (columns[0] == header.names[0]).any():
        return None  # The header recurs, so the file holds several tables.
    return finished_table(source, header, columns, range(header.first_line, header.first_line + height), "line")


def _split_block(lines: list[str], separator: str, width: int) -> Array | None:
    joined = "".join(lines)
    if joined.isspace() or any(mark in joined for mark in ("#", "`", ' "', *_STRAY_MARKS)):
        return None
    try:
        cells = np.loadtxt(lines, object, delimiter=separator, quotechar='"', comments=None, ndmin=2)
    except ValueError:
        return None
    if cells.shape != (len(lines), width) or not all(map(str.strip, cells[:, 0].tolist())):
        return None
    return cells


def _irregular_table(source: str, chosen: ChosenTable, separator: str, header: Header) -> RawTable:
    """The cells as text, split line by line, which allows comments, short rows and stacked tables."""
    width = len(header.names)
    rows = chosen.rows_from(header.first_line)
    if separator == SPACES:
        rows = _aligned(source, rows, width)
    columns, lines = collect_columns(source, rows, width, "T", "line")
    table = finished_table(source, header, columns, lines, "line")
    return table.with_remarks(*chosen.remarks("--sheet chooses another"))


def _aligned(source: str, rows: Iterator[Row], width: int) -> Iterator[Row]:
    """Refuses a short row in a file that is separated by spaces, where nothing shows which cell is missing."""
    for line, cells in rows:
        if len(cells) < width and any(map(is_number, cells)) and not is_comment(cells[0]):
            raise InputError(
                f"{source}, line {line}: {counted(len(cells), 'cell')} where the table has {width} columns. "
                "Write NA for a missing value, or split the columns by commas."
            )
        yield line, cells
