"""Data that are already in memory: a list, an array, or any kind of data frame."""

import numbers
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from stablefit.arrays import Array
from stablefit.data.readers.frames import as_pandas, is_pandas, type_name
from stablefit.data.table.cells import Kind, column_kind
from stablefit.data.table.limits import check_shape
from stablefit.data.table.raw_table import SAMPLE_ROWS, RawTable, clean_name, label_name, row_number
from stablefit.data.table.time_zones import ZonedTimes
from stablefit.data.time.stamps import guess_stamps
from stablefit.data.time.times import INSTANT
from stablefit.errors import InputError

_SOURCE = "the data"


def memory_table(data: Any) -> RawTable:
    """The table that an object holds. A float64 array is not copied."""
    frame = as_pandas(data)
    if frame is not None:
        return frame_table(_SOURCE, frame)
    if isinstance(data, bytes | Mapping):
        raise _type_error(data)
    try:
        array = np.asanyarray(list(data) if isinstance(data, Iterator) else data)
    except (ValueError, TypeError):
        if not isinstance(data, list | tuple | Iterator):
            raise _type_error(data) from None
        raise InputError("The data's rows differ in length. Give each row one number per column.") from None
    if array.dtype == object and not array.ndim:
        raise _type_error(data)
    return array_table(_SOURCE, array)


def _type_error(data: Any) -> InputError:
    return InputError(f"The data is a {type_name(data)}. Pass a list, an array, a Series or a data frame.")


def is_table(item: Any) -> bool:
    """Whether an item in a list is a table or a dated series of its own, and not one row of numbers."""
    if is_pandas(item):
        return item.ndim == 2 or _holds_dates(item.index)
    if hasattr(item, "dims"):
        return len(item.dims) > 1 or any(map(_holds_dates, getattr(item, "indexes", {}).values()))
    return hasattr(type(item), "columns")


def array_table(source: str, array: Array) -> RawTable:
    """A vector is one column, a matrix has an observation in each row, and a structured array names its columns."""
    fields = array.dtype.names or ()
    are_fields_flat = array.ndim == 1 and all(array[field].ndim == 1 for field in fields)
    if array.ndim not in (1, 2) or (fields and not are_fields_flat):
        raise InputError(f"{source} has shape {array.shape}. It needs one observation a row: shape (n,) or (n, d).")
    if fields:
        _check_size(source, len(array), len(fields))
        return RawTable(
            source, list(map(clean_name, fields)), [as_cells(source, array[field]) for field in fields], row_number
        )
    matrix = array[:, None] if array.ndim == 1 else array
    _check_size(source, *matrix.shape)
    return RawTable(source, [""] * matrix.shape[1], as_cells(source, matrix).T, row_number)


def _check_size(source: str, rows: int, columns: int) -> None:
    if not rows or not columns:
        raise InputError(f"{source} is empty. It needs rows of numbers.")
    check_shape(source, rows, columns)


def as_cells(source: str, array: Array) -> Array:
    """An array in one of the types that a `RawTable` holds. A masked value becomes NaN."""
    kind = array.dtype.kind
    if kind in "fiuc":
        with np.errstate(over="ignore", invalid="ignore"):  # Extended precision may overflow, and is reported later.
            doubles = array.astype(np.complex128 if kind == "c" else np.float64, copy=False)
        return np.asarray(doubles.filled(np.nan) if hasattr(doubles, "filled") else doubles)
    if kind == "M":
        return np.asarray(array)
    if kind in "OUST":
        return np.frompyfunc(_cell, 1, 1)(np.asarray(array))
    raise InputError(f"{source} holds values of type {array.dtype}. Pass real or complex numbers.")


def _cell(value: Any) -> float | str:
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        try:
            return float(value)
        except (OverflowError, ValueError):
            return np.inf
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def frame_table(source: str, frame: Any) -> RawTable:
    """The table in a pandas DataFrame.

    An index of dates becomes a column, followed by the index's other levels. They come last, so that a position given
    to --column counts the frame's own columns.
    """
    _check_size(source, *frame.shape)
    names = [label_name(label) for label in frame.columns]
    columns = [frame.iloc[:, position] for position in range(len(names))]
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    dates = next((level for level in levels if _holds_dates(level)), None)
    label_columns = range(0)
    if dates is not None:
        others = [level for level in levels if level is not dates]
        # Dates that are plain numbers need a heading that says what they are.
        names.append("Date" if dates.name is None or dates.dtype.kind in "fiu" else label_name(dates.name))
        label_columns = range(len(names), len(names) + len(others))
        names += ["index" if level.name is None else label_name(level.name) for level in others]
        columns += [level.to_series() for level in (dates, *others)]
    cells = [_series_cells(source, column) for column in columns]
    zones = {position: ZonedTimes.of(column) for position, column in enumerate(columns) if _has_time_zone(column)}
    return RawTable(source, names, cells, row_number, label_columns=label_columns, time_zones=zones)


def _has_time_zone(series: Any) -> bool:
    dtype = getattr(series.dtype, "pyarrow_dtype", series.dtype)
    return getattr(dtype, "tz", None) is not None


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
    if dtype.kind == "c":
        return series.to_numpy(np.complex128)
    if hasattr(dtype, "freq"):
        return series.dt.to_timestamp().to_numpy()
    if dtype.kind == "M" and not _has_time_zone(series):
        return series.to_numpy() if isinstance(dtype, np.dtype) else series.astype(INSTANT).to_numpy()
    # Times with a zone go as text, which keeps both the local time and its offset from UTC.
    return as_cells(source, series.to_numpy(object))
