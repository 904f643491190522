"""Complex, clipped, cut and sorted samples, and what WAV and MAT files can hold."""

import gzip
import struct
import tracemalloc
import zlib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.io import savemat

from stablefit import InputError, Stable
from stablefit.data.quality.clipping import clipping_warning
from tests.data.sources import load, saved


@pytest.fixture
def iq(noise):
    return noise @ [1, 1j]


def test_complex_values_are_i_and_q_in_any_container(read, iq, noise):
    files = (
        saved(np.save, iq),
        saved(savemat, {"z": iq}),
        saved(savemat, {"z": iq}, format="4"),
        saved(np.savetxt, iq),
    )
    in_memory = (iq, iq.tolist(), pd.Series(iq), iq.astype(object))
    for data in (*map(read, files), *map(load, in_memory)):
        assert_array_equal(data.values, noise)
        assert [name[-1] for name in data.columns] == ["I", "Q"]
    assert_array_equal(load(np.c_[iq, iq[::-1]]).values, np.c_[noise, noise[::-1]])
    assert_array_equal(load(np.ma.masked_equal([7j, *iq], 7j)).values, noise)
    assert_array_equal(load(iq.real + 0j).values, noise[:, :1])


@pytest.mark.parametrize("form", ["{}{:+}i", "({}{:+}j)", "{} + {}i", "{} + {}im", "({},{})", "{:.17E}{:+.17E}j"])
@pytest.mark.parametrize("separator", [None, ",", "\t", " "])
def test_complex_values_in_text(read, noise, form, separator):
    cells = [form.format(*row).replace("+ -", "- ") for row in noise.tolist()]
    if separator == "," and "," in form:
        cells = [f'"{cell}"' for cell in cells]
    lines = cells if separator is None else [f"t{separator}z", *(f"{t}{separator}{z}" for t, z in enumerate(cells))]
    assert_array_equal(read(lines).values, noise)


def test_a_fault_in_a_complex_column_is_located(read, iq):
    lines = ["z", "0", "2j", "NA", *map(str, iq)]
    assert_array_equal(read(lines).values[:3], [[0, 0], [0, 2], [iq[0].real, iq[0].imag]])
    with pytest.raises(InputError, match=r"line 65.*'lost' is not a complex number"):
        read([*lines, "lost", "1+2j"])


def test_a_complex_variable_is_preferred_and_the_rest_are_named(read, iq, noise):
    content = saved(savemat, {"gain": noise[::-1, 0], "iq": iq})
    data = read(content)
    assert_array_equal(data.values, noise)
    assert "gain ignored" in data.note
    assert read(content, "iq").columns == ("iq I", "iq Q")
    assert read(content, "Q").columns == ("iq Q",)
    assert read(content, "gain").columns == ("gain",)


def test_a_complex_hum_is_not_taken_for_prices():
    assert load(5 + 5j + np.exp(1j * np.arange(400) / 30)).returns == "none"


@pytest.mark.parametrize("is_packed", [True, False])
def test_what_a_mat_file_also_holds_is_named_and_not_fitted(read, noise, is_packed):
    x = noise[:, 0]
    others = {"cube": np.ones((9, 9, 9)), "cells": np.array([x, x[:5]], object), "thin": sparse.eye(50)}
    inner = {"x": x, "mask": x > 0, "note": "text", "none": np.empty(0), **others}
    for variables, prefix in ((inner, ""), ({"run": {"a": inner}}, "run.a.")):
        content = saved(savemat, {"fs": 8000, **variables}, do_compression=is_packed)
        data = read(content)
        assert data.columns == (f"{prefix}x",)
        for passed in ("mask (logical)", "cube (9×9×9)", "cells (cell array)", "thin (sparse)"):
            assert prefix + passed in data.note
        assert_array_equal(read(content, where="mask=1").values[:, 0], x[x > 0])
        assert_array_equal(read(content, regressors="mask").regressors[:, 0], x > 0)


@pytest.mark.parametrize(("order", "kind"), [("<", 0), (">", 1000)])
def test_mat_version_4_in_either_byte_order(read, noise, order, kind):
    content = struct.pack(f"{order}5i", kind, 60, 1, 0, 2) + b"x\0" + noise[:, 0].astype(f"{order}f8").tobytes()
    assert_array_equal(read(content).values, noise[:, :1])


@pytest.mark.parametrize(
    "header", [b"", b"MATLAB 5.0".ljust(512), b"By another tool".ljust(124) + b"\0\2IM".ljust(388)]
)
def test_any_hdf5_file_gets_the_advice_to_save_as_version_7(read, header):
    with pytest.raises(InputError, match=r"HDF5.*save -v7"):
        read(header + b"\x89HDF\r\n\x1a\n" + bytes(99))


def test_a_huge_array_inside_a_structure_is_refused_from_its_header(read):
    small = saved(savemat, {"s": {"t": {"x": np.zeros((31, 37), np.uint8)}}})
    packed = zlib.compress(small[128:].replace(struct.pack("<2i", 31, 37), struct.pack("<2i", 20_000, 20_000)))
    tracemalloc.start()
    with pytest.raises(InputError, match="limit of 100,000,000 cells"):
        read(small[:128] + struct.pack("<2I", 15, len(packed)) + packed)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1e7


def wav(samples, size, bits, *, extensible=False, shift=None, declared=None, mark=b"RIFF"):
    """A WAV file of integer samples, each `size` bytes with `bits` of them valid."""
    order, byte_order = (">", "big") if mark == b"RIFX" else ("<", "little")
    shift = 8 * size - bits if shift is None else shift
    data = b"".join((value << shift).to_bytes(size, byte_order, signed=True) for value in samples.ravel().tolist())
    frame = size * samples.shape[1]
    encoding, container_bits = (0xFFFE, 8 * size) if extensible else (1, bits)
    layout = struct.pack(f"{order}HHIIHH", encoding, samples.shape[1], 8000, 8000 * frame, frame, container_bits)
    layout += struct.pack(f"{order}HHII12x", 22, bits, 0, 1) * extensible
    sizes = [struct.pack(f"{order}I", n) for n in (len(layout), len(data) if declared is None else declared)]
    return mark + bytes(4) + b"WAVEfmt " + sizes[0] + layout + b"data" + sizes[1] + data


@pytest.fixture
def counts():
    return np.random.default_rng(1).integers(-2000, 2000, (100, 2))


@pytest.mark.parametrize(
    "layout",
    [
        {"size": 4, "bits": 24, "extensible": True},
        {"size": 4, "bits": 24, "shift": 0},
        {"size": 3, "bits": 20, "mark": b"RIFX"},
        {"size": 2, "bits": 12},
        {"size": 2, "bits": 16, "declared": 0},
        {"size": 2, "bits": 16, "declared": 0xFFFFFFFF},
    ],
)
def test_wav_samples_are_the_converters_own_counts(read, counts, layout):
    data = read(wav(counts, **layout))
    assert_array_equal(data.values, counts)
    assert f"{layout['bits']}-bit" in data.note
    assert data.warnings == ()


@pytest.mark.parametrize("lost_bytes", [6 * 70, 6 * 69 + 1])
def test_a_wav_file_that_is_cut_short_warns(read, counts, lost_bytes):
    content = wav(counts, 3, 24)[:-lost_bytes]
    for data in read(content), read(gzip.compress(content)):
        assert_array_equal(data.values, counts[:30])
        assert "30 of the 100 samples" in data.warnings[0]


def test_chunks_after_the_samples_are_not_samples(read, counts):
    assert_array_equal(read(wav(counts, 2, 16) + b"LIST\4\0\0\0INFO").values, counts)


def test_clipped_samples_are_counted_wherever_the_limit_lies(read):
    signal = np.round(Stable(1.3, 0.5, 1500).sample((2000, 1), seed=1)).astype(int)
    clipped = signal.clip(-32768, 32767)
    count = np.count_nonzero((signal <= -32768) | (signal >= 32767))
    for data in read(wav(clipped, 2, 16)), load(clipped, missing="none"), load(0.37 * clipped + 5):
        assert f"{count} of 2,000 values at full scale" in data.warnings[0]
    assert (
        f"{np.count_nonzero(signal >= 9000)} of 2,000 values at full scale (9000)"
        in load(signal.clip(max=9000)).warnings[0]
    )


@pytest.mark.parametrize("step", [0.01, 0.3, 2])
@pytest.mark.parametrize("n", [30, 300, 5000])
def test_rounded_samples_are_not_called_clipped(n, step):
    laws = Stable(np.repeat([0.5, 1.2, 1.8, 2], 25), np.repeat([1, -1, 0.3, 0], 25))
    values = np.round(laws.sample((n, 100), seed=1) / step)
    for sample in values, np.abs(values):
        assert clipping_warning(["x"] * 100, sample) is None


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("decimals", [1, 6])
def test_a_sorted_sample_is_fitted_as_given(sense, decimals):
    x = np.sort(Stable(0.7, 0.5).sample(800, seed=1).round(decimals))[::sense]
    data = load(x)
    assert_allclose(data.values[:, 0], x)
    assert "sorted" in data.warnings[0]
    assert data.autocorrelation_warnings == ()


def test_neither_a_count_nor_an_empty_column_passes_in_silence(read, noise):
    with pytest.raises(InputError, match="--returns none"):
        load(np.arange(60))
    assert "(b ignored)" in read(["a,b", *(f"{x}," for x in noise[:, 0])]).note
