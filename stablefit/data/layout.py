"""Finding the header and the data among the rows of a text file or a worksheet."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from stablefit.arrays import Array
from stablefit.data.cells import INTEGER, cell_kind, column_kind, is_blank, is_comment, is_counter
from stablefit.data.dates import DATE_NAME
from stablefit.data.escaping import original_name
from stablefit.data.limits import MIN_POINTS, check_shape
from stablefit.data.numbers import is_missing, is_number
from stablefit.data.table import clean_name, counted
from stablefit.errors import InputError

Row = tuple[int, list[Any]]
"""A line number and the cells on that line."""

_SUMMARY = re.compile(r"(?:(?:grand )?totals?|summe|sum|average|mean):?", re.I)


@dataclass(frozen=True)
class Layout:
    names: list[str]
    first_line: int
    remarks: tuple[str, ...]


def find_layout(source: str, head: Sequence[Row], columns_named: bool) -> Layout:
    """Judge the first rows that are not blank. `columns_named` says that the user asked for columns."""
    rows = [[_as_text(cell) for cell in cells] for _, cells in head]
    check_shape(source, len(rows), max(map(len, rows), default=0))
    if _is_escaped_header(rows):
        return Layout([clean_name(original_name(name)) for name in rows[0]], head[1][0], ())
    content = [row for row in rows if not is_comment(row[0])]
    typical = content[len(content) // 2 :]
    kinds = [column_kind(cells) for cells in zip_longest(*typical, fillvalue="")]
    start = _first_data_row(source, rows, kinds)
    if start == 0 and _is_numeric_header(rows, columns_named):
        start = 1
    body = [row for row in rows[start:] if not is_comment(row[0])]
    width = Counter(map(len, body)).most_common(1)[0][0]
    names, header_rows = _header(rows[:start], body, width, kinds)
    skipped = start - header_rows
    remarks = (f"{counted(skipped, 'line')} above the data skipped",) if skipped else ()
    return Layout([clean_name(name) for name in names], head[start][0], remarks)


def _as_text(cell: Any) -> str:
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else cell.strip()


def _first_data_row(source: str, rows: list[list[str]], kinds: list[str]) -> int:
    dated = [column for column, kind in enumerate(kinds) if kind == "date"][:1]
    numeric = [column for column, kind in enumerate(kinds) if kind == "number"]

    def kinds_at(row: list[str], columns: list[int]) -> set[str]:
        return {cell_kind(row[column]) if column < len(row) else "missing" for column in columns}

    def is_sound(row: list[str]) -> bool:
        found = kinds_at(row, numeric)
        numbers_fit = found - {"missing"} == {"number"} if numeric else bool(dated)
        return numbers_fit and kinds_at(row, dated) <= {"date"} and not is_comment(row[0])

    def is_flawed_data(row: list[str]) -> bool:
        """A gap or a stray word in the first rows must not turn them into a header."""
        if is_comment(row[0]):
            return False
        if dated:
            return kinds_at(row, dated) == {"date"}
        cells = [row[column] for column in numeric if column < len(row)]
        return all(map(is_missing, row)) or any(is_number(cell) and not INTEGER.fullmatch(cell) for cell in cells)

    start = next((index for index, row in enumerate(rows) if is_sound(row)), None)
    if start is None:
        if not rows:
            raise InputError(f"{source} is empty. It needs at least {MIN_POINTS} rows of numbers.")
        cause = "a header but no rows of data" if len(rows) <= 3 else "no column of numbers"
        raise InputError(
            f"{source} has {cause}. It needs at least {MIN_POINTS} rows of numbers, "
            "with columns split by commas, semicolons, tabs or spaces."
        )
    while start and is_flawed_data(rows[start - 1]):
        start -= 1
    return start


def _is_numeric_header(rows: list[list[str]], columns_named: bool) -> bool:
    """Whether a first row of numbers is a header, such as the 0,1,2 that pandas writes."""
    first, rest = rows[0], rows[1:]
    if not rest:
        return False
    labels = first[1:] if first[0] == "" else first
    if labels == [str(position) for position in range(len(labels))]:
        return first[0] == "" or not any(INTEGER.fullmatch(row[0].lstrip("-")) for row in rest)
    return columns_named and not all(map(_is_repr, first)) and all(_is_repr(cell) for row in rest for cell in row)


def _is_escaped_header(rows: list[list[str]]) -> bool:
    """Whether the rows are as stablefit saves them, under names that could otherwise pass for data."""
    if len(rows) < 2 or all(original_name(cell) == cell for cell in rows[0]):
        return False
    return all(len(row) == len(rows[0]) and all(map(_is_repr, row)) for row in rows[1:])


def _is_repr(cell: str) -> bool:
    try:
        return repr(float(cell)) == cell
    except ValueError:
        return False


def _header(above: list[list[str]], body: list[list[str]], width: int, kinds: list[str]) -> tuple[list[str], int]:
    """The names of the columns, and how many of the rows above the data gave them."""
    by_label = {row[0].lower(): row for row in above}
    if "price" in by_label and "ticker" in by_label:  # yfinance
        fields, tickers = by_label["price"][1:], by_label["ticker"][1:]
        if len(set(filter(None, tickers))) > 1:
            fields = [f"{field} {ticker}" for field, ticker in zip(fields, tickers, strict=False)]
        return ["Date", *fields], min(3, len(above))

    filled = max(_filled_width(row) for row in body)
    candidates = [row for row in above if not is_comment(row[0]) and (filled == 1 or any(row[1:]))]
    if not candidates and above and above[-1][0].startswith("#"):  # as numpy.savetxt writes a header
        row = [above[-1][0].lstrip("# "), *above[-1][1:]]
        candidates = [row] if len(row) == width else []
    if not candidates:
        labels_missing = above and len(above[-1]) == 1 and width == 2 and is_counter([row[0] for row in body])
        return (["", above[-1][0]], 1) if labels_missing else ([""] * width, 0)
    names = max(
        reversed(candidates),
        key=lambda row: (any(map(DATE_NAME.fullmatch, row)) and "date" in kinds, sum(map(bool, row[:filled]))),
    )
    # R and pandas may give row labels no header cell.
    labelled = kinds[0] in ("date", "text") or is_counter([row[0] for row in body])
    if len(names) == filled - 1 and labelled and not DATE_NAME.fullmatch(names[0]):
        names = ["", *names]
    return names, 1


def _filled_width(row: list[str]) -> int:
    return max((position for position, cell in enumerate(row, 1) if cell), default=0)


def collect_columns(source: str, rows: Iterator[Row], width: int, dtype: str, unit: str) -> tuple[list[Array], Array]:
    """The columns of the data rows, and their line numbers. Blank rows and comments are left out."""
    parts: list[list[Array]] = [[] for _ in range(width)]
    lines = []
    while block := list(islice(rows, max(1, 16_384 // width))):
        kept = [(line, cells) for line, cells in block if _holds_data(cells)]
        for line, cells in kept:
            if len(cells) != width:
                if not is_blank(cells[width:]):
                    raise InputError(
                        f"{source}, {unit} {line}: {len(cells)} cells where the table has {counted(width, 'column')}. "
                        "Remove the extra cells, or put quotes round a value that holds the separator."
                    )
                cells[:] = cells[:width] + [""] * (width - len(cells))
        lines.append(np.array([line for line, _ in kept], np.int32))
        for column, part in enumerate(parts):
            part.append(np.array([cells[column] for _, cells in kept], dtype))
    return [np.concatenate(parts.pop(0)) for _ in range(width)], np.concatenate(lines)


def drop_footer(columns: list[Array]) -> tuple[list[Array], tuple[str, ...]]:
    """The columns without the notes and totals below the data, and a remark if there were any."""
    count = total = len(columns[0])
    while count > max(1, total - 20) and _is_footer([column[count - 1] for column in columns], columns):
        count -= 1
    remarks = (f"{counted(total - count, 'line')} below the data skipped",) if count < total else ()
    return [column[:count] for column in columns], remarks


def _holds_data(cells: list[Any]) -> bool:
    if not cells:
        return False
    first = cells[0]
    if not isinstance(first, str):
        return True
    return not is_comment(first) if first.strip() else not is_blank(cells)


def _is_footer(cells: list[Any], columns: list[Array]) -> bool:
    """A total, or words with no number beside them. Under a lone column, a single word may be a spoilt value."""
    texts = [_as_text(cell) for cell in cells]
    if len(texts) > 1 and _SUMMARY.fullmatch(texts[0]):
        return True
    if cell_kind(texts[0]) != "text" or any(map(is_number, texts)):
        return False
    alone = all(is_blank(column[:MIN_POINTS]) for column in columns[1:])
    return not alone or re.search(r"[^\W\d]{3}:? \w", texts[0]) is not None
