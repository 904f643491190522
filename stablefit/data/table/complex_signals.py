"""Complex signals. Each becomes two real columns: I, the in-phase or real part, and Q, the quadrature or imaginary."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stablefit.arrays import Array
from stablefit.data.table.numbers import is_complex, is_missing, to_complex
from stablefit.data.table.raw_table import SAMPLE_ROWS, RawTable


def split_complex(table: RawTable, missing_codes: Sequence[str]) -> RawTable:
    """The table with I and Q in place of each complex column. A column with no imaginary part is simply real."""
    complex_columns = {column for column in range(table.width) if _holds_complex(table.cells[column])}
    if not complex_columns:
        return table
    names: list[str] = []
    cells: list[Array] = []
    origins: list[int] = []
    signals: dict[str, tuple[int, int]] = {}
    for column in range(table.width):
        parts = _real_parts(table, column, missing_codes) if column in complex_columns else [table.cells[column]]
        if len(parts) == 2:
            name = table.names[column] if table.width == 1 else table.name(column)
            if name in signals:
                name = f"{name} {column + 1}"
            signals[name] = (len(names), len(names) + 1)
            names += [f"{name} I".strip(), f"{name} Q".strip()]
        else:
            names.append(table.names[column])
        cells += parts
        origins += [column] * len(parts)
    return replace(
        table,
        names=names,
        cells=cells,
        remarks=(*table.remarks, "complex values, as I and Q") if signals else table.remarks,
        complex_signals=signals,
        is_recording=bool(signals),
        headings=[[heading[old] for old in origins if old < len(heading)] for heading in table.headings],
        label_columns=[new for new, old in enumerate(origins) if old in table.label_columns],
        time_zones={new: table.time_zones[old] for new, old in enumerate(origins) if old in table.time_zones},
        uncomputed={new: table.uncomputed[old] for new, old in enumerate(origins) if old in table.uncomputed},
    )


def _holds_complex(cells: Array) -> bool:
    if cells.dtype.kind not in "TO":
        return cells.dtype.kind == "c"
    # A signal may start with silence, written as plain zeros, so the sample is spread over the column.
    texts = [str(cell) for cell in cells[:: len(cells) // SAMPLE_ROWS + 1].tolist()]
    return any(map(is_complex, texts)) and 2 * sum(to_complex(text) is not None for text in texts) > len(texts)


def _real_parts(table: RawTable, column: int, missing_codes: Sequence[str]) -> list[Array]:
    values = table.cells[column]
    if values.dtype.kind != "c":
        values = np.array([_parse_cell(table, row, column, missing_codes) for row in range(table.rows)])
    missing = np.isnan(values)
    real, imaginary = (np.where(missing, np.nan, part) for part in (values.real, values.imag))
    return [real, imaginary] if imaginary[~missing].any() else [real]


def _parse_cell(table: RawTable, row: int, column: int, missing_codes: Sequence[str]) -> complex:
    cell = str(table.cells[column][row]).strip()
    if is_missing(cell) or cell in missing_codes:
        return complex(np.nan)
    value = to_complex(cell)
    if value is None:
        raise table.fault(
            row, column, "is not a complex number such as 1.5-2j. Correct it, or leave it empty if it is missing."
        )
    return value
