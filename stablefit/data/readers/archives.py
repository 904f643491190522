"""Unpacking gzip, bzip2, xz and zip files. The content goes to a temporary file, and is then read like any other."""

import bz2
import errno
import gzip
import lzma
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import IO, Any

from stablefit.data.table import limits
from stablefit.data.table.names import choose_sheet
from stablefit.data.table.raw_table import clean_name, listed
from stablefit.data.table.read_options import ReadOptions
from stablefit.errors import InputError

_BLOCK_BYTES = 1 << 20
_HIDDEN = re.compile(r"(^|/)(\.|__MACOSX/)")
_PAPERWORK = re.compile(r"(^|/)(read_?me|licen[cs]e|copying|metadata)[^/]*$|\.(pdf|docx?|html?|md|json|xml)$", re.I)


@dataclass(frozen=True)
class Unpacked:
    stream: IO[bytes]
    options: ReadOptions
    """The options for the content. They lack --sheet if it was used up in choosing a file of the archive."""
    remarks: tuple[str, ...] = ()


@contextmanager
def spooled(stream: Any, check_size: Callable[[int], None]) -> Iterator[IO[bytes]]:
    """Copies a stream to a temporary file, which unlike a pipe can be read twice. `check_size` sees it grow."""
    with tempfile.TemporaryFile() as copy:
        while block := stream.read(_BLOCK_BYTES):
            check_size(copy.tell() + len(block))
            copy.write(block)
        copy.seek(0)
        yield copy


def unpack_gzip(source: str, stream: IO[bytes], options: ReadOptions, stack: ExitStack) -> Unpacked:
    return Unpacked(_unpack(source, "gzip file", lambda: gzip.open(stream), stack), options)


def unpack_bzip2(source: str, stream: IO[bytes], options: ReadOptions, stack: ExitStack) -> Unpacked:
    return Unpacked(_unpack(source, "bzip2 file", lambda: bz2.open(stream), stack), options)


def unpack_xz(source: str, stream: IO[bytes], options: ReadOptions, stack: ExitStack) -> Unpacked:
    return Unpacked(_unpack(source, "xz file", lambda: lzma.open(stream), stack), options)


def unpack_zip(source: str, stream: IO[bytes], options: ReadOptions, stack: ExitStack) -> Unpacked:
    """The archive's only file of data, or the one that --sheet names. Hidden files and documents do not count."""
    with _reporting_damage(source, "zip archive or .xlsx workbook"):
        archive = stack.enter_context(zipfile.ZipFile(stream))
    members = [member for member in archive.infolist() if not member.is_dir() and not _HIDDEN.search(member.filename)]
    if "mimetype" in archive.namelist():
        raise InputError(f"{source} is an OpenDocument file. Save it as .xlsx, or as CSV.")
    candidates = [member for member in members if not _PAPERWORK.search(member.filename)] or members
    names = [clean_name(member.filename) for member in candidates]
    if not candidates:
        raise InputError(f"{source} is a zip archive with no file in it. Name a file of data.")
    position = 0
    if len(candidates) > 1:
        if options.sheet is None:
            raise InputError(f"{source} holds several files. Choose with --sheet NAME from: {listed(names)}.")
        position = choose_sheet(source, names, options.sheet, "file")
    if len(candidates) > 1 or options.sheet == names[0]:
        options = replace(options, sheet=None)
    member = candidates[position]
    limits.check_unpacked(source, member.file_size, limits.MAX_FILE_BYTES)
    remarks = (f"file {names[position]!r} of {len(members)}",) if len(members) > 1 else ()
    return Unpacked(_unpack(source, "zip archive", lambda: archive.open(member), stack), options, remarks)


def _unpack(source: str, kind: str, open_packed: Callable[[], Any], stack: ExitStack) -> IO[bytes]:
    def check_size(size: int) -> None:
        limits.check_unpacked(source, size, limits.MAX_FILE_BYTES)

    with _reporting_damage(source, kind), open_packed() as packed:
        return stack.enter_context(spooled(packed, check_size))


@contextmanager
def _reporting_damage(source: str, kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each library has errors of its own for damage, passwords and unknown methods.
        if isinstance(error, OSError) and error.errno == errno.ENOSPC:
            raise
        raise InputError(
            f"{source} is a damaged, incomplete or password-protected {kind}. Fetch it again, or unpack it first."
        ) from error
