"""The entry points of this package: from files, or data in memory, to observations.

Each source is read into a `RawTable` (readers/). The tables are split into parts that each have one set of times, and
the columns to fit are chosen among them (layout/). Those are parsed, ordered, joined and transformed (prepare/).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike, fspath
from typing import Any

from stablefit.data.layout.selection import Selection, select, source_of
from stablefit.data.layout.splitting import split
from stablefit.data.observations import Observations
from stablefit.data.prepare.preparation import observe
from stablefit.data.quality.clipping import clipping_warning
from stablefit.data.readers.files import read_file
from stablefit.data.readers.in_memory import is_table, memory_table
from stablefit.data.table.cells import Kind, cell_kind
from stablefit.data.table.complex_signals import split_complex
from stablefit.data.table.limits import MAX_FITTED_COLUMNS
from stablefit.data.table.names import choose_error
from stablefit.data.table.raw_table import RawTable
from stablefit.data.table.read_options import ReadOptions
from stablefit.data.time.progressions import is_sorted_sample
from stablefit.errors import InputError

_SORTED = (
    "The values are sorted by size, so they were fitted as given, as an independent sample whose order means nothing. "
    "If they are a level that only rises or falls, such as a price index, pass --returns log or --returns diff."
)


@dataclass(frozen=True)
class SeparateColumns:
    series: list[Observations]
    skipped: Sequence[tuple[str, str]] = ()
    """The name of each column that could not be read, and the reason."""


def read(sources: Sequence[Any], options: ReadOptions) -> Observations:
    """The data to fit. Each source is a path, "-" for standard input, or data in memory. Several are joined."""
    selection = _select(sources, options)
    _refuse_too_wide(selection, options)
    return _observe(selection, options)


def read_each(sources: Sequence[Any], options: ReadOptions) -> SeparateColumns:
    """Each column as if it had been read alone, with its own gaps. A fault is an error only in one the user named."""
    selection = _select(sources, options)
    alone = replace(selection, ignored=[])
    series = []
    skipped = []
    for column in selection.responses:
        try:
            series.append(_observe(replace(alone, responses=[column]), options))
        except InputError as error:
            if options.columns:
                raise
            skipped.append((column.label, str(error)))
    return SeparateColumns(series, skipped)


def as_sources(data: Any) -> list[Any]:
    """A list of paths, dated Series or data frames is several sources. Any other list is one table of numbers."""
    if isinstance(data, list | tuple) and data and all(map(_is_source, data)):
        return list(data)
    return [data]


def read_tables(sources: Sequence[Any], options: ReadOptions) -> list[RawTable]:
    if not sources:
        raise InputError("There are no data to read. Name a file.")
    tables = [_table(source, options) for source in sources]
    if options.sheet is not None and not any(table.has_sheets for table in tables):
        raise InputError(f"{tables[0].source} has no sheets, so --sheet cannot be {options.sheet!r}. Leave it out.")
    return tables


def _is_source(item: Any) -> bool:
    if isinstance(item, str):
        return cell_kind(item) is Kind.TEXT or item == "-"
    return isinstance(item, PathLike) or is_table(item)


def _table(source: Any, options: ReadOptions) -> RawTable:
    table = read_file(fspath(source), options) if isinstance(source, str | PathLike) else memory_table(source)
    return split_complex(table, options.missing_codes)


def _select(sources: Sequence[Any], options: ReadOptions) -> Selection:
    return select(split(read_tables(sources, options), options), options)


def _observe(selection: Selection, options: ReadOptions) -> Observations:
    """The prepared values, with what their source says about them."""
    observations = observe(selection, options)
    tables = [column.part.table for column in selection.responses + selection.regressors]
    warnings = [warning for table in tables for warning in table.warnings]
    if observations.returns == "none":
        if clipping := clipping_warning(observations.columns, observations.values):
            warnings.append(clipping)
        if observations.dates is None and is_sorted_sample(observations.values):
            observations = replace(observations, note=f"{observations.note}; sorted", autocorrelation_warnings=())
            warnings += [_SORTED] if options.returns is None else []
    return replace(
        observations,
        warnings=(*dict.fromkeys(warnings), *observations.warnings),
        is_complex=selection.is_complex,
        time_zone=selection.time_zone,
    )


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
