"""Data that are already in memory: a list, an array, a Series or a DataFrame."""

import numbers
import sys
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from stablefit.arrays import Array
from stablefit.data.table.cells import Kind, column_kind
from stablefit.data.table.limits import MIN_POINTS, check_shape
from stablefit.data.table.raw_table import SAMPLE_ROWS, RawTable, clean_name, row_number
from stablefit.data.time.stamps import guess_stamps
from stablefit.data.time.times import INSTANT
from stablefit.errors import InputError

_SOURCE = "the data"


def memory_table(data: Any) -> RawTable:
    """A float64 array is not copied."""
    pandas = sys.modules.get("pandas")  # If it was never imported, the data are none of its types.
    if pandas and isinstance(data, pandas.Series):
        return frame_table(_SOURCE, data.to_frame("" if data.name is None else data.name))
    if pandas and isinstance(data, pandas.DataFrame):
        return frame_table(_SOURCE, data)
    if isinstance(data, bytes | Mapping):
        raise InputError(f"The data is a {type(data).__name__}. Pass a list, an array, a Series or a DataFrame.")
    try:
        array = np.asanyarray(list(data) if isinstance(data, Iterator) else data)
    except (ValueError, TypeError):
        raise InputError("The data's rows differ in length. Give each row one number per column.") from None
    return array_table(_SOURCE, array)


def is_dated_frame(data: Any) -> bool:
    pandas = sys.modules.get("pandas")
    if not pandas:
        return False
    return isinstance(data, pandas.DataFrame) or (isinstance(data, pandas.Series) and _holds_dates(data.index))


def array_table(source: str, array: Array) -> RawTable:
    fields = array.dtype.names or ()
    are_fields_flat = array.ndim == 1 and all(array[field].ndim == 1 for field in fields)
    if array.ndim not in (1, 2) or (fields and not are_fields_flat):
        raise InputError(f"{source} has shape {array.shape}. It needs one observation a row: shape (n,) or (n, d).")
    if fields:
        _check_size(source, len(array), len(fields))
        return RawTable(
            source, list(map(clean_name, fields)), [_cells(source, array[field]) for field in fields], row_number
        )
    matrix = array[:, None] if array.ndim == 1 else array
    _check_size(source, *matrix.shape)
    return RawTable(source, [""] * matrix.shape[1], _cells(source, matrix).T, row_number)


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


def frame_table(source: str, frame: Any) -> RawTable:
    """An index of dates goes last, with its other levels, so that positions count the frame's own columns."""
    _check_size(source, *frame.shape)
    labels = [label if isinstance(label, tuple) else (label,) for label in frame.columns]
    names = [clean_name(" ".join(map(str, label))) for label in labels]
    cells = [_series_cells(source, frame.iloc[:, position]) for position in range(len(names))]
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    dates = next((level for level in levels if _holds_dates(level)), None)
    if dates is None:
        return RawTable(source, names, cells, row_number)
    others = [level for level in levels if level is not dates]
    # Dates that are plain numbers need a heading that says what they are.
    names.append("Date" if dates.name is None or dates.dtype.kind in "fiu" else clean_name(str(dates.name)))
    label_columns = range(len(names), len(names) + len(others))
    names += ["index" if level.name is None else clean_name(str(level.name)) for level in others]
    cells += [_series_cells(source, level.to_series()) for level in (dates, *others)]
    return RawTable(source, names, cells, row_number, label_columns=label_columns)


def _holds_dates(index: Any) -> bool:
    if index.dtype.kind == "M" or hasattr(index.dtype, "freq"):
        return True
    if index.dtype.kind in "fiu":
        name = "" if index.name is None else str(index.name)
        is_range = hasattr(index, "step")
        values = index[:SAMPLE_ROWS].to_numpy(np.float64, na_value=np.nan)
        stamps = None if is_range else guess_stamps(values, name)
        # The row numbers left by a filter can look like years.
        return stamps is not None and (stamps.form != "years" or bool(name))
    return column_kind(map(str, index[:SAMPLE_ROWS])) is Kind.DATE


def _series_cells(source: str, series: Any) -> Array:
    dtype = series.dtype
    if dtype.kind in "fiu":
        return series.to_numpy(np.float64, na_value=np.nan)
    if hasattr(dtype, "freq"):
        return series.dt.to_timestamp().to_numpy()
    if dtype.kind == "M" and isinstance(dtype, np.dtype):
        return series.to_numpy()
    if dtype.kind == "M" and hasattr(dtype, "pyarrow_dtype") and getattr(dtype.pyarrow_dtype, "tz", None) is None:
        return series.astype(INSTANT).to_numpy()
    return _cells(source, series.to_numpy(object))
