"""Opening a user's file and passing it to the reader for its format, which is told by its first bytes, not its name."""

import re
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

from stablefit.data.readers import archives
from stablefit.data.readers.matlab import read_matlab
from stablefit.data.readers.npy import read_npy
from stablefit.data.readers.parquet import read_parquet
from stablefit.data.readers.text import read_text
from stablefit.data.readers.wav import read_wav
from stablefit.data.readers.workbook import is_workbook, read_workbook
from stablefit.data.table import limits
from stablefit.data.table.raw_table import RawTable, clean_name
from stablefit.data.table.read_options import ReadOptions
from stablefit.errors import InputError

_SIGNATURE_BYTES = 520  # The HDF5 mark in a MAT file of version 7.3 starts at byte 512.
_DEEPEST_PACKING = 3  # Archives inside archives. Without a limit, one that contains itself would never end.


@dataclass(frozen=True)
class Reader:
    signature: bytes
    """A regular expression for the file's first bytes."""
    read: Callable[[str, IO[bytes], ReadOptions], RawTable]
    """Takes the file's name for messages, a seekable stream, and the options."""
    confirm: Callable[[IO[bytes]], bool] = lambda stream: True
    """A further test, where formats share a signature: a workbook is also a zip archive."""


READERS = [
    Reader(rb"\x93NUMPY", read_npy),
    Reader(rb"PK\x03\x04", read_workbook, is_workbook),
    Reader(rb"PAR1[\x00-\x08\x15]", read_parquet),
    Reader(rb"(RIFF|RIFX|RF64)....WAVE", read_wav),
    Reader(rb".{124}(\x00\x01IM|\x01\x00MI)", read_matlab),
    # Version 4 has no mark. It starts with five integers (a type, two sizes, 0 or 1, a length), and then a name.
    Reader(rb"[\x00-\x34]\0\0\0.{8}[\0\1]\0\0\0[^\0]\0\0\0[A-Za-z]", read_matlab),
    Reader(rb"\0\0[\3\4].{9}\0\0\0[\0\1]\0\0\0[^\0][A-Za-z]", read_matlab),
]
"""A file that matches none of these, nor the two tables below, is read as text."""

_UNPACKERS = {
    rb"\x1f\x8b": archives.unpack_gzip,
    rb"PK(\x03\x04|\x05\x06)": archives.unpack_zip,
    rb"BZh\d1AY&SY": archives.unpack_bzip2,
    rb"\xfd7zXZ": archives.unpack_xz,
}
_UNREADABLE = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as a plain .xlsx, or as CSV",
    rb"%PDF-": "a PDF document. Save the data as CSV",
    rb"\{\\rtf": "rich text. Save it as plain text",
    rb"MATLAB 7\.3|MATLAB.{506}\x89HDF|.{124}(\x00\x02IM|\x02\x00MI)": (
        "a MATLAB file of version 7.3, which is based on HDF5. Save it again with save -v7"
    ),
    rb"(.{512})?\x89HDF": (
        "an HDF5 file. From MATLAB or Octave, save it again with save -v7. Otherwise save it as CSV, Parquet or .npy"
    ),
    rb"fLaC\x00|OggS\x00|ID3[\x02-\x04]": "compressed sound. Save it as WAV",
    rb".{257}ustar[\x00 ]": "a tar archive. Unpack it first",
}


def read_file(path: str, options: ReadOptions) -> RawTable:
    """The table in a file, or in standard input if the path is "-"."""
    # Only the file's name is kept, since it is saved with the results, which may be shared.
    source = "standard input" if path == "-" else clean_name(Path(path).name)
    try:
        with ExitStack() as stack:
            return _read_stream(source, _open(source, path, stack), options, stack, depth=0)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}. Name a readable data file.") from None


def _open(source: str, path: str, stack: ExitStack) -> IO[bytes]:
    def check_size(size: int) -> None:
        limits.check_limit(source, size, limits.MAX_FILE_BYTES, "bytes")

    if path == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input. Pipe the data in, or name a file.")
        return stack.enter_context(archives.spooled(sys.stdin.buffer, check_size))
    file = Path(path)
    stream = stack.enter_context(file.open("rb"))
    if not file.is_file():
        return stack.enter_context(archives.spooled(stream, check_size))
    check_size(file.stat().st_size)
    return stream


def _read_stream(source: str, stream: IO[bytes], options: ReadOptions, stack: ExitStack, depth: int) -> RawTable:
    start = stream.read(_SIGNATURE_BYTES)

    def starts_with(signature: bytes) -> bool:
        stream.seek(0)
        return re.match(signature, start, re.DOTALL) is not None

    for reader in READERS:
        if starts_with(reader.signature) and reader.confirm(stream):
            stream.seek(0)
            return reader.read(source, stream, options)
    for signature, unpack in _UNPACKERS.items():
        if starts_with(signature):
            limits.check_limit(source, depth + 1, _DEEPEST_PACKING, "archives inside one another")
            inner = unpack(source, stream, options, stack)
            table = _read_stream(source, inner.stream, inner.options, stack, depth + 1).with_remarks(*inner.remarks)
            return replace(table, has_sheets=table.has_sheets or inner.options.sheet != options.sheet)
    for signature, description in _UNREADABLE.items():
        if starts_with(signature):
            raise InputError(f"{source} is {description}.")
    return read_text(source, stream, options)
