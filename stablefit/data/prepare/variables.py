"""Parses the chosen columns as numbers, with NaN for missing values and their codes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.data.layout.parts import Part
from stablefit.data.layout.selection import Column
from stablefit.data.quality.missing_codes import Screened, blank_numbers, screen
from stablefit.data.table.cells import Kind, of_kind
from stablefit.data.table.numbers import decide_decimal, parse_numbers
from stablefit.data.table.raw_table import shorten
from stablefit.data.table.read_options import NONE, ReadOptions


@dataclass(frozen=True)
class Variables:
    """The chosen columns of one part of a table, with the remarks and warnings from parsing them."""

    part: Part
    columns: list[Column]
    levels: Array
    """Of shape (rows, columns), with NaN where a value is missing."""
    remarks: tuple[str, ...]
    warnings: tuple[str, ...]
    codes: tuple[float, ...]
    """The numbers that were guessed to be codes."""


def parse_variables(columns: Sequence[Column], options: ReadOptions) -> list[Variables]:
    by_part: dict[Part, list[Column]] = {}
    for column in columns:
        by_part.setdefault(column.part, []).append(column)
    return [_parse(part, own, options) for part, own in by_part.items()]


def _parse(part: Part, columns: list[Column], options: ReadOptions) -> Variables:
    table = part.table
    positions = [column.position for column in columns]
    table.refuse_uncomputed(positions)
    decimal = part.decimal or decide_decimal(table, positions, of_kind(part.kinds, Kind.NUMBER))
    parsed = [parse_numbers(table, position, decimal) for position in positions]
    screened = [
        _without_codes(column, values, decimal, options) for column, values in zip(columns, parsed, strict=True)
    ]

    is_untouched = all(each.values is values for each, values in zip(screened, parsed, strict=True))
    is_whole_table = positions == list(range(table.width))
    if is_untouched and is_whole_table and isinstance(table.cells, np.ndarray) and table.cells.dtype.kind == "f":
        levels = table.cells.T  # A large array is not copied.
    elif len(columns) == 1:
        levels = screened[0].values[:, None]
    else:
        levels = np.column_stack([each.values for each in screened])

    remarks = ["decimal commas"] if decimal == "comma" else []
    remarks += [remark for each in screened for remark in each.remarks]
    warnings = tuple(warning for each in screened for warning in each.warnings)
    codes = tuple(code for each in screened for code in each.codes)
    return Variables(part, columns, levels, tuple(remarks), warnings, codes)


def _without_codes(column: Column, values: Array, decimal: str, options: ReadOptions) -> Screened:
    values = blank_numbers(values, options.missing_codes, decimal)
    if NONE in options.missing or column.part.table.is_recording:
        return Screened(values)
    return screen(shorten(column.label), values)
