"""Keeping the rows that --where asks for."""

import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stablefit.arrays import Array
from stablefit.data.table.cells import as_text
from stablefit.data.table.names import find_column
from stablefit.data.table.numbers import to_number
from stablefit.data.table.raw_table import RawTable, clean_name, listed, shorten
from stablefit.errors import InputError


def conditions_on(table: RawTable, where: Sequence[str]) -> dict[int, list[str]]:
    """The values allowed in each column. Conditions on columns that the table lacks are left out."""
    allowed: dict[int, list[str]] = {}
    for condition in where:
        name, value = split_condition(condition)
        column = find_column(table, name, "--where")
        if column is not None:
            allowed.setdefault(column, []).append(value)
    return allowed


def split_condition(condition: str) -> tuple[str, str]:
    """The name and the value in NAME=VALUE. The name may itself start with "="."""
    name, _, value = condition[1:].partition("=")
    return (condition[0] + name).strip(), value.strip()


def keep_rows(table: RawTable, allowed: dict[int, list[str]]) -> RawTable:
    """The rows that have, in each of these columns, one of its values."""
    if not allowed:
        return table
    keep = np.ones(table.rows, bool)
    for column, values in allowed.items():
        labels, codes = labels_of(table.cells[column])
        wanted = [index for value in values for index in _matches(table, column, labels, value)]
        keep &= np.isin(codes, wanted)
    terms = (f"{table.name(column)} is {' or '.join(values)}" for column, values in allowed.items())
    condition = clean_name(" and ".join(terms))
    if not keep.any():
        raise InputError(f"{table.source} has no row where {condition}. Leave out one --where.")
    kept = table.take(np.flatnonzero(keep))
    return replace(kept, remarks=(*table.remarks, f"only the rows where {condition}, of {table.rows:,}"))


def labels_of(cells: Array) -> tuple[list[str], Array]:
    """A column's distinct texts in the order of their first rows, and each row's position among them."""
    if cells.dtype.kind == "M":
        cells = np.datetime_as_string(cells, unit="auto")
    elif cells.dtype.kind == "f":
        cells = np.where(np.isnan(cells), "", cells.astype(object))
    raw = cells.tolist()
    texts = {cell: unicodedata.normalize("NFC", as_text(cell)) for cell in dict.fromkeys(raw)}
    positions = {text: position for position, text in enumerate(dict.fromkeys(texts.values()))}
    return list(positions), np.array([positions[texts[cell]] for cell in raw])


def _matches(table: RawTable, column: int, labels: list[str], value: str) -> list[int]:
    """The label that is exactly `value`, or else those that equal it but for case, or as numbers."""
    if value in labels:
        return [labels.index(value)]
    number = to_number(value, "point")
    matches = [
        index
        for index, label in enumerate(labels)
        if label.casefold() == value.casefold() or (number is not None and to_number(label, "point") == number)
    ]
    if not matches:
        choices = listed([clean_name(label) for label in labels])
        name = shorten(table.name(column))
        raise InputError(f"{table.source} has no row where {name} is {value!r}. Give --where one of: {choices}.")
    return matches
