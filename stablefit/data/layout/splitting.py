"""From tables to parts: keep the rows asked for, find the times, and separate the series."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

from stablefit.data.layout.long_format import split_long
from stablefit.data.layout.parts import Part
from stablefit.data.layout.row_filter import conditions_on, keep_rows, split_condition
from stablefit.data.layout.side_by_side import split_side_by_side
from stablefit.data.quality.missing_codes import blank_words
from stablefit.data.table.cells import Kind, classify
from stablefit.data.table.names import find_column, unknown_column
from stablefit.data.table.raw_table import RawTable
from stablefit.data.table.read_options import NONE, ReadOptions
from stablefit.data.time.time_columns import find_times, times_in

_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")


def split(tables: Sequence[RawTable], options: ReadOptions) -> list[Part]:
    for condition in options.where:
        require_column(tables, split_condition(condition)[0], "--where")
    if options.date not in (None, NONE):
        require_column(tables, str(options.date), "--date")
    parts = [part for table in tables for part in _split_table(table, options)]
    return _with_distinct_titles(parts)


def require_column(tables: Sequence[RawTable], request: str, flag: str) -> None:
    """Refuses a flag whose column is in none of the tables. The flag applies only to those that have it."""
    if all(find_column(table, request, flag) is None for table in tables):
        table = tables[0]
        names = [table.name(column) for column in range(table.width)]
        raise unknown_column(table.source, request, flag, names, table.width)


def _split_table(table: RawTable, options: ReadOptions) -> list[Part]:
    allowed = conditions_on(table, options.where)
    table = blank_words(keep_rows(table, allowed), options.missing_codes)
    kinds = classify(table)
    for column, values in allowed.items():
        if len(values) == 1 and kinds[column] in (Kind.NUMBER, Kind.TEXT):
            kinds[column] = Kind.BLANK
    whole = Part(table, kinds, None, _stem(table.source), options.decimal)
    is_positional = options.names_every_position(table.width)
    if options.date == NONE or (is_positional and options.date is None and Kind.SERIAL not in kinds):
        return [whole]
    if is_positional and options.date is not None:
        return [replace(whole, times=times_in(table, kinds, table.width - 1, options))]

    named = find_column(table, options.date, "--date") if options.date else None
    if named is not None:
        return split_long(replace(whole, times=times_in(table, kinds, named, options)))
    parts = split_side_by_side(whole, options)
    if len(parts) > 1:
        return parts
    return split_long(replace(parts[0], times=find_times(table, kinds, options)))


def _stem(source: str) -> str:
    path = PurePath(source)
    if path.suffix.lower() in _PACKED_SUFFIXES:
        path = PurePath(path.stem)
    return path.stem


def _with_distinct_titles(parts: list[Part]) -> list[Part]:
    counts = Counter(part.title for part in parts)
    return [
        replace(part, title=f"{part.title} {number}") if counts[part.title] > 1 else part
        for number, part in enumerate(parts, 1)
    ]
