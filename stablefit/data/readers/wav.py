"""WAV recordings, by SciPy. Each channel is a column of samples, in the file's own counts."""

import io
import struct
import warnings
from dataclasses import replace
from typing import IO

from stablefit.data.readers.in_memory import array_table
from stablefit.data.table import limits
from stablefit.data.table.raw_table import RawTable
from stablefit.data.table.read_options import ReadOptions
from stablefit.errors import InputError

_FIRST_CHUNK = 12  # After "RIFF", the size and "WAVE".
_UNSIGNED_SILENCE = 128  # Samples of 8 bits are stored unsigned.


def read_wav(source: str, stream: IO[bytes], options: ReadOptions) -> RawTable:
    from scipy.io import wavfile

    try:
        channels, frame_bytes = _frame_format(stream)
        limits.check_shape(source, stream.seek(0, io.SEEK_END) // frame_bytes, channels)
        stream.seek(0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of chunks that hold no samples, and of a recording that was cut short
            rate, samples = wavfile.read(stream)
    except InputError:
        raise
    except Exception as error:  # A damaged header fails in struct, NumPy or SciPy, in any way.
        raise InputError(
            f"{source} is a damaged or compressed WAV file. Save it again with PCM or floating-point samples."
        ) from error

    sample_bytes = frame_bytes // channels
    if samples.dtype.kind == "u":
        samples = samples.astype(float) - _UNSIGNED_SILENCE
    elif samples.dtype.kind == "i":
        samples = samples >> 8 * (samples.itemsize - sample_bytes)  # SciPy pads 24 bits to 32 with zeros below.
    return replace(
        array_table(source, samples),
        names=[f"channel {number}" for number in range(1, channels + 1)],
        remarks=(f"{8 * sample_bytes}-bit samples at {rate:,} Hz",),
        is_recording=True,
    )


def _frame_format(stream: IO[bytes]) -> tuple[int, int]:
    """The number of channels, and the bytes that one sample of them all takes. SciPy reports neither."""
    order = ">" if stream.read(4) == b"RIFX" else "<"
    stream.seek(_FIRST_CHUNK)
    while True:
        name, size = struct.unpack(f"{order}4sI", stream.read(8))
        if name == b"fmt ":
            _, channels, _, _, frame_bytes = struct.unpack(f"{order}HHIIH", stream.read(14))
            return channels, frame_bytes
        if not name.strip(b"\0"):
            raise ValueError("no format chunk")
        stream.seek(size + size % 2, io.SEEK_CUR)
