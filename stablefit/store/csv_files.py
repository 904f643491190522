"""Writes and reads the CSV files of a results folder. Numbers read back bit for bit, and NaN is a blank cell."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import IO

import numpy as np

from stablefit.arrays import Array, blocks

# Large enough that even a table with 45,000 columns is written several rows at a time.
_CELLS_PER_WRITE = 500_000


def write_csv(header: Iterable[str], columns: Sequence[Array], stream: IO[bytes]) -> None:
    """Write the header and then the rows. Only the header is quoted where needed, since it may hold a user's names."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(header)
    stream.write(text.getvalue().encode())
    write_rows(columns, stream)


def write_rows(columns: Sequence[Array], stream: IO[bytes]) -> None:
    """Write the columns as CSV rows. Text is not quoted, so it must hold no comma, quote or line break."""
    for block in blocks(len(columns[0]), len(columns), _CELLS_PER_WRITE):
        cells = [_cells(column[block]) for column in columns]
        lines = map(",".join, zip(*cells, strict=True))
        stream.write(("\n".join(lines) + "\n").encode())


def read_numbers(stream: IO[str], names: Sequence[str]) -> Array:
    """The named columns, as an array of shape (rows, names). A damaged file raises `KeyError` or `ValueError`."""
    header, *rows = csv.reader(stream)
    if not rows:
        raise ValueError("the file has a header but no rows")
    table = np.array([[cell or "nan" for cell in row] for row in rows], dtype=float).reshape(len(rows), len(header))
    if header == list(names):
        # A name may occur twice: a user's simulator may call a parameter "epsilon", which is also a column of
        # trace.csv. Looking the columns up by name would then return the same one for both.
        return table
    indices = {name: index for index, name in enumerate(header)}
    return table.take([indices[name] for name in names], axis=1)


def _cells(column: Array) -> Iterable[str]:
    """The values as text. Python writes a float with the fewest digits that read back as the same number."""
    cells = map(str, column.tolist())
    if column.dtype.kind == "f" and np.isnan(column).any():
        return ("" if cell == "nan" else cell for cell in cells)
    return cells
