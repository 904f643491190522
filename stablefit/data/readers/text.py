"""Text files: their encoding, and their cells. Regular files take quick paths."""

import codecs
import io
import re
from collections.abc import Iterator, Sequence
from itertools import dropwhile, islice
from typing import IO

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.data import limits
from stablefit.data.cells import is_blank, is_comment
from stablefit.data.layout import Layout, Row, collect_columns, drop_footer, find_layout
from stablefit.data.numbers import evident_decimal, is_number
from stablefit.data.separators import SPACES, find_separator, split_lines
from stablefit.data.table import SAMPLE_ROWS, Table, counted
from stablefit.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_MARKS = "\ufeff\x1a"  # left behind by joined files and old editors
_MARKUP = re.compile(r"\s*<(?:!doctype|!--|\?xml|(?:html|head|body|table|meta|script|div)\b).*<", re.I | re.S)
_JSON = re.compile(r'\s*(?:\{\s*".*:|\[\s*[-\d\[{].*,)', re.S)


def read_text(source: str, stream: IO[bytes], decimal: str | None, columns_named: bool) -> Table:
    text, line_count = _decode(source, stream)
    with text:
        return _parse(source, text, line_count, decimal, columns_named)


def _parse(source: str, text: IO[str], line_count: int, decimal: str | None, columns_named: bool) -> Table:
    separator = find_separator(source, list(islice(filter(str.strip, _lines(text)), SAMPLE_ROWS)), decimal)
    rows = split_lines(source, _lines(text), separator)
    head = list(islice((row for row in rows if not is_blank(row[1])), SAMPLE_ROWS))
    layout = find_layout(source, head, columns_named)
    width, first_line = len(layout.names), layout.first_line
    shape = (line_count - first_line + 1, width)
    limits.check_shape(source, *shape)

    sample = [cell for line, cells in head if line >= first_line for cell in cells]
    continental = separator == ";"
    if decimal == "point" or (decimal is None and (not continental or evident_decimal(sample) == "point")):
        matrix = _plain_matrix(text, separator, layout)
        # With lines skipped among the data, a row's line number would be lost.
        if matrix is not None and matrix.shape == shape:
            return Table(source, layout.names, matrix.T, lambda row: f"line {first_line + row}", layout.remarks)

    lines: Sequence[int] | Array = range(first_line, line_count + 1)
    columns = None if separator == SPACES else _regular_columns(text, separator, first_line, shape)
    if columns is None:
        rows = dropwhile(lambda row: row[0] < first_line, split_lines(source, _lines(text), separator))
        columns, lines = collect_columns(
            source, _aligned(source, rows, width) if separator == SPACES else rows, width, "T", "line"
        )
    columns, remarks = drop_footer(columns)
    return Table(source, layout.names, columns, lambda row: f"line {lines[row]}", layout.remarks + remarks, continental)


def _decode(source: str, stream: IO[bytes]) -> tuple[IO[str], int]:
    start = stream.read(4096)
    stream.seek(0)
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and start.count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    text = io.TextIOWrapper(stream, encoding)
    try:
        return text, _count_lines(source, text)
    except UnicodeError:
        if encoding != "utf-8-sig":
            raise InputError(f"{source} is not text, or is damaged. Save it again as CSV in UTF-8.") from None
    # Digits and separators are alike in every Windows code page, so a wrong guess can only misspell a name.
    text.detach().seek(len(codecs.BOM_UTF8) if start.startswith(codecs.BOM_UTF8) else 0)
    text = io.TextIOWrapper(io.BytesIO(stream.read()), "cp1252", errors="replace")
    return text, _count_lines(source, text)


def _count_lines(source: str, text: IO[str]) -> int:
    """The number of the last line that is not blank. Refuses what is not a table, or is too long, before parsing."""
    breaks = last = 0
    while chunk := text.read(limits.MAX_LINE_LENGTH):
        chunk += text.readline(limits.MAX_LINE_LENGTH)
        if not last and _MARKUP.match(chunk[:4096]):
            raise InputError(
                f"{source} is an HTML or XML page, not a table. A download may have saved an error or a login page: "
                "fetch the data again, as CSV."
            )
        if not last and _JSON.match(chunk[:4096]) and not is_number(chunk[:4096].rsplit("\n", 2)[-2:][0].split(",")[0]):
            raise InputError(f"{source} is JSON, not a table. Save the data as CSV, one observation a line.")
        if "\0" in chunk:
            raise InputError(f"{source} is a binary file, not text. Save the data as CSV, .xlsx or .npy.")
        limits.check_limit(source, len(chunk) - chunk.rfind("\n") - 1, limits.MAX_LINE_LENGTH, "characters a line")
        if content := chunk.rstrip():
            last = breaks + content.count("\n") + 1
        breaks += chunk.count("\n")
        limits.check_limit(source, breaks - SAMPLE_ROWS, limits.MAX_ROWS, "rows")
    return last


def _lines(text: IO[str]) -> Iterator[str]:
    text.seek(0)
    return (line.strip(_STRAY_MARKS) for line in text)


def _plain_matrix(text: IO[str], separator: str, layout: Layout) -> Array | None:
    text.seek(0)
    try:
        return np.loadtxt(
            text,
            delimiter=None if separator == SPACES else separator,
            skiprows=layout.first_line - 1,
            comments=None,
            ndmin=2,
        )
    except ValueError:
        return None


def _regular_columns(text: IO[str], separator: str, first_line: int, shape: tuple[int, int]) -> list[Array] | None:
    """The cells as text, split by NumPy's quick parser. None unless every line is one whole row of data."""
    text.seek(0)
    lines = islice(text, first_line - 1, None)
    columns = [np.empty(shape[0], "T") for _ in range(shape[1])]
    for block in blocks(*shape):
        part = list(islice(lines, block.stop - block.start))
        joined = "".join(part)
        if joined.isspace() or any(mark in joined for mark in ("#", "`", ' "', *_STRAY_MARKS)):
            return None
        try:
            cells = np.loadtxt(part, object, delimiter=separator, quotechar='"', comments=None, ndmin=2)
        except ValueError:
            return None
        if cells.shape != (len(part), shape[1]) or not all(map(str.strip, cells[:, 0].tolist())):
            return None
        for column, texts in zip(columns, cells.T, strict=True):
            column[block] = texts
    return columns


def _aligned(source: str, rows: Iterator[Row], width: int) -> Iterator[Row]:
    """Spaces cannot show which cell of a short row is the missing one."""
    for line, cells in rows:
        if len(cells) < width and any(map(is_number, cells)) and not is_comment(cells[0]):
            raise InputError(
                f"{source}, line {line}: {counted(len(cells), 'cell')} where the table has {width} columns. "
                "Write NA for a missing value, or split the columns by commas."
            )
        yield line, cells
