"""Excel workbooks (.xlsx), read with openpyxl. A formula gives the value that the spreadsheet last computed for it."""

import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import IO, Any

from stablefit.data.readers.header import find_header
from stablefit.data.readers.rows import collect_columns, finished_table
from stablefit.data.readers.stacked import choose_table
from stablefit.data.table import limits
from stablefit.data.table.cells import Row, as_text, is_blank, is_counter
from stablefit.data.table.names import choose_sheet
from stablefit.data.table.numbers import MISSING_CELL, is_number
from stablefit.data.table.raw_table import RawTable, clean_name, uncomputed_error
from stablefit.data.table.read_options import ReadOptions
from stablefit.errors import InputError

_SHEET_ROWS = 1_048_576
_SPARE_CELLS = 32  # Empty cells kept at the end of a row, for columns that are filled only farther down.
_FORMULA_WITHOUT_VALUE = re.compile(rb"</(?:\w+:)?f>\s*(?:</|<(?:\w+:)?v\s*(?:/>|></))")


def is_workbook(stream: IO[bytes]) -> bool:
    try:
        with zipfile.ZipFile(stream) as archive:
            return any(name.startswith("xl/") for name in archive.namelist())
    except Exception:  # A damaged archive fails in zipfile in any way, and is reported when it is read.
        return False


def read_workbook(source: str, stream: IO[bytes], options: ReadOptions) -> RawTable:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions, which hold no values.
            return _read(source, stream, options)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook fails in zipfile, zlib, the XML parser or openpyxl, in any way.
        raise InputError(f"{source} is not a readable .xlsx workbook. Save it again, or as CSV.") from error


def _read(source: str, stream: IO[bytes], options: ReadOptions) -> RawTable:
    with zipfile.ZipFile(stream) as archive:
        # The declared sizes can be trusted, since zipfile never unpacks more than a member declares.
        limits.check_unpacked(source, sum(member.file_size for member in archive.infolist()), limits.MAX_WORKBOOK_BYTES)
        names = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        may_lack_values = any(_FORMULA_WITHOUT_VALUE.search(archive.read(name)) for name in names)
    book = _load(stream, data_only=True)
    sheets = book.worksheets
    if options.sheet is None:
        sheets = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
        sheet = _sheet_with_data(source, sheets)
    else:
        sheet = sheets[choose_sheet(source, [sheet.title for sheet in sheets], options.sheet, "sheet")]
    uncomputed = _uncomputed(source, sheet, _load(stream, data_only=False)[sheet.title]) if may_lack_values else {}

    rows = _rows(source, sheet)
    chosen = choose_table(source, _with_empty_rows(rows) if options.keep_empty_rows else rows, None)
    if uncomputed and len(chosen.head) < limits.MIN_POINTS:
        raise uncomputed_error(source, next(iter(uncomputed.values())))
    header = find_header(source, chosen.head, options, chosen.lines_above)
    columns, lines = collect_columns(source, chosen.rows_from(header.first_line), len(header.names), "O", "row")
    table = finished_table(source, header, columns, lines, "row")
    table = table.with_remarks(*chosen.remarks("for another, give it a sheet of its own"))
    if len(sheets) > 1:
        table = table.with_remarks(f"sheet {clean_name(sheet.title)!r} of {len(sheets)}")
    return replace(table, has_sheets=True, uncomputed=uncomputed)


def _load(stream: IO[bytes], data_only: bool) -> Any:
    from openpyxl import load_workbook

    return load_workbook(stream, read_only=True, data_only=data_only, keep_links=False)


def _sheet_with_data(source: str, sheets: Sequence[Any]) -> Any:
    """The first sheet with enough numbers to fit; or else the first with enough rows; or else the first."""
    if len(sheets) == 1:
        return sheets[0]
    for sheet in sheets:
        if _has_numbers(_rows(source, sheet)):
            return sheet
    long = (sheet for sheet in sheets if any(islice(_rows(source, sheet), limits.MIN_POINTS - 1, None)))
    return next(long, sheets[0])


def _has_numbers(rows: Iterator[Row]) -> bool:
    """Whether some column has enough numbers to fit. A rising count, as in a list of contents, does not qualify."""
    numbers: dict[int, list[str]] = {}
    for _, cells in rows:
        for column, text in enumerate(map(as_text, cells)):
            if text and is_number(text):
                found = numbers.setdefault(column, [])
                found.append(text)
                if len(found) >= limits.MIN_POINTS and not is_counter(found[-limits.MIN_POINTS :]):
                    return True
    return False


def _scan(source: str, sheet: Any, values_only: bool) -> Iterator[tuple[int, Sequence[Any]]]:
    sheet.reset_dimensions()  # The declared size is often wrong.
    scanned = 0
    for number, row in enumerate(sheet.iter_rows(values_only=values_only), 1):
        limits.check_limit(source, number, _SHEET_ROWS, "rows in a sheet")
        if row:
            scanned += len(row)
            limits.check_limit(source, scanned, limits.MAX_FORMATTED_CELLS, "formatted cells in a sheet")
            yield number, row


def _rows(source: str, sheet: Any) -> Iterator[Row]:
    """The rows that are not blank. Cells that are formatted but empty do not count towards the limit on cells."""
    count = 0
    filled_width = 1
    width = 1
    for number, values in _scan(source, sheet, values_only=True):
        cells = _filled_cells(values)
        filled_width = max(filled_width, len(cells))
        width = max(width, min(len(values), filled_width + _SPARE_CELLS))
        if not is_blank(cells):
            count += 1
            limits.check_limit(source, count * filled_width, limits.MAX_WORKBOOK_CELLS, "cells in a sheet")
            yield number, cells + [""] * (width - len(cells))


def _with_empty_rows(rows: Iterator[Row]) -> Iterator[Row]:
    """Restores each blank row between two rows of numbers, as a row of missing cells."""
    last_with_numbers = None
    for number, cells in rows:
        has_numbers = any(isinstance(cell, float) for cell in cells)
        if has_numbers and last_with_numbers:
            yield from ((blank, [MISSING_CELL] * len(cells)) for blank in range(last_with_numbers + 1, number))
        last_with_numbers = number if has_numbers else None
        yield number, cells


def _filled_cells(values: Sequence[Any]) -> list[float | str]:
    """A row's cells, up to the last that is not empty."""
    remaining = len(values) - values.count(None)
    cells = []
    for value in values:
        if not remaining:
            break
        remaining -= value is not None
        cells.append(_cell(value))
    while cells and is_blank(cells[-1:]):
        cells.pop()
    return cells


def _cell(value: Any) -> float | str:
    if type(value) in (int, float):
        return float(value)
    return "" if value is None else str(value).removesuffix(" 00:00:00")


def _uncomputed(source: str, values: Any, formulas: Any) -> dict[int, str]:
    """For each column, the address of the first formula that has no stored value.

    A formula whose result is empty text also reads as None, but has the type "str" and not "n".
    """
    found: dict[int, str] = {}
    rows = zip(_scan(source, values, values_only=False), _scan(source, formulas, values_only=False), strict=True)
    for (_, computed), (_, written) in rows:
        for column, (result, cell) in enumerate(zip(computed[: limits.MAX_COLUMNS], written, strict=False)):
            if cell.data_type == "f" and result.value is None and result.data_type == "n":
                found.setdefault(column, cell.coordinate)
    return found
