"""The entry points: from files or data in memory to observations."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike, fspath
from typing import Any

from stablefit.data.layout.selection import Selection, select, source_of
from stablefit.data.layout.splitting import split
from stablefit.data.observations import Observations
from stablefit.data.prepare.preparation import observe
from stablefit.data.readers.files import read_file
from stablefit.data.readers.in_memory import is_dated_frame, memory_table
from stablefit.data.table.cells import Kind, cell_kind
from stablefit.data.table.limits import MAX_FITTED_COLUMNS
from stablefit.data.table.names import choose_error
from stablefit.data.table.raw_table import RawTable, abridged, counted, shorten
from stablefit.data.table.read_options import ReadOptions
from stablefit.errors import InputError

_REASONS_GIVEN = 5  # For columns that were left out. A warning is one paragraph.


def read(sources: Sequence[Any], options: ReadOptions) -> Observations:
    """The data to fit. Each source is a path, "-" for standard input, or data in memory. Several are joined."""
    selection = _select(sources, options)
    _refuse_too_wide(selection, options)
    return observe(selection, options)


def read_each(sources: Sequence[Any], options: ReadOptions) -> list[Observations]:
    """Each column as if it had been read alone, with its own gaps.

    A column that the user did not name is left out if it cannot be fitted, and the first of the others warns of it.
    """
    selection = _select(sources, options)
    alone = replace(selection, ignored=[])
    series = []
    errors = {}
    for column in selection.responses:
        try:
            series.append(observe(replace(alone, responses=[column]), options))
        except InputError as error:
            if options.columns:
                raise
            errors[shorten(column.label)] = error
    if not series:
        raise next(iter(errors.values()))
    if errors:
        reasons = " ".join(str(error) for error in list(errors.values())[:_REASONS_GIVEN])
        warning = f"{counted(len(errors), 'column')} left out: {abridged(list(errors))}. {reasons}"
        series[0] = replace(series[0], warnings=(warning, *series[0].warnings))
    return series


def as_sources(data: Any) -> list[Any]:
    """A list of paths, Series or DataFrames is several sources. Any other list is one table of numbers."""
    if isinstance(data, list | tuple) and data and all(map(_is_source, data)):
        return list(data)
    return [data]


def _is_source(item: Any) -> bool:
    if isinstance(item, str):
        return cell_kind(item) is Kind.TEXT or item == "-"
    return isinstance(item, PathLike) or is_dated_frame(item)


def _select(sources: Sequence[Any], options: ReadOptions) -> Selection:
    if not sources:
        raise InputError("There are no data to read. Name a file.")
    tables = [_table(source, options) for source in sources]
    if options.sheet is not None and not any(table.has_sheets for table in tables):
        raise InputError(f"{tables[0].source} has no sheets, so --sheet cannot be {options.sheet!r}. Leave it out.")
    return select(split(tables, options), options)


def _table(source: Any, options: ReadOptions) -> RawTable:
    if isinstance(source, str | PathLike):
        return read_file(fspath(source), options)
    return memory_table(source)


def _refuse_too_wide(selection: Selection, options: ReadOptions) -> None:
    count = len(selection.responses)
    if count <= MAX_FITTED_COLUMNS:
        return
    if options.columns:
        raise InputError(f"--column names {count} columns. At most {MAX_FITTED_COLUMNS} can be fitted together.")
    parts = [column.part for column in selection.responses]
    cause = f"has {count} columns of numbers, and at most {MAX_FITTED_COLUMNS} can be fitted together"
    if len(set(parts)) == 1 and parts[0].table.rows < count:
        cause += ". If the observations run across, transpose it"
    raise choose_error(source_of(parts), [column.label for column in selection.responses], cause)
