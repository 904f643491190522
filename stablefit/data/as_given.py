"""A table's numbers exactly as they stand, for a user's own model.

`reading.read` prepares a sample for a stable law: it sorts by date, takes returns and drops incomplete rows. A user's
simulator must instead see the table that its author sees, so nothing of that kind is guessed here.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from stablefit.data.layout.parts import Part
from stablefit.data.layout.row_filter import conditions_on, keep_rows, split_condition
from stablefit.data.layout.selection import select
from stablefit.data.layout.splitting import require_column
from stablefit.data.observations import Observations
from stablefit.data.quality.missing_codes import blank_numbers, blank_words
from stablefit.data.reading import read_tables
from stablefit.data.table.cells import Kind, classify, of_kind, sample
from stablefit.data.table.numbers import decide_decimal, parse_numbers
from stablefit.data.table.raw_table import RawTable, counted
from stablefit.data.table.read_options import NONE, ReadOptions
from stablefit.data.time.progressions import is_row_label
from stablefit.data.time.time_columns import times_in
from stablefit.errors import InputError


def read_as_given(sources: Sequence[Any], options: ReadOptions) -> Observations:
    """Every row, in the source's order, with NaN for a missing cell.

    The columns are those that the options name, or else all that hold numbers.
    """
    _refuse_preparation(sources, options)
    (table,) = read_tables(sources, replace(options, keep_empty_rows=True))
    for condition in options.where:
        require_column([table], split_condition(condition)[0], "--where")
    conditions = conditions_on(table, options.where)
    table = blank_words(keep_rows(table, conditions), options.missing_codes)
    kinds = classify(table)
    if options.columns:
        columns = [column.position for column in select([Part(table, kinds, None, "")], options).responses]
    else:
        columns = [column for column in _data_columns(table, kinds) if column not in conditions]
    if not columns:
        raise InputError(f"{table.source} has no column of numbers. Add the values to fit.")

    table.refuse_uncomputed(columns)
    decimal = options.decimal or decide_decimal(table, columns, of_kind(kinds, Kind.NUMBER))
    parsed = [parse_numbers(table, column, decimal) for column in columns]
    values = np.column_stack([blank_numbers(numbers, options.missing_codes, decimal) for numbers in parsed])
    missing = int(np.isnan(values).sum())
    if missing == values.size:
        raise InputError(f"{table.source}: every cell of the chosen columns is missing. Choose others with --column.")

    ignored = [column for column in range(table.width) if column not in columns and not options.columns]
    clauses = [
        counted(len(columns), "column") + (f" ({table.listing(ignored)} ignored)" if ignored else ""),
        f"{counted(len(values), 'row')} read, with {counted(missing, 'missing cell')}",
        *table.remarks,
        *(["decimal commas"] if decimal == "comma" else []),
        "values as given",
    ]
    return Observations(
        values,
        columns=tuple(map(table.name, columns)),
        note=f"{table.source}: {'; '.join(clauses)}",
        warnings=(*table.warnings, *_order_warnings(table, kinds, options)),
        returns="none",
    )


def _refuse_preparation(sources: Sequence[Any], options: ReadOptions) -> None:
    asked = {
        "several files": len(sources) > 1,
        "--returns": options.takes_returns,
        "--regressor": bool(options.regressors),
        "--date": options.date not in (None, NONE),
    }
    for what, is_asked in asked.items():
        if is_asked:
            raise InputError(
                f"A simulator's data are taken as they stand, so {what} cannot be used. "
                "Give one table that holds the values in the form and order that the simulator returns."
            )


def _data_columns(table: RawTable, kinds: list[Kind]) -> list[int]:
    """The columns of numbers, and named ones that are empty, but not the row numbers that pandas and R write."""
    columns = [
        column
        for column in of_kind(kinds, Kind.NUMBER, Kind.BLANK)
        if table.names[column] or kinds[column] is Kind.NUMBER
    ]
    has_unnamed_first = any(table.names) and not table.names[0]
    if has_unnamed_first and columns[:1] == [0] and is_row_label(sample(table, 0), "", has_header=True):
        return columns[1:]
    return columns


def _order_warnings(table: RawTable, kinds: list[Kind], options: ReadOptions) -> list[str]:
    dated = [] if options.date == NONE else of_kind(kinds, Kind.DATE, Kind.SERIAL)
    with suppress(InputError):  # The dates are not fitted, so a fault in them stops nothing.
        for column in dated[:1]:
            keys = times_in(table, kinds, column, options).keys
            if (keys[1:] < keys[:-1]).any():
                return [
                    f"The dates in {table.name(column)} do not run oldest first, and the rows were left in that "
                    "order. If the model is a series in time, sort them."
                ]
    return []
