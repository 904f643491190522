"""Gathering the rows of a text file or a worksheet into columns, and dropping the notes and totals below them."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from stablefit.arrays import Array
from stablefit.data.readers.header import Header
from stablefit.data.table.cells import SUMMARY, Kind, Row, as_text, cell_kind, is_blank, is_comment, is_hedged_number
from stablefit.data.table.limits import MIN_POINTS
from stablefit.data.table.numbers import is_number
from stablefit.data.table.raw_table import RawTable, counted
from stablefit.errors import InputError

# Rows are gathered in small blocks: Python's garbage collector slows down when many lists stay alive.
_BLOCK_CELLS = 1024
_FEWEST_BLOCK_ROWS = 100  # A wide table would otherwise be cut into very many small arrays.
_LONGEST_FOOTER = 20  # Lines.
_PHRASE = re.compile(r"[^\W\d]{3}:? \w")


def collect_columns(source: str, rows: Iterator[Row], width: int, dtype: str, unit: str) -> tuple[list[Array], Array]:
    """The columns, and the line number of each row. Comments are left out. `unit` is "line" or "row", for errors."""
    parts: list[list[Array]] = [[] for _ in range(width)]
    lines = []
    while block := list(islice(rows, max(_FEWEST_BLOCK_ROWS, _BLOCK_CELLS // width))):
        kept = [row for row in block if not is_comment(row[1][0])]
        for line, cells in kept:
            if len(cells) != width:
                _fit_to_width(cells, width, f"{source}, {unit} {line}")
        lines.append(np.array([line for line, _ in kept], np.int32))
        for column, part in enumerate(parts):
            part.append(np.array([cells[column] for _, cells in kept], dtype))
    # Popping frees each column's blocks as soon as they are joined, which halves the peak memory.
    return [np.concatenate(parts.pop(0)) for _ in range(width)], np.concatenate(lines)


def _fit_to_width(cells: list[Any], width: int, place: str) -> None:
    if not is_blank(cells[width:]):
        raise InputError(
            f"{place}: {len(cells)} cells where the table has {counted(width, 'column')}. "
            "Remove the extra cells, or put quotes round a value that holds the separator."
        )
    cells[:] = cells[:width] + [""] * (width - len(cells))


def finished_table(
    source: str, header: Header, columns: list[Array], lines: Sequence[int] | Array, unit: str
) -> RawTable:
    """The table of these columns, without any notes and totals below the data."""
    total = len(columns[0])
    count = total
    while count > max(1, total - _LONGEST_FOOTER) and _is_footer([column[count - 1] for column in columns], columns):
        count -= 1
    remarks = header.remarks
    if count < total:
        remarks += (f"{counted(total - count, 'line')} below the data skipped",)
    cells = [column[:count] for column in columns]
    return RawTable(source, header.names, cells, lambda row: f"{unit} {lines[row]}", remarks, headings=header.headings)


def _is_footer(cells: list[Any], columns: list[Array]) -> bool:
    """Whether a last row is a total, or words with no number beside them.

    In a table of one column it takes a phrase, since a single word there may be a spoilt value, which must be reported.
    """
    texts = [as_text(cell) for cell in cells]
    if len(texts) > 1 and SUMMARY.fullmatch(texts[0]):
        return True
    if cell_kind(texts[0]) is not Kind.TEXT or any(map(is_number, texts)) or is_hedged_number(texts[0]):
        return False
    is_alone = all(is_blank(column[:MIN_POINTS]) for column in columns[1:])
    return not is_alone or _PHRASE.search(texts[0]) is not None
