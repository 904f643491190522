"""MATLAB's .mat files up to version 7, by SciPy."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator, Mapping
from typing import IO, Any

import numpy as np

from stablefit.arrays import Array
from stablefit.data.table import limits
from stablefit.data.table.names import choose_sheet
from stablefit.data.table.raw_table import RawTable, clean_name, listed, row_number
from stablefit.data.table.read_options import ReadOptions
from stablefit.errors import InputError

_HEADER_BYTES = 128
_COMPRESSED = 15  # The type of an element that zlib packed.
_BLOCK_BYTES = 1 << 16  # Unpacks to 70 MB at most.


def read_matlab(source: str, stream: IO[bytes], options: ReadOptions) -> RawTable:
    """The arrays that are long enough to fit, as the columns of one table."""
    arrays = dict(_long_arrays(_load(source, stream)))
    if not arrays:
        raise InputError(
            f"{source} has no array of at least {limits.MIN_POINTS} real numbers. "
            "Save the data as a vector or a matrix: a table or a timetable cannot be read."
        )
    count = len(arrays)
    arrays = _chosen(source, arrays, options)
    remarks = [f"variable {listed(list(arrays))} of {count}"] if len(arrays) < count else []
    names = []
    cells = []
    for name, array in arrays.items():
        if _is_on_its_side(array):
            remarks.append(f"the rows of {name} taken as columns")
        matrix = _upright(array)
        limits.check_shape(source, *matrix.shape)
        width = matrix.shape[1]
        names += [name] if width == 1 else [f"{name} {number}" for number in range(1, width + 1)]
        cells += list(matrix.astype(float).T)
    return RawTable(source, names, cells, row_number, tuple(remarks), has_sheets=True)


def _load(source: str, stream: IO[bytes]) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    try:
        _check_unpacked_size(source, stream)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of variables that SciPy cannot read, which hold no plain numbers
            stream.seek(0)
            variables = [(name, shape) for name, shape, kind in whosmat(stream) if kind not in ("sparse", "cell")]
            limits.check_limit(source, sum(math.prod(shape) for _, shape in variables), limits.MAX_CELLS, "cells")
            stream.seek(0)
            return loadmat(stream, variable_names=[name for name, _ in variables], simplify_cells=True)
    except InputError:
        raise
    except Exception as error:  # A damaged file fails in struct, zlib or SciPy, in any way.
        raise InputError(f"{source} is a damaged or unusual MATLAB file. Save it again with save -v7.") from error


def _check_unpacked_size(source: str, stream: IO[bytes]) -> None:
    """A packed variable does not declare its size, so it is unpacked once, a block at a time, and thrown away."""
    order = "<" if stream.read(_HEADER_BYTES).endswith(b"IM") else ">"
    total = 0
    while tag := stream.read(8):
        kind, size = struct.unpack(f"{order}II", tag)
        if not size:
            raise ValueError("empty element")
        if kind != _COMPRESSED:
            stream.seek(size, io.SEEK_CUR)
            continue
        unpacker = zlib.decompressobj()
        for start in range(0, size, _BLOCK_BYTES):
            total += len(unpacker.decompress(stream.read(min(_BLOCK_BYTES, size - start))))
            limits.check_unpacked(source, total, limits.MAX_FILE_BYTES)


def _long_arrays(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Array]]:
    """The vectors and matrices of real numbers, also inside structures."""
    for name, value in variables.items():
        if name.startswith("__"):
            continue
        if isinstance(value, Mapping):
            yield from _long_arrays(value, f"{prefix}{name}.")
        elif _is_numeric(value) and max(value.shape) >= limits.MIN_POINTS:
            yield clean_name(prefix + name), value


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.ndim in (1, 2) and value.size > 0


def _is_on_its_side(array: Array) -> bool:
    return array.ndim == 2 and (len(array) < limits.MIN_POINTS or array.shape[1] > max(len(array), limits.MAX_COLUMNS))


def _upright(array: Array) -> Array:
    return array.T if _is_on_its_side(array) else array.reshape(len(array), -1)


def _chosen(source: str, arrays: dict[str, Array], options: ReadOptions) -> dict[str, Array]:
    """The one that --sheet names, or else all that are as long as the one that --column names, or else all."""
    names = list(arrays)
    if options.sheet is not None:
        name = names[choose_sheet(source, names, options.sheet, "variable")]
        return {name: arrays[name]}
    lengths = {name: len(_upright(array)) for name, array in arrays.items()}
    wanted = {lengths[name] for name in options.columns if name in lengths} or set(lengths.values())
    if len(wanted) > 1:
        raise InputError(f"{source} has arrays of different lengths. Choose with --sheet NAME from: {listed(names)}.")
    return {name: array for name, array in arrays.items() if lengths[name] in wanted}
