"""Reads the fit's columns from newer data, however few their rows.

Nothing is guessed from the values, since a single new price would give no grounds for a guess. The fit has already
settled which columns are wanted, and which of them are prices.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stablefit.arrays import Array
from stablefit.data.layout.selection import Selection, select, source_of
from stablefit.data.layout.splitting import split
from stablefit.data.newer.clock import on_the_fits_clock
from stablefit.data.newer.weekends import summed_like_the_fit
from stablefit.data.observations import Observations
from stablefit.data.prepare.calendars import early_end_warning
from stablefit.data.prepare.joining import join
from stablefit.data.prepare.marked_splits import ListedSplit, listed_splits
from stablefit.data.prepare.ordering import clash_error, order_rows
from stablefit.data.prepare.preparation import levels_of
from stablefit.data.prepare.prices import Corrected
from stablefit.data.prepare.variables import parse_variables
from stablefit.data.reading import read_tables
from stablefit.data.table.cells import Kind, classify
from stablefit.data.table.names import find_column, fold
from stablefit.data.table.raw_table import RawTable, counted, listed
from stablefit.data.table.read_options import DATE_ORDERS, NONE, ReadOptions
from stablefit.errors import InputError

READING_RULES = ("date", "where", "sheet", "missing", "decimal", "date_order")
"""The `ReadOptions` that a fit keeps for its newer rows. The others follow from its observations."""

_UNNAMED = re.compile(r"column (\d+)")


@dataclass(frozen=True)
class NewerRows:
    source: str
    levels: Array
    """The fitted columns and then the regressors, oldest first, before any transform or adjustment for splits."""
    splits: tuple[ListedSplit, ...]
    dates: Array | None
    renamed: tuple[str, ...]
    """A sentence for each column that was found under a name other than the fit's."""
    warnings: tuple[str, ...]


def read_newer(sources: Sequence[Any], fitted: Observations, rules: Mapping[str, Any]) -> NewerRows:
    """`rules` are the `ReadOptions` that the fit was given. Those that the newer data have no use for are ignored."""
    options = ReadOptions(**rules, returns=fitted.returns)
    if NONE not in options.missing:
        options = replace(options, missing=[*options.missing, *map(repr, fitted.treatment.missing_codes)])
    try:
        tables = read_tables(sources, options)
    except InputError:
        if options.sheet is None:
            raise
        tables = read_tables(sources, replace(options, sheet=None))
    options = _for_tables(options, tables, fitted)
    selection = _selection(tables, options, fitted)
    if fitted.dates is None or not any(
        column.part.times and column.part.times.is_ambiguous for column in selection.responses
    ):
        return _rows(selection, options, fitted)

    # A few dates such as 01/02/2024 cannot show which part is the day. The reading nearer the fit's end is taken.
    last = fitted.dates[-1]
    readings = [replace(options, date_order=order) for order in DATE_ORDERS]
    candidates = [_rows(_selection(tables, reading, fitted), reading, fitted) for reading in readings]
    return min(candidates, key=lambda rows: np.abs(np.asarray(rows.dates) - last).max())


def _for_tables(options: ReadOptions, tables: Sequence[RawTable], fitted: Observations) -> ReadOptions:
    def has_column(name: str) -> bool:
        return any(find_column(table, name, "--data") is not None for table in tables)

    names = [*fitted.columns, *fitted.regressor_names]
    if len(tables) == 1 and not any(tables[0].names):
        requests = _positions(tables[0], names)
    else:
        requests = [match[1] if (match := _UNNAMED.fullmatch(name)) else name for name in names]
    return replace(
        options,
        columns=requests[: len(fitted.columns)],
        regressors=requests[len(fitted.columns) :],
        where=[condition for condition in options.where if has_column(condition.partition("=")[0])],
        date=options.date if options.date in (None, NONE) or has_column(str(options.date)) else None,
    )


def _positions(table: RawTable, names: Sequence[str]) -> list[str]:
    """A table without headings has its columns where the fit's own source had them, or else in the fit's order."""
    own = [int(match[1]) for name in names if (match := _UNNAMED.fullmatch(name))]
    was_part_of_a_table = len(own) == len(names) and own != list(range(1, len(own) + 1))
    if was_part_of_a_table and max(own) <= table.width:
        return list(map(str, own))
    numeric = [place for place, kind in enumerate(classify(table), start=1) if kind is Kind.NUMBER]
    if len(numeric) != len(names):
        raise InputError(
            f"{table.source} has {counted(len(numeric), 'column')} of numbers and no headings, but the fit has "
            f"{len(names)} ({listed(names)}); give those columns in that order, with one row for each period"
        )
    return list(map(str, numeric))


def _selection(tables: Sequence[RawTable], options: ReadOptions, fitted: Observations) -> Selection:
    names = listed([*fitted.columns, *fitted.regressor_names])
    parts = split(tables, options)
    if len(parts) == 1 and list(options.columns) == [parts[0].title] and parts[0].title not in parts[0].table.names:
        # The fit read several files, and named this column after its file.
        options = replace(options, columns=())
    try:
        selection = select(parts, options)
    except InputError as error:
        cause = str(error).partition(" Give --")[0]
        raise InputError(f"the newer data need the fit's columns ({names}), but {cause}") from None
    if (len(selection.responses), len(selection.regressors)) != (len(fitted.columns), len(fitted.regressor_names)):
        raise InputError(
            f"{source_of(parts)} holds several series with the fit's headings ({names}); choose the fit's own with "
            "--where, or put all of its newer rows in one file"
        )
    return selection


def _rows(selection: Selection, options: ReadOptions, fitted: Observations) -> NewerRows:
    columns = selection.responses + selection.regressors
    parsed = parse_variables(columns, options)
    source = source_of([variables.part for variables in parsed])
    parts = [order_rows(variables, variables.part.times) for variables in parsed]
    for part in parts:
        if not part.size:
            raise InputError(f"{source} has no row with a value in each of the fit's columns")
        if part.times and part.clash and fitted.dates is not None:
            raise clash_error(part, part.times, part.clash)
    joined = join(parts, fewest=1)
    given = levels_of(source, joined, columns)
    # A split may fall on the first newer row, so only the fit's own prices can confirm it.
    splits = [] if fitted.returns == "none" else listed_splits(given, joined)
    levels = summed_like_the_fit(given, joined, fitted) if fitted.returns == "none" else Corrected(given)
    pairs = zip(columns, [*fitted.columns, *fitted.regressor_names], strict=True)
    renamed = [
        f"{source} has {column.label!r} where the fit has {name!r}"
        for column, name in pairs
        if column.name
        and fold(name) not in (fold(column.label), fold(column.heading), fold(column.part.title))
        and not _UNNAMED.fullmatch(name)
    ]
    warnings = [
        *(warning for variables in parsed for warning in variables.warnings),
        *joined.warnings,
        *levels.warnings,
        early_end_warning(joined),
    ]
    dates = on_the_fits_clock(joined.calendar, selection.time_zone, fitted)
    return NewerRows(source, levels.levels.values, tuple(splits), dates, tuple(renamed), tuple(filter(None, warnings)))
