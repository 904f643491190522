"""Workbooks, Parquet, WAV, MATLAB and compressed files."""

import bz2
import gzip
import io
import lzma
import sys
import wave
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from openpyxl import Workbook
from openpyxl.styles import Font
from scipy.io import savemat, wavfile

from stablefit.data.table import limits
from stablefit.errors import InputError
from tests.data.sources import saved


def zipped(**files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


@pytest.fixture
def book(days, prices):
    book = Workbook()
    book.active.title = "Prices"
    for row in [("Date", "Close"), *zip(days, prices, strict=True)]:
        book.active.append(row)
    return book


def test_a_cover_sheet_is_passed_over(read, book, log_returns, noise):
    contents = book.create_sheet("Contents", 0)
    other = book.create_sheet("Noise")
    for number in range(30):
        contents.append([number + 1, "A chapter"])
        other.append([noise[number, 0]])
    data = read(saved(book.save))
    assert_allclose(data.values, log_returns)
    assert "sheet 'Prices' of 3" in data.note
    assert_allclose(read(saved(book.save), sheet="noise").values, noise[:30, :1])
    with pytest.raises(InputError, match="Contents, Prices, Noise"):
        read(saved(book.save), sheet="Rates")


def test_formatted_empty_cells_count_against_no_limit(read, book, log_returns, monkeypatch):
    monkeypatch.setattr(limits, "MAX_WORKBOOK_CELLS", 200)
    for address in ("XFD1", "XFD40", "C5000"):
        book.active[address].font = Font(bold=True)
    assert_allclose(read(saved(book.save)).values, log_returns)


def test_formulas_without_values(read, book, log_returns):
    book.active["C1"] = "Change"
    book.active["C3"] = "=B3-B2"
    assert_allclose(read(saved(book.save)).values, log_returns)
    with pytest.raises(InputError, match="C3 holds a formula that was never computed"):
        read(saved(book.save), "Change")
    book.active["B9"] = "=B8"
    with pytest.raises(InputError, match="B9 holds a formula"):
        read(saved(book.save))


def test_parquet(read, days, prices, log_returns, monkeypatch):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"day": days, "ticker": "ONE", "price": prices}).iloc[::-1]
    by_time = frame.set_index(pd.DatetimeIndex(frame.pop("day").copy(), tz="Asia/Tokyo"))
    for content in (by_time.to_parquet(), frame.assign(day=days[::-1]).to_parquet(index=False)):
        assert_array_equal(read(content).values, log_returns)
    with pytest.raises(InputError, match="damaged or incomplete Parquet"):
        read(content[:-20])
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="extra `parquet`"):
        read(content)


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_parquet_with_delta_encoded_text(read, days, prices, log_returns, encoding, monkeypatch):
    frame = pd.DataFrame({"day": list(map(str, days)), "ticker": "ONE" * 400, "market": "A", "price": prices})
    encodings = {"day": encoding, "ticker": encoding}
    content = frame.to_parquet(use_dictionary=["market"], column_encoding=encodings)
    assert_array_equal(read(content).values, log_returns)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 50_000)
    with pytest.raises(InputError, match="unpacks to over the limit"):
        read(content)


@pytest.mark.parametrize(
    "lines",
    [
        ["signal", "about 0.517"],
        ["signal", "was 0.517, I think"],
        ["signal", "ERR", "1.5", "ERR"],
        ["0.5*"],
        ["<0.01"],
        ["1.2.3"],
    ],
)
def test_a_spoilt_first_value_is_not_a_header(read, noise, lines):
    with pytest.raises(InputError, match=f"line {min(len(lines), 2)}.*is not a number"):
        read([*(f'"{line}"' for line in lines), *map(str, noise[:, 0])])


def test_a_spoilt_last_value_is_not_a_footnote(read, noise):
    with pytest.raises(InputError, match=r"line 61.*is not a number"):
        read([*map(str, noise[:, 0]), "about 0.517"])


@pytest.mark.parametrize("name", ["PM2.5", "Sensor 2.5", "2.5mm", "0.5 Hz", "alpha=1.500", "3i"])
def test_a_name_may_hold_a_number(read, noise, name):
    for title in [], ["Measurements"]:
        assert read([*title, f'"{name}"', *map(str, noise[:, 0])]).columns == (name,)


@pytest.mark.parametrize("sample_bytes", [1, 2, 3, 4])
def test_wav_samples_are_counts_and_never_prices_or_codes(read, sample_bytes):
    hum = np.round(20 + 9 * np.sin(np.arange(400) / 30)).astype(int)
    clicks = np.random.default_rng(1).integers(-9, 9, 400)
    clicks[[5, 50, 99]] = -99
    samples = np.column_stack([hum, clicks])
    stored = samples.ravel().tolist() if sample_bytes > 1 else (samples.ravel() + 128).tolist()
    stream = io.BytesIO()
    with wave.open(stream, "wb") as sound:
        sound.setparams((2, sample_bytes, 8000, 0, "NONE", ""))
        sound.writeframes(b"".join(value.to_bytes(sample_bytes, "little", signed=sample_bytes > 1) for value in stored))
    data = read(stream.getvalue())
    assert_array_equal(data.values, samples)
    assert data.columns == ("channel 1", "channel 2")
    assert_array_equal(read(stream.getvalue(), "2").values[:, 0], clicks)


@pytest.mark.parametrize("is_packed", [True, False])
def test_matlab(read, noise, is_packed):
    def mat(**variables):
        return saved(savemat, variables, do_compression=is_packed)

    assert_array_equal(read(mat(fs=8000, title="a test", x=noise)).values, noise)
    assert_array_equal(read(mat(x=noise.T)).values, noise)
    assert read(mat(run={"t": np.arange(60) / 10, "x": noise[:, 0]})).columns == ("run.x",)
    uneven = mat(x=noise[:, 0], y=noise[:40, 1])
    with pytest.raises(InputError, match="--sheet NAME from: x, y"):
        read(uneven)
    assert_array_equal(read(uneven, sheet="y").values, noise[:40, 1:])
    assert_array_equal(read(uneven, "y").values, noise[:40, 1:])


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped(x=data, README="Hi")])
def test_any_format_can_be_packed(read, book, dated, log_returns, noise, pack):
    for content in ("\n".join(dated).encode(), saved(book.save)):
        assert_allclose(read(pack(content)).values, log_returns)
    for content in (saved(np.save, noise), saved(wavfile.write, 8000, noise), saved(savemat, {"x": noise})):
        assert_array_equal(read(pack(content)).values, noise)
    with pytest.raises(InputError, match="damaged"):
        read(pack(content)[:-30])


def test_an_archive_of_several_files_needs_a_choice(read, noise):
    content = saved(np.savez, first=noise[:, 0], second=noise[:, 1])
    with pytest.raises(InputError, match=r"--sheet NAME from: first\.npy, second\.npy"):
        read(content)
    assert_array_equal(read(content, sheet="second").values, noise[:, 1:])


def test_limits_hold_for_the_unpacked_size(read, monkeypatch):
    pytest.importorskip("pyarrow")
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 50_000)
    ramp = np.arange(20_000)
    parquet = pd.DataFrame({"x": ramp}).to_parquet(compression="zstd", use_dictionary=False)
    matlab = saved(savemat, {"x": ramp % 7}, do_compression=True)
    for content in (gzip.compress(b"1\n" * 50_000), zipped(x="1\n" * 50_000), parquet, matlab):
        with pytest.raises(InputError, match="unpacks to over the limit of 50,000"):
            read(content)
    with pytest.raises(InputError, match="archives inside one another"):
        read(gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"1")))))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"RIFF\0\0\0\0WAVEdata", "WAV"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        (b" " * 124 + b"\0\1IM\1", "MATLAB"),
        (zipped(), "no file"),
    ],
)
def test_refusals(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_text_file_has_no_sheets(read, dated):
    with pytest.raises(InputError, match="has no sheets"):
        read(dated, sheet="Prices")
