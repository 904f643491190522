"""Data that is already in memory: a list, an array, a Series or a DataFrame."""

import numbers
import sys
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import PurePath
from typing import Any

import numpy as np

from stablefit.arrays import Array
from stablefit.data.cells import column_kind
from stablefit.data.limits import MIN_POINTS, check_shape
from stablefit.data.observations import Observations
from stablefit.data.options import ReadOptions
from stablefit.data.series import observe, with_all_warnings
from stablefit.data.table import SAMPLE_ROWS, Table, clean_name
from stablefit.errors import InputError

_SOURCE = "the data"


def as_observations(data: Any, columns: Sequence[str] = (), returns: str | None = None) -> Observations:
    """Check and transform data as for a file. A float64 array that needs no change is not copied."""
    return with_all_warnings(observe(memory_table(data), ReadOptions(columns, returns)))


def memory_table(data: Any) -> Table:
    pandas = sys.modules.get("pandas")  # If it was never imported, the data is none of its types.
    if pandas and isinstance(data, pandas.Series):
        table = _frame_table(data.to_frame("" if data.name is None else data.name))
    elif pandas and isinstance(data, pandas.DataFrame):
        table = _frame_table(data)
    elif isinstance(data, str | bytes | PurePath | Mapping):
        raise InputError(f"The data is a {type(data).__name__}. Pass a list, an array, a Series or a DataFrame.")
    else:
        try:
            array = np.asanyarray(list(data) if isinstance(data, Iterator) else data)
        except (ValueError, TypeError):
            raise InputError("The data's rows differ in length. Give each row one number per column.") from None
        table = array_table(_SOURCE, array)
    return table


def array_table(source: str, array: Array) -> Table:
    fields = array.dtype.names
    if array.ndim not in (1, 2) or (fields is not None and (array.ndim != 1 or any(array[f].ndim > 1 for f in fields))):
        raise InputError(f"{source} has shape {array.shape}. It needs one observation a row: shape (n,) or (n, d).")
    if fields is not None:
        _check_size(source, len(array), len(fields))
        return Table(source, list(map(clean_name, fields)), [_cells(source, array[f]) for f in fields], _locate)
    matrix = array[:, None] if array.ndim == 1 else array
    _check_size(source, *matrix.shape)
    return Table(source, [""] * matrix.shape[1], _cells(source, matrix).T, _locate)


def _locate(row: int) -> str:
    return f"row {row + 1}"


def _check_size(source: str, rows: int, columns: int) -> None:
    if not rows or not columns:
        raise InputError(f"{source} is empty. It needs at least {MIN_POINTS} rows of numbers.")
    check_shape(source, rows, columns)


def _cells(source: str, array: Array) -> Array:
    kind = array.dtype.kind
    if kind in "fiu":
        with np.errstate(over="ignore", invalid="ignore"):  # Extended precision may overflow, and is reported later.
            floats = array.astype(np.float64, copy=False)
        return np.asarray(floats.filled(np.nan) if hasattr(floats, "filled") else floats)
    if kind == "M":
        return np.asarray(array)
    if kind in "OUST":
        return np.frompyfunc(_cell, 1, 1)(np.asarray(array))
    raise InputError(f"{source} holds values of type {array.dtype}. Pass real numbers.")


def _cell(value: Any) -> float | str:
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        try:
            return float(value)
        except (OverflowError, ValueError):
            return np.inf
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _frame_table(frame: Any) -> Table:
    _check_size(_SOURCE, *frame.shape)
    labels = [label if isinstance(label, tuple) else (label,) for label in frame.columns]
    names = [clean_name(" ".join(map(str, label))) for label in labels]
    cells = [_series_cells(frame.iloc[:, position]) for position in range(len(names))]
    # The index goes last, so that positions count the frame's own columns.
    for level in range(frame.index.nlevels):
        index = frame.index.get_level_values(level)
        if index.dtype.kind in "MO" and column_kind(map(str, index[:SAMPLE_ROWS])) == "date":
            return Table(_SOURCE, [*names, "Date"], [*cells, _series_cells(index.to_series())], _locate)
    return Table(_SOURCE, names, cells, _locate)


def _series_cells(series: Any) -> Array:
    if series.dtype.kind in "fiu":
        return series.to_numpy(np.float64, na_value=np.nan)
    if hasattr(series.dtype, "freq"):
        return series.dt.to_timestamp().to_numpy()
    if series.dtype.kind == "M" and series.dt.tz is None:
        return series.to_numpy()
    return _cells(_SOURCE, series.to_numpy(object))
