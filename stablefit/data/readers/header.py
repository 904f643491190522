"""Finding the header and the first row of data in a text file or a worksheet.

The later rows of a sample show which columns hold numbers and dates. The data start at the first row that agrees with
them, or a little higher if the rows there look like data with a fault. The header is then chosen among the rows above,
which may also hold titles, comments and units.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from stablefit.data.table.cells import (
    INTEGER,
    Kind,
    Row,
    as_text,
    cell_kind,
    column_kind,
    is_comment,
    is_counter,
    is_hedged_number,
)
from stablefit.data.table.dates import DATE_NAME
from stablefit.data.table.limits import check_shape
from stablefit.data.table.names import original_name
from stablefit.data.table.numbers import is_complex, is_missing, is_number
from stablefit.data.table.raw_table import clean_name, counted
from stablefit.data.table.read_options import ReadOptions
from stablefit.errors import InputError

_BASE_UNIT = (
    r"(?:[pnuµμmckMGh]?(?:V|A|W|Wh|s|m|g|N|Pa|Hz|T|J|L|l|bar|Ohm|Ω|mol|rad|S)|[KCF%]|h|min|dB\w?|pp[mb]|psi|rpm)"
)
_UNIT = re.compile(
    rf"[(\[].*[)\]]|°.?|{_BASE_UNIT}(?:\^?-?\d|[²³])?(?:[/*·. ]{_BASE_UNIT}(?:\^?-?\d|[²³])?)*"
    r"|(?i:(?:milli|micro|kilo)?(?:volt|amp(?:ere)?|watt|second|sec|meter|metre|pascal|newton)s?|deg(?:ree)?s? ?[ctf]?"
    r"|percent|pct|celsius|kelvin|units?|a\.u\.|utc|ft|lbs?|hrs?|hours?|mph|kts?|knots?|mmhg|inhg|atm|bpm)"
    r"|[a-zµ]{1,4}\d?/[a-z]{1,4}\d?|[A-Z]{3}/[a-z]{1,4}"
)
# A row of formats holds type names, printf or date patterns, or widths such as the US Geological Survey's "15s".
_FORMAT = re.compile(
    r"(?:u?int|float|datetime)\d*(?:\[\w+\])?|double|real|integer|numeric|number|string|str|text|object|char|date"
    r"|<\w+>|%[-\d.]*[a-z].*|(?:yy|dd|mm|hh)[-ymdhs/.: T]+|\d+[sdn]|[fie]\d+\.\d+|[#0]*[#.,][#0.,]*#",
    re.I,
)
# The 2.5 of "PM2.5" or "Sensor 2.5" is part of a name, but a number with this many decimals was measured.
_MEASUREMENT = re.compile(r"(?<![\w.=])\d*[.,]\d{3}")
_HEADER_AT_MOST = 3  # Up to this many rows without numbers are reported as a header with no data.
_YFINANCE_ROWS = 3  # The yfinance package writes a header of three rows: Price, Ticker and Date.


@dataclass(frozen=True)
class Header:
    names: list[str]
    first_line: int
    """The line on which the data start."""
    remarks: tuple[str, ...] = ()
    headings: Sequence[Sequence[str]] = ()
    """The other rows above the data, nearest first."""


def find_header(source: str, head: Sequence[Row], options: ReadOptions, skipped_before: int = 0) -> Header:
    """The header of a table, given its first rows that are not blank."""
    rows = [[as_text(cell) for cell in cells] for _, cells in head]
    check_shape(source, len(rows), max(map(len, rows), default=0))
    if _is_escaped_header(rows):
        return Header([clean_name(original_name(name)) for name in rows[0]], head[1][0])
    codes = options.missing_codes
    judged = rows
    if codes:
        judged = rows[:1] + [["" if cell in codes else cell for cell in row] for row in rows[1:]]
    content = [row for row in judged if not is_comment(row[0])]
    typical = content[len(content) // 2 :]
    kinds = [column_kind(cells) for cells in zip_longest(*typical, fillvalue="")]
    start = _first_data_row(source, judged, kinds)
    if start == 0 and _is_numeric_header(rows, bool(options.columns)):
        start = 1

    above = rows[:start]
    body = [row for row in rows[start:] if not is_comment(row[0])]
    names, header_rows = _names(above, body, kinds)
    skipped = skipped_before + start - header_rows
    remarks = (f"{counted(skipped, 'line')} above the data skipped",) if skipped else ()
    headings = [[clean_name(cell) for cell in row] for row in reversed(above) if row is not names]
    return Header([clean_name(name) for name in names], head[start][0], remarks, headings)


def _first_data_row(source: str, rows: list[list[str]], kinds: list[Kind]) -> int:
    dated = [column for column, kind in enumerate(kinds) if kind is Kind.DATE][:1]
    numeric = [column for column, kind in enumerate(kinds) if kind is Kind.NUMBER]
    start = next((index for index, row in enumerate(rows) if _is_sound(row, dated, numeric)), None)
    if start is None:
        raise _no_data_error(source, len(rows))
    while start and (
        _is_flawed_data(rows[start - 1], dated, numeric)
        or _continues_upwards(rows, start, numeric)
        or (not dated and _is_spoilt_value(rows, start, numeric))
    ):
        start -= 1
    return start


def _no_data_error(source: str, rows: int) -> InputError:
    if not rows:
        return InputError(f"{source} is empty. It needs rows of numbers.")
    cause = "a header but no rows of data" if rows <= _HEADER_AT_MOST else "no column of numbers"
    return InputError(
        f"{source} has {cause}. It needs rows of numbers, with columns split by commas, semicolons, tabs or spaces."
    )


def _kinds_at(row: list[str], columns: list[int]) -> set[Kind]:
    return {cell_kind(row[column]) if column < len(row) else Kind.MISSING for column in columns}


def _is_sound(row: list[str], dated: list[int], numeric: list[int]) -> bool:
    """Whether a row has dates and numbers where the rest of the table has them."""
    if is_comment(row[0]) or not _kinds_at(row, dated) <= {Kind.DATE}:
        return False
    if not numeric:
        return bool(dated)
    return _kinds_at(row, numeric) - {Kind.MISSING} == {Kind.NUMBER}


def _is_flawed_data(row: list[str], dated: list[int], numeric: list[int]) -> bool:
    """Whether a row is data despite a gap or a stray word: it has a date, a number with decimals, or only gaps."""
    if is_comment(row[0]):
        return False
    if dated:
        return _kinds_at(row, dated) == {Kind.DATE}
    cells = [row[column] for column in numeric if column < len(row)]
    return all(map(is_missing, row)) or any(
        (is_number(cell) or is_complex(cell)) and not INTEGER.fullmatch(cell) for cell in cells
    )


def _is_spoilt_value(rows: list[list[str]], start: int, numeric: list[int]) -> bool:
    """Whether the row above `start` is data with a stray word, although it holds no number and could be the header.

    It is if a cell is a hedged number. Below another row that could be the header, it is also if a cell contains a
    number with several decimals, or recurs among the data as a code for a missing value would.
    """
    row = rows[start - 1]
    cells = {column: row[column] for column in numeric if column < len(row) and not is_missing(row[column])}
    if is_comment(row[0]) or not cells:
        return False
    if all(map(is_hedged_number, cells.values())):
        return True
    if start < 2 or is_comment(rows[start - 2][0]) or _filled_width(rows[start - 2]) < _filled_width(row):
        return False
    return all(
        _MEASUREMENT.search(cell) or any(later[column : column + 1] == [cell] for later in rows[start:])
        for column, cell in cells.items()
    )


def _continues_upwards(rows: list[list[str]], start: int, numeric: list[int]) -> bool:
    """Whether the row above `start` is data because its first cell continues a count, under a header of its own."""
    if start < 2 or 0 not in numeric:
        return False
    header, row, below = rows[start - 2 : start + 1]
    are_alike = INTEGER.fullmatch(row[0]) and INTEGER.fullmatch(below[0]) and len(row[0]) == len(below[0])
    return bool(are_alike) and len(row) == len(below) and _filled_width(header) >= _filled_width(below)


def _is_numeric_header(rows: list[list[str]], columns_named: bool) -> bool:
    """Whether a first row of numbers is a header, such as the 0,1,2 that pandas writes."""
    first, *rest = rows
    if not rest:
        return False
    labels = first[1:] if first[0] == "" else first
    if labels == [str(position) for position in range(len(labels))]:
        return first[0] == "" or not any(INTEGER.fullmatch(row[0].lstrip("-")) for row in rest)
    return columns_named and not all(map(_is_repr, first)) and all(_is_repr(cell) for row in rest for cell in row)


def _is_escaped_header(rows: list[list[str]]) -> bool:
    """Whether this is a file that stablefit saved, with an apostrophe before a name that looks like a number."""
    if len(rows) < 2 or all(original_name(cell) == cell for cell in rows[0]):
        return False
    return all(len(row) == len(rows[0]) and _is_saved_row(row) for row in rows[1:])


def _is_saved_row(row: list[str]) -> bool:
    *values, last = row
    return all(map(_is_repr, values)) and (_is_repr(last) or cell_kind(last) is Kind.DATE)


def _is_repr(cell: str) -> bool:
    """Whether a cell is a float exactly as Python writes it, which is how stablefit saves values."""
    try:
        return repr(float(cell)) == cell
    except ValueError:
        return False


def _names(above: list[list[str]], body: list[list[str]], kinds: list[Kind]) -> tuple[list[str], int]:
    """The names of the columns, and how many of the rows above the data gave them."""
    if names := _yfinance_names(above):
        return names, min(_YFINANCE_ROWS, len(above))
    width = Counter(map(len, body)).most_common(1)[0][0]
    filled = max(_filled_width(row) for row in body)
    has_counter = is_counter([row[0] for row in body])
    candidates = [row for row in above if not is_comment(row[0]) and (filled == 1 or any(row[1:]))]
    candidates = candidates or _commented_headers(above, width)
    if not candidates:
        if above and len(above[-1]) == 1 and width == 2 and has_counter:
            return ["", above[-1][0]], 1
        return [""] * width, 0

    names = _best_header(candidates, filled, Kind.DATE in kinds)
    # R and pandas may give row labels no header cell.
    is_labelled = kinds[0] in (Kind.DATE, Kind.TEXT) or has_counter
    if len(names) == filled - 1 and is_labelled and not DATE_NAME.fullmatch(names[0]):
        return ["", *names], 1
    return names, 1


def _yfinance_names(above: list[list[str]]) -> list[str] | None:
    by_label = {row[0].lower(): row[1:] for row in above}
    if "price" not in by_label or "ticker" not in by_label:
        return None
    fields = by_label["price"]
    tickers = by_label["ticker"]
    if len(set(filter(None, tickers))) > 1:
        fields = [f"{field} {ticker}" for field, ticker in zip(fields, tickers, strict=False)]
    return ["Date", *fields]


def _commented_headers(above: list[list[str]], width: int) -> list[list[str]]:
    """A header in a comment, as numpy.savetxt writes it, perhaps with a second comment below it for the units."""
    rows = [[row[0].lstrip("# "), *row[1:]] for row in above[-2:] if row[0].startswith("#")]
    if not rows or not above[-1][0].startswith("#") or len(rows[-1]) != width:
        return []
    return [row for row in rows if len(row) == width]


def _best_header(candidates: list[list[str]], filled: int, is_dated: bool) -> list[str]:
    """The row with most names, and the lowest of those that tie. A row of units or formats is not the header."""
    while len(candidates) > 1 and _describes(candidates[-1][:filled], candidates[-2][:filled]):
        candidates = candidates[:-1]

    def merit(row: list[str]) -> tuple[bool, int]:
        return is_dated and any(map(DATE_NAME.fullmatch, row)), sum(map(bool, row[:filled]))

    return max(reversed(candidates), key=merit)


def _describes(row: list[str], row_above: list[str]) -> bool:
    """Whether a row gives the units or formats of the one above. Repeated cells are a sign, as names are distinct."""
    cells = [cell for cell in row if cell]
    names = [cell for cell in row_above if cell]
    if not cells or len(names) < len(cells):
        return False
    if all(_FORMAT.fullmatch(cell) for cell in cells):
        return True
    if any(map(DATE_NAME.fullmatch, cells)):
        return False
    units = sum(bool(_UNIT.fullmatch(cell) or _FORMAT.fullmatch(cell) or is_missing(cell)) for cell in cells)
    repeats_more = len(set(cells)) < len(cells) and len(set(names)) == len(names)
    return 2 * units > len(cells) or repeats_more


def _filled_width(row: list[str]) -> int:
    return max((position for position, cell in enumerate(row, 1) if cell), default=0)
