"""Whatever the bytes, the reader gives sound observations or an InputError."""

import csv
import io
from contextlib import suppress

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from openpyxl import Workbook

from stablefit.data.table.names import original_name, spreadsheet_safe
from stablefit.errors import InputError
from tests.data.sources import load

# Each example overwrites the same file.
reusing_fixtures = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
FRAGMENTS = [*',;\t "\n\r#%-.e0\x00²', "NA", "1e308", "Date", "2020-01-01", "1/2/20", "12:00", "Price", "Ticker"]
fragments = st.lists(st.sampled_from(FRAGMENTS), max_size=12).map(lambda parts: "".join(parts).encode())
options = st.fixed_dictionaries(
    {
        "returns": st.sampled_from([None, "log", "simple", "diff", "none"]),
        "decimal": st.sampled_from([None, "point", "comma"]),
        "date_order": st.sampled_from([None, "dmy", "mdy"]),
    }
)


def assert_sound_or_refused(read, content, chosen):
    with suppress(InputError):
        data = read(content, **chosen)
        assert data.values.dtype == np.float64
        assert data.values.shape[1] == len(data.columns)
        assert len(data.values) >= 20
        assert np.isfinite(data.values).all()
        assert data.note.isprintable()


@reusing_fixtures
@given(st.binary() | fragments | fragments.map(lambda line: (line + b"\n") * 25), options)
def test_any_bytes(read, content, chosen):
    assert_sound_or_refused(read, content, chosen)


@reusing_fixtures
@given(st.data(), options)
def test_damaged_files(read, dated, noise, data, chosen):
    npy, xlsx, book = io.BytesIO(), io.BytesIO(), Workbook()
    np.save(npy, noise)
    for row in noise[:25].tolist():
        book.active.append(row)
    book.save(xlsx)
    plain = "\n".join(f"{x} {y}" for x, y in noise)
    originals = ["\n".join(dated).encode(), plain.encode(), npy.getvalue(), xlsx.getvalue()]
    content = bytearray(originals[data.draw(st.integers(0, 3))])
    edits = st.tuples(st.integers(0, 1000), st.integers(0, 8), fragments | st.binary(max_size=4))
    for start, length, insert in data.draw(st.lists(edits, min_size=1, max_size=3)):
        content[start : start + length] = insert
    assert_sound_or_refused(read, bytes(content), chosen)


@reusing_fixtures
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=10), st.sampled_from(".,"))
def test_floats_come_back_bit_for_bit(read, noise, extra, mark):
    values = np.r_[extra, noise[:, 0]]
    data = read(["x", *(repr(x).replace(".", mark) for x in values.tolist())], returns="none", missing="none")
    assert data.values.tobytes() == values.tobytes()


@reusing_fixtures
@given(st.lists(st.text() | fragments.map(bytes.decode) | st.floats().map(repr), min_size=1, max_size=2))
def test_observations_survive_being_saved_under_any_names(read, noise, names):
    positions = [str(i + 1) for i in range(len(names))]
    first = load(pd.DataFrame(noise[:, : len(names)], columns=names), positions, "none")
    saved = io.StringIO()
    csv.writer(saved).writerows([map(spreadsheet_safe, first.columns), *first.values.tolist()])
    second = read(saved.getvalue(), *positions, returns="none")
    assert_array_equal(second.values, first.values)
    assert second.columns == first.columns


@given(st.text() | st.text("'=+-@ 1a"))
def test_escaping_leaves_no_formula_and_has_an_inverse(name):
    written = spreadsheet_safe(name)
    assert not written.startswith(tuple("=+-@\t\r"))
    assert original_name(written) == name
