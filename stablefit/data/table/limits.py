"""How little and how much data is accepted."""

from stablefit.errors import InputError

MIN_POINTS = 20
MAX_FITTED_COLUMNS = 500
"""For the family that takes the most."""
MAX_ROWS = 50_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 100_000_000
MAX_FILE_BYTES = 2_000_000_000
"""Also for what a compressed file unpacks to."""
MAX_LINE_LENGTH = 1_000_000
MAX_MATLAB_ARRAYS = 1_000_000
"""Counting those inside structures, each of which is loaded as a Python object."""
MAX_WORKBOOK_BYTES = 200_000_000
MAX_WORKBOOK_CELLS = 20_000_000
"""Up to the last filled cell of each row."""
MAX_FORMATTED_CELLS = 1_000_000_000
"""Empty cells up to the last formatted one of each row take no room, but a few seconds to pass over."""


def check_limit(source: str, count: int, limit: int, unit: str) -> None:
    if count > limit:
        raise InputError(f"{source} is over the limit of {limit:,} {unit}. Keep only the rows and columns to fit.")


def check_unpacked(source: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{source} unpacks to over the limit of {limit:,} bytes. Keep only the rows and columns to fit."
        )


def check_shape(source: str, rows: int, columns: int) -> None:
    if columns > max(rows, MAX_COLUMNS):
        raise InputError(
            f"{source} has {columns:,} columns, over the limit of {MAX_COLUMNS:,}. "
            "If the observations run across, transpose it so that each is a row."
        )
    check_limit(source, rows, MAX_ROWS, "rows")
    check_limit(source, columns, MAX_COLUMNS, "columns")
    check_limit(source, rows * columns, MAX_CELLS, "cells")
