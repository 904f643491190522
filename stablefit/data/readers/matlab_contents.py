"""A list of the arrays in a MAT file, made before any is loaded.

SciPy's `whosmat` does not look inside structures, so it can neither bound their size nor tell which fields are logical.
This module reads the headers itself, following MathWorks' "MAT-File Format" for versions 5 to 7. A file is a series of
elements, each a tag (its type and size) and its content. An array is an element whose content is further elements: its
flags, dimensions and name, and then its values or the arrays inside it.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from stablefit.data.table import limits

NUMERIC, LOGICAL, STRUCTURE, TEXT = "numeric", "logical", "structure", "text"

_FILE_HEADER_BYTES = 128
_ARRAY, _COMPRESSED = 14, 15  # Types of element.
_OPAQUE = 17  # The class of tables, timetables and strings, whose header has no dimensions.
_CLASSES = {
    1: "cell array",
    2: STRUCTURE,
    3: "object",
    4: TEXT,
    5: "sparse",
    16: "function",
    _OPAQUE: "table or object",
}
_LOGICAL_FLAG = 0x200
_BLOCK_BYTES = 1 << 20  # Also the longest that an array's dimensions or its fields' names may be.


@dataclass(frozen=True)
class Entry:
    path: tuple[str, ...]
    """A variable's name, followed by the names of the fields that lead to the array."""
    kind: str
    shape: tuple[int, ...]


def list_arrays(source: str, stream: IO[bytes]) -> list[Entry]:
    """The variables, with the fields of each structure in its place. Refuses a file as soon as it is over a limit."""
    stream.seek(0)
    header = stream.read(_FILE_HEADER_BYTES)
    if 0 in header[:4]:
        return _version_4_arrays(source, stream)
    order = "<" if header.endswith(b"IM") else ">"
    walk = _Walk(source, order)
    entries: list[Entry] = []
    while tag := stream.read(8):
        element, size = struct.unpack(f"{order}II", tag)
        if not size:
            raise ValueError("empty element")
        end = stream.tell() + size
        entries += walk.variable(_unpacked(stream, size) if element == _COMPRESSED else _blocks(stream, size, tag))
        stream.seek(end)
    return entries


def _version_4_arrays(source: str, stream: IO[bytes]) -> list[Entry]:
    """That version has neither structures nor compression."""
    from scipy.io import whosmat

    stream.seek(0)
    kinds = {"char": TEXT, "sparse": "sparse"}
    entries = [Entry((name,), kinds.get(kind, NUMERIC), shape) for name, shape, kind in whosmat(stream)]
    cells = sum(math.prod(map(int, entry.shape)) for entry in entries if entry.kind == NUMERIC)
    limits.check_limit(source, cells, limits.MAX_CELLS, "cells")
    return entries


def _blocks(stream: IO[bytes], size: int, first: bytes = b"") -> Iterator[bytes]:
    yield first
    for start in range(0, size, _BLOCK_BYTES):
        yield stream.read(min(_BLOCK_BYTES, size - start))


def _unpacked(stream: IO[bytes], size: int) -> Iterator[bytes]:
    unpacker = zlib.decompressobj()
    for block in _blocks(stream, size):
        while unpacked := unpacker.decompress(block, _BLOCK_BYTES):
            yield unpacked
            block = unpacker.unconsumed_tail


class _Walk:
    """Reads one variable after another, and keeps count of all that would be loaded."""

    def __init__(self, source: str, order: str) -> None:
        self.source = source
        self.order = order
        self.cells = self.arrays = self.bytes = 0

    def variable(self, blocks: Iterator[bytes]) -> list[Entry]:
        self._blocks = blocks
        self._buffer = memoryview(b"")
        self._position = 0
        element, size = struct.unpack(f"{self.order}II", self._read(8))
        if element != _ARRAY:
            raise ValueError("not an array")
        kind, shape, name = self._array_header()
        if not name:
            return []  # MATLAB's own store of the objects in the file.
        if kind not in (NUMERIC, LOGICAL, STRUCTURE):
            return [Entry((name,), kind, shape)]  # It will not be loaded, so its size does not matter.
        self.bytes += size
        return self._array_content(Entry((name,), kind, shape), end=8 + size)

    def _array_header(self) -> tuple[str, tuple[int, ...], str]:
        (flags,) = struct.unpack_from(f"{self.order}I", self._content())
        array_class = flags & 0xFF
        dimensions = b"" if array_class == _OPAQUE else self._content()
        shape = struct.unpack(f"{self.order}{len(dimensions) // 4}I", dimensions)
        kind = _CLASSES.get(array_class, LOGICAL if flags & _LOGICAL_FLAG else NUMERIC)
        if kind == STRUCTURE and math.prod(shape) != 1:
            kind = "structure array"
        return kind, shape, self._content().decode("latin-1")

    def _array_content(self, entry: Entry, end: int) -> list[Entry]:
        """The entry itself, or for a structure those of its fields."""
        self._count(entry)
        fields = self._field_names() if entry.kind == STRUCTURE else iter(())
        inner: list[Entry] = []
        while self._position < end:
            element, size = self._tag()
            if self._position + size > end:
                raise ValueError("an element runs past its array")
            if element != _ARRAY:
                self._read(_padded(self._position + size) - self._position, keep=False)
                continue
            path = (*entry.path, next(fields, ""))
            inner_end = self._position + size
            kind, shape, _ = self._array_header() if size else (NUMERIC, (0, 0), "")
            found = self._array_content(Entry(path, kind, shape), inner_end)
            if entry.kind == STRUCTURE:
                inner += found
        return inner if entry.kind == STRUCTURE else [entry]

    def _count(self, entry: Entry) -> None:
        self.arrays += 1
        self.cells += 0 if entry.kind == "sparse" else math.prod(entry.shape)
        limits.check_unpacked(self.source, self.bytes, limits.MAX_FILE_BYTES)
        limits.check_limit(self.source, self.cells, limits.MAX_CELLS, "cells")
        limits.check_limit(self.source, self.arrays, limits.MAX_MATLAB_ARRAYS, "arrays")

    def _field_names(self) -> Iterator[str]:
        (length,) = struct.unpack(f"{self.order}I", self._content())
        names = self._content()
        starts = range(0, len(names), max(1, length))
        return (names[start : start + length].partition(b"\0")[0].decode("latin-1") for start in starts)

    def _tag(self) -> tuple[int, int]:
        """An element's type and size. For four bytes or fewer, both are packed into one word."""
        (word,) = struct.unpack(f"{self.order}I", self._read(4))
        if word >> 16:
            return word & 0xFFFF, word >> 16
        return word, struct.unpack(f"{self.order}I", self._read(4))[0]

    def _content(self) -> bytes:
        """That of the next element, which is part of a header and so is short."""
        _, size = self._tag()
        if size > _BLOCK_BYTES:
            raise ValueError("header too long")
        return self._read(_padded(self._position + size) - self._position)[:size]

    def _read(self, count: int, keep: bool = True) -> bytes:
        """The next bytes. Those that are not kept may be missing, since the last padding is sometimes left out."""
        self._position += count
        pieces = []
        while count:
            if not self._buffer:
                block = next(self._blocks, None)
                if block is None:
                    if keep or count >= 8:
                        raise ValueError("the file ends inside an array")
                    break
                self._buffer = memoryview(block)
            piece, self._buffer = self._buffer[:count], self._buffer[count:]
            count -= len(piece)
            if keep:
                pieces.append(piece)
        return b"".join(pieces)


def _padded(position: int) -> int:
    """Elements start at multiples of 8 bytes."""
    return position + -position % 8
