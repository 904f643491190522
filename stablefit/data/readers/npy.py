"""NumPy's .npy files. An .npz file is a zip archive of them."""

import math
import tokenize
import warnings
from typing import IO

import numpy as np
from numpy.lib import format as npy

from stablefit.data.readers.in_memory import array_table
from stablefit.data.table import limits
from stablefit.data.table.raw_table import RawTable
from stablefit.data.table.read_options import ReadOptions
from stablefit.errors import InputError

_LONGEST_HEADER = 10_000  # NumPy's own limit, which it applies only after reading the header.


def read_npy(source: str, stream: IO[bytes], options: ReadOptions) -> RawTable:
    """The array's shape and type are checked in the header, before any memory is allocated for it."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # NumPy warns of headers that are old or damaged.
            shape, dtype = _read_header(stream)
            if dtype.hasobject:
                raise InputError(f"{source} holds pickled objects, which are never loaded. Save an array of floats.")
            limits.check_shape(source, math.prod(shape[:1]), math.prod(shape[1:]))
            limits.check_limit(source, math.prod(shape) * dtype.itemsize, limits.MAX_FILE_BYTES, "bytes")
            stream.seek(0)
            array = npy.read_array(stream, allow_pickle=False)
    except InputError:
        raise
    except (ValueError, TypeError, OverflowError, SyntaxError, RecursionError, tokenize.TokenError) as error:
        raise InputError(f"{source} is a damaged or incomplete .npy file. Save it again with numpy.save.") from error
    return array_table(source, array)


def _read_header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    is_first_version = npy.read_magic(stream) == (1, 0)
    length = int.from_bytes(stream.read(2 if is_first_version else 4), "little")
    if length > _LONGEST_HEADER:
        raise ValueError("header too long")
    stream.seek(npy.MAGIC_LEN)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    return shape, dtype
