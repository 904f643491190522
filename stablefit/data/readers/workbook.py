"""Excel workbooks."""

import warnings
import zipfile
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO, Any

from stablefit.data import limits
from stablefit.data.cells import is_blank
from stablefit.data.layout import Row, collect_columns, drop_footer, find_layout
from stablefit.data.table import SAMPLE_ROWS, Table, clean_name
from stablefit.errors import InputError

_SHEET_ROWS = 1_048_576


def read_workbook(source: str, stream: IO[bytes], columns_named: bool) -> Table:
    """The first visible sheet that is long enough to fit, or else the first."""
    from openpyxl import load_workbook

    try:
        _check_archive(source, stream)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions, which hold no values.
            sheets = load_workbook(stream, read_only=True, data_only=True, keep_links=False).worksheets
            sheets = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
            long = (sheet for sheet in sheets if any(islice(_rows(source, sheet), limits.MIN_POINTS - 1, None)))
            sheet = next(long, sheets[0])
            rows = _rows(source, sheet)
            head = list(islice(rows, SAMPLE_ROWS))
            layout = find_layout(source, head, columns_named)
            body = chain((row for row in head if row[0] >= layout.first_line), rows)
            columns, lines = collect_columns(source, body, len(layout.names), "O", "row")
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook fails in zipfile, zlib, the XML parser or openpyxl, in any way.
        raise InputError(f"{source} is not a readable .xlsx workbook. Save it again, or as CSV.") from error
    columns, remarks = drop_footer(columns)
    which = (f"sheet {clean_name(sheet.title)!r} of {len(sheets)}",) if len(sheets) > 1 else ()
    return Table(source, layout.names, columns, lambda row: f"row {lines[row]}", which + layout.remarks + remarks)


def _check_archive(source: str, stream: IO[bytes]) -> None:
    with zipfile.ZipFile(stream) as archive:
        members = archive.infolist()
    if not any(member.filename.startswith("xl/") for member in members):
        raise InputError(f"{source} is a zip archive, not an .xlsx workbook. Unpack it, or save the data as CSV.")
    # zipfile never unpacks more than a member declares.
    if sum(member.file_size for member in members) > limits.MAX_WORKBOOK_BYTES:
        raise InputError(
            f"{source} unpacks to over the limit of {limits.MAX_WORKBOOK_BYTES:,} bytes. Save the data as CSV."
        )


def _rows(source: str, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # The declared size is often wrong.
    width = 1
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        width = max(width, len(values))
        limits.check_limit(source, number, _SHEET_ROWS, "rows in a sheet")
        limits.check_limit(source, number * width, limits.MAX_WORKBOOK_CELLS, "cells in a sheet")
        cells = [_cell(value) for value in values]
        if not is_blank(cells):
            yield number, cells + [""] * (width - len(cells))


def _cell(value: Any) -> float | str:
    if type(value) in (int, float):
        return float(value)
    return "" if value is None else str(value).removesuffix(" 00:00:00")
