"""Matching weights or amounts to columns by their labels, such as the keys of a dictionary or a Series' index."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stablefit.data.table.names import matching
from stablefit.data.table.raw_table import label_name, listed
from stablefit.errors import InputError, nearest


def in_column_order(given: Any, columns: Sequence[str], noun: str = "weight") -> Any:
    """One number for each column, from labelled numbers. A column that is left out gets zero.

    Numbers without labels are returned as they are, and so go by position. `noun` names them in messages.
    """
    pairs = _labelled_pairs(given, noun)
    if pairs is None:
        return given
    names = [label_name(label) for label, _ in pairs]
    has_default_index = [label for label, _ in pairs] == list(range(len(pairs)))
    if has_default_index and not set(names) <= set(columns):
        return [number for _, number in pairs]

    ordered = [0.0] * len(columns)
    named: dict[int, str] = {}
    for name, (_, number) in zip(names, pairs, strict=True):
        column = _column_named(name, columns, noun)
        if column in named:
            raise InputError(
                f"the {noun}s for {named[column]!r} and {name!r} are both for the column {columns[column]!r}"
            )
        named[column] = name
        ordered[column] = number
    return ordered


def _labelled_pairs(given: Any, noun: str) -> list[tuple[Any, Any]] | None:
    """(label, number) pairs from a mapping, a Series, or a frame of one row or one column. Otherwise None."""
    if hasattr(given, "dims") and hasattr(given, "to_pandas"):
        given = given.to_pandas()  # An xarray object keeps its labels in its coordinates.
    # An Arrow table has `columns` too, but they hold its values.
    labels = getattr(given, "column_names", getattr(given, "columns", None))
    if labels is None:
        return list(given.items()) if hasattr(given, "items") else None
    numbers = np.asarray(given)
    if len(numbers) == 1:
        return list(zip(labels, numbers[0], strict=True))
    if len(labels) == 1:
        return list(zip(getattr(given, "index", range(len(numbers))), numbers[:, 0], strict=True))
    raise InputError(f"a frame of {noun}s needs one row or one column, but this one has shape {numbers.shape}")


def _column_named(name: str, columns: Sequence[str], noun: str) -> int:
    """The column with this name, or else the only one with it as a word, as AAPL is in "Close AAPL"."""
    matches = matching(columns, name, by_position=False)
    if not matches:
        raise InputError(f"the {noun} for {name!r} matches no column; {nearest(name, columns)}")
    if len(matches) > 1:
        choices = listed([columns[match] for match in matches])
        raise InputError(f"the {noun} for {name!r} matches several columns; label it with one of: {choices}")
    return matches[0]
