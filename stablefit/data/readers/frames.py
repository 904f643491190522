"""The data frames of other libraries, converted to pandas so that they keep their column names and dates.

Objects are known by their interfaces (`to_pandas`, or Arrow's PyCapsule protocol), so none of those libraries is
imported. NumPy could convert most of them too, but would drop the dates, and rows that run newest first would then be
fitted backwards.
"""

import sys
from typing import Any

import numpy as np

from stablefit.errors import InputError

_LABEL_ATTRIBUTES = ("columns", "column_names", "colnames", "coords")


def as_pandas(data: Any) -> Any:
    """A pandas DataFrame, or None for an object with no labels to lose. Refuses one that would lose them."""
    if isinstance(data, np.ndarray):
        return None  # A record array's fields are attributes, and could pass for those of a frame.
    try:
        converted = _converted(data)
    except MemoryError:
        raise
    except ImportError as error:
        if not _has_labels(data):
            return None
        raise InputError(
            f"The data is a {type_name(data)}, which needs pyarrow to be read. Install stablefit's extra `parquet`."
        ) from error
    except Exception as error:  # Each library has errors of its own.
        raise _labels_error(data) from error
    if is_pandas(converted):
        return (
            converted if converted.ndim == 2 else converted.to_frame("" if converted.name is None else converted.name)
        )
    if _has_labels(data):
        raise _labels_error(data)
    return None


def is_pandas(data: Any) -> bool:
    pandas = sys.modules.get("pandas")  # If it was never imported, the data are none of its types.
    return pandas is not None and isinstance(data, pandas.Series | pandas.DataFrame)


def type_name(data: Any) -> str:
    """Such as "polars.LazyFrame", or "set"."""
    library = type(data).__module__.partition(".")[0]
    return type(data).__name__ if library == "builtins" else f"{library}.{type(data).__name__}"


def _converted(data: Any) -> Any:
    if is_pandas(data):
        return data
    if hasattr(data, "dims") and hasattr(data, "coords"):
        return _indexed_by_time(data).to_pandas()
    if hasattr(data, "to_pandas"):
        return data.to_pandas()
    if hasattr(data, "__arrow_c_stream__") or hasattr(data, "__arrow_c_array__"):
        import pyarrow

        is_stream = hasattr(data, "__arrow_c_stream__")
        values = pyarrow.chunked_array(data) if is_stream else pyarrow.array(data)
        # Arrow passes a table as an array of structures.
        return (pyarrow.Table.from_struct_array(values) if pyarrow.types.is_struct(values.type) else values).to_pandas()
    return None


def _indexed_by_time(data: Any) -> Any:
    """An xarray object with its times as the first dimension, which `to_pandas` makes the index."""
    times = [name for name, values in data.coords.items() if values.ndim == 1 and values.dtype.kind == "M"]
    if times and not set(times) & set(data.dims):
        data = data.swap_dims({data[times[0]].dims[0]: times[0]})
    first = [name for name in times if name in data.dims][:1]
    # A Dataset would turn its other coordinates into columns of data.
    return data.reset_coords(drop=True).transpose(*first, ...)


def _has_labels(data: Any) -> bool:
    """Whether the object has column names, or an index like a Series' (that of a list is a method)."""
    # The type is asked first, since reading a lazy frame's columns can run its query.
    if any(hasattr(type(data), name) or hasattr(data, name) for name in _LABEL_ATTRIBUTES):
        return True
    return hasattr(data, "index") and not callable(data.index)


def _labels_error(data: Any) -> InputError:
    steps = [step for step in ("collect", "compute") if hasattr(type(data), step) and not hasattr(data, "dims")]
    remedy = f"Call its {steps[0]}() first" if steps else "Convert it to a pandas DataFrame with a row for each time"
    return InputError(f"The data is a {type_name(data)}, which cannot be read with its names and dates. {remedy}.")
