"""Reading a user's file: text, an Excel workbook or a NumPy array, told apart by content."""

import math
import sys
import tempfile
import tokenize
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from stablefit.data import limits
from stablefit.data.observations import Observations
from stablefit.data.options import ReadOptions
from stablefit.data.readers.in_memory import array_table
from stablefit.data.readers.text import read_text
from stablefit.data.readers.workbook import read_workbook
from stablefit.data.series import observe, with_all_warnings
from stablefit.data.table import Table, clean_name
from stablefit.errors import InputError

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as a plain .xlsx, or as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"\xfd7zXZ": "compressed with xz. Unpack it first",
    b"%PDF-": "a PDF document. Save the data as CSV",
    b"PAR1\x15": "a Parquet file. Save the data as CSV or .npy",
    b"{\\rtf": "rich text. Save it as plain text",
}


def read_observations(
    path: str | Path,
    columns: Sequence[str] = (),
    returns: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Observations:
    """Read the data to fit from a file, or from standard input if the path is "-". Options left out are inferred."""
    options = ReadOptions(columns, returns, decimal, date_order)
    return with_all_warnings(observe(file_table(path, options), options))


def file_table(path: str | Path, options: ReadOptions) -> Table:
    # The note is saved with results, which hold no absolute paths.
    source = "standard input" if str(path) == "-" else clean_name(Path(path).name)
    try:
        with _open(source, path) as stream:
            return _read_table(source, stream, options.decimal, bool(options.columns))
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}. Name a readable data file.") from None


@contextmanager
def _open(source: str, path: str | Path) -> Iterator[IO[bytes]]:
    """A stream that can be read twice, which a pipe cannot."""
    if str(path) == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input. Pipe the data in, or name a file.")
        with _spooled(source, sys.stdin.buffer) as copy:
            yield copy
        return
    file = Path(path)
    with file.open("rb") as stream:
        if file.is_file():
            limits.check_limit(source, file.stat().st_size, limits.MAX_FILE_BYTES, "bytes")
            yield stream
        else:
            with _spooled(source, stream) as copy:
                yield copy


@contextmanager
def _spooled(source: str, stream: IO[bytes]) -> Iterator[IO[bytes]]:
    with tempfile.TemporaryFile() as copy:
        while chunk := stream.read(1 << 20):
            limits.check_limit(source, copy.tell() + len(chunk), limits.MAX_FILE_BYTES, "bytes")
            copy.write(chunk)
        copy.seek(0)
        yield copy


def _read_table(source: str, stream: IO[bytes], decimal: str | None, columns_named: bool) -> Table:
    start = stream.read(8)
    stream.seek(0)
    if start.startswith(np.lib.format.MAGIC_PREFIX):
        return _read_npy(source, stream)
    if start.startswith(b"PK\x03\x04"):
        return read_workbook(source, stream, columns_named)
    for signature, description in _OTHER_FORMATS.items():
        if start.startswith(signature):
            raise InputError(f"{source} is {description}.")
    return read_text(source, stream, decimal, columns_named)


def _read_npy(source: str, stream: IO[bytes]) -> Table:
    """The header is checked before anything that it declares is allocated."""
    npy = np.lib.format
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of headers from Python 2, and of odd escapes in damaged ones
            old = npy.read_magic(stream) == (1, 0)
            if int.from_bytes(stream.read(2 if old else 4), "little") > 10_000:
                raise ValueError("header too long")
            stream.seek(npy.MAGIC_LEN)
            shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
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
