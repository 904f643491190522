"""WAV recordings with integer (PCM) or floating-point samples. Each channel is a column, in the file's own counts.

A WAV file is a series of chunks, each a four-letter name, a size and its content. SciPy's reader is not used, since it
reports neither how many bits of a sample are valid nor how long the recording should be, and fails on a file that was
cut inside a frame (one sample of every channel).
"""

import io
import struct
from dataclasses import dataclass, replace
from typing import IO

import numpy as np

from stablefit.arrays import Array
from stablefit.data.readers.in_memory import array_table
from stablefit.data.table import limits
from stablefit.data.table.raw_table import RawTable
from stablefit.data.table.read_options import ReadOptions
from stablefit.errors import InputError

_FIRST_CHUNK = 12  # After "RIFF", the file's size and "WAVE".
_LONGEST_FORMAT = 40  # Bytes, for the extensible format.
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNSIGNED_SILENCE = 128  # Samples of 8 bits are stored unsigned.
# A program that writes to a pipe cannot know the length, and declares one near the largest that it can.
_UNKNOWN_SIZE = 0x7FFF0000


@dataclass(frozen=True)
class _Format:
    byte_order: str
    is_float: bool
    channels: int
    rate: int
    sample_bytes: int
    valid_bits: int

    @property
    def frame_bytes(self) -> int:
        return self.channels * self.sample_bytes


def read_wav(source: str, stream: IO[bytes], options: ReadOptions) -> RawTable:
    file_bytes = stream.seek(0, io.SEEK_END)
    try:
        layout, declared_bytes = _read_header(stream)
    except (ValueError, struct.error) as error:
        raise InputError(
            f"{source} is a damaged or compressed WAV file. Save it again with PCM or floating-point samples."
        ) from error
    present = (file_bytes - stream.tell()) // layout.frame_bytes
    declared = declared_bytes // layout.frame_bytes if declared_bytes else present
    frames = min(present, declared)
    limits.check_shape(source, frames, layout.channels)
    samples = _decoded(stream.read(frames * layout.frame_bytes), layout)

    cut_short = (
        f"{source} is cut short: it holds {frames:,} of the {declared:,} samples that its header declares. "
        "Those were fitted. If it was copied or downloaded, fetch it again."
    )
    return replace(
        array_table(source, samples.reshape(frames, layout.channels)),
        names=[f"channel {number}" for number in range(1, layout.channels + 1)],
        remarks=(f"{layout.valid_bits}-bit samples at {layout.rate:,} Hz",),
        warnings=(cut_short,) if frames < declared else (),
        is_recording=True,
    )


def _read_header(stream: IO[bytes]) -> tuple[_Format, int]:
    """The format, and the samples' declared size in bytes, or 0 if it is unknown. Leaves the stream at the samples."""
    stream.seek(0)
    order = ">" if stream.read(4) == b"RIFX" else "<"
    stream.seek(_FIRST_CHUNK)
    layout = None
    large_size = 0
    while True:
        name, size = struct.unpack(f"{order}4sI", stream.read(8))
        end = stream.tell() + size + size % 2
        if name == b"data" and layout:
            return layout, size if size < _UNKNOWN_SIZE else large_size
        if name == b"fmt ":
            layout = _parse_format(stream.read(min(size, _LONGEST_FORMAT)), order)
        elif name == b"ds64":  # An RF64 file gives its sizes here, in 64 bits.
            _, large_size = struct.unpack("<QQ", stream.read(16))
        elif not name.strip(b"\0"):
            raise ValueError("no samples")
        stream.seek(end)


def _parse_format(chunk: bytes, order: str) -> _Format:
    encoding, channels, rate, _, frame_bytes, bits = struct.unpack_from(f"{order}HHIIHH", chunk)
    if encoding == _EXTENSIBLE:
        valid_bits, _, encoding = struct.unpack_from(f"{order}HII", chunk, 18)
        bits = valid_bits or bits
    if not channels or frame_bytes % channels:
        raise ValueError("frames do not divide into channels")
    sample_bytes = frame_bytes // channels
    is_known = (encoding == _PCM and sample_bytes <= 8) or (encoding == _FLOAT and sample_bytes in (4, 8))
    if not is_known or not 0 < bits <= 8 * sample_bytes:
        raise ValueError("unknown encoding")
    return _Format(order, encoding == _FLOAT, channels, rate, sample_bytes, bits)


def _decoded(content: bytes, layout: _Format) -> Array:
    order, size = layout.byte_order, layout.sample_bytes
    if layout.is_float:
        return np.frombuffer(content, f"{order}f{size}")
    if size == 1:
        samples = np.frombuffer(content, np.uint8).astype(np.int16) - _UNSIGNED_SILENCE
    else:
        # NumPy has no integer of 3 bytes. Put each sample in the top of a wider one, and shift down to keep its sign.
        width = next(width for width in (2, 4, 8) if width >= size)
        padded = np.zeros((len(content) // size, width), np.uint8)
        top = slice(width - size, width) if order == "<" else slice(0, size)
        padded[:, top] = np.frombuffer(content, np.uint8).reshape(-1, size)
        samples = padded.view(f"{order}i{width}").ravel() >> 8 * (width - size)
    # The valid bits are the top ones, over zeros. Some recorders put them at the bottom, and then need no shift.
    spare_bits = 8 * size - layout.valid_bits
    return samples if (samples & ((1 << spare_bits) - 1)).any() else samples >> spare_bits
