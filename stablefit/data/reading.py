"""The entry points: from files or data in memory to observations."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike, fspath
from typing import Any

from stablefit.data.columns import classify, default_columns, requested_columns
from stablefit.data.files import file_table
from stablefit.data.observations import Observations
from stablefit.data.options import ReadOptions
from stablefit.data.readers.in_memory import memory_table
from stablefit.data.series import observe
from stablefit.data.table import Table
from stablefit.errors import InputError


def read(sources: Sequence[Any], options: ReadOptions) -> Observations:
    """The data to fit. Each source is a path, "-" for standard input, or data in memory."""
    return observe(_table(sources, options), options)


def read_each(sources: Sequence[Any], options: ReadOptions) -> list[Observations]:
    """Each column as if it had been read alone, with its own gaps."""
    table = _table(sources, options)
    kinds = classify(table)
    if options.columns:
        chosen = requested_columns(table, kinds, options.columns)
    else:
        chosen, _ = default_columns(table, kinds, options.returns)
    return [observe(table, replace(options, columns=[table.names[column] or str(column + 1)])) for column in chosen]


def _table(sources: Sequence[Any], options: ReadOptions) -> Table:
    if len(sources) > 1 or options.date or options.where or options.sheet or options.missing:
        raise InputError("Several files, --date, --where, --sheet and --missing are not supported.")
    (source,) = sources
    if isinstance(source, str | PathLike):
        return file_table(fspath(source), options)
    return memory_table(source)
