"""What is repaired, what is warned of and what is refused."""

import io
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from stablefit.data.table import limits
from stablefit.errors import InputError
from tests.data.sources import load


def test_shuffled_rows_are_sorted(read, dated, log_returns):
    data = read([dated[0], *np.random.default_rng(1).permutation(dated[1:])])
    assert_array_equal(data.values, log_returns)
    assert "sorted by date" in data.note


def test_each_transform(read, dated, prices):
    p = np.array(prices)
    for returns, expected in {"simple": p[1:] / p[:-1] - 1, "diff": p[1:] - p[:-1], "none": p}.items():
        assert_allclose(read(dated, returns=returns).values[:, 0], expected)


def test_dated_returns_are_not_prices(read, days, noise):
    for values in (noise[:, 0], np.abs(noise[:, 0]), 1e9 + 1e6 * noise[:, 0]):
        data = read(["Date,x", *(f"{d},{x}" for d, x in zip(days, values, strict=False))])
        assert_array_equal(data.values[:, 0], values)
        assert data.warnings + data.autocorrelation_warnings == ()


def test_prices_beside_returns_need_a_choice(read, days, prices, noise):
    with pytest.raises(InputError, match=r"mixes prices \(a\).*--column"):
        read(["Date,a,b", *(f"{d},{p},{x}" for d, p, x in zip(days, prices, noise[:, 0], strict=False))])


def test_undated_prices_need_a_transform(read, prices, log_returns):
    lines = list(map(str, prices))
    with pytest.raises(InputError, match=r"--returns log.*--returns none"):
        read(lines)
    assert_array_equal(read(lines, returns="log").values, log_returns)
    assert "autocorrelation" in read(lines, returns="none").autocorrelation_warnings[0]


@pytest.mark.parametrize("word", ["oops", "inf", "1e999", "1_0", "#DIV/0!", "1.2.3", '"1,5"'])
@pytest.mark.parametrize("line", [2, 40, 81])
def test_a_stray_word_is_located(read, dated, days, word, line):
    dated[line - 1] = f"{days[line - 2]},{word}"
    with pytest.raises(InputError, match=rf"line {line}, column 2 \(Value\)"):
        read(dated)


def test_line_numbers_count_blank_lines(read, noise):
    with pytest.raises(InputError, match="line 63, column 1"):
        read(["x", "", *map(str, noise[:, 0]), "inf"])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2020-02-30,2600", "line 10, column 1.*not a date"),
        (",2600", "line 10: a value has no date"),
        ("2021-01-01,2,600.5", "line 10: 3 cells"),
        ('2021-01-01,"2600', "line 10: a quotation mark"),
        ("2019-12-02,1", "2019-12-02 appears twice.*line 2 and line 10"),
        ("2021-01-01,-3", "-3 on 2021-01-01.*--returns diff"),
        ("2021-01-01,0", "0 on 2021-01-01.*--returns diff"),
    ],
)
def test_a_bad_row_is_refused(read, dated, row, message):
    with pytest.raises(InputError, match=message):
        read([*dated[:9], row, *dated[9:]], returns="log")


def test_a_repeated_row_is_collapsed(read, dated, log_returns):
    data = read([*dated, dated[5]])
    assert_array_equal(data.values, log_returns)
    assert "1 repeated date" in data.note


def test_a_change_of_units_is_fitted_with_a_warning(read, days, prices):
    data = read([f"{d},{p * (100 if i >= 50 else 1)}" for i, (d, p) in enumerate(zip(days, prices, strict=False))])
    assert data.values[49, 0] == pytest.approx(np.log(100 * prices[50] / prices[49]))
    assert len(data.warnings) == 1
    assert str(days[50]) in data.warnings[0]


def test_stale_prices_are_warned_of(read, days, prices):
    data = read([f"{d},{prices[i - (i % 4 == 1)]}" for i, d in enumerate(days)])
    assert "25% of its values are zero returns" in data.warnings[0]


@pytest.mark.parametrize(("quiet_sundays", "remedy"), [(True, "commonest on Sundays"), (False, "more digits")])
def test_ties_that_gather_on_a_weekday_are_blamed_on_it(read, quiet_sundays, remedy):
    rng = np.random.default_rng(7)
    days = np.datetime64("2024-01-01") + np.arange(700)  # A Monday.
    is_quiet = np.arange(700) % 7 == 6 if quiet_sundays else rng.random(700) < 1 / 7
    prices = 100 * np.exp(np.cumsum(rng.normal(0, np.where(is_quiet, 0.00005, 0.01))))
    (warning,) = read([f"{day},{price:.2f}" for day, price in zip(days, prices, strict=True)]).warnings
    assert "many ties" in warning and remedy in warning


def test_columns_with_one_fault_share_a_warning_that_names_the_worst_first():
    values = np.random.default_rng(4).standard_cauchy((200, 12))
    for column in range(1, 12):
        values[: 10 + 2 * column, column] = 0
    (warning,) = load(np.random.default_rng(5).permuted(values, axis=0)).warnings
    assert warning.startswith("11 columns have many ties, with values that are exactly 0: column 12 (16%), ")
    assert "and 3 more" in warning

    smoothed = np.random.default_rng(6).standard_normal((201, 3))
    smoothed[1:, 1:] += smoothed[:-1, 1:]
    (warning,) = load(smoothed).autocorrelation_warnings
    assert warning.startswith("2 columns have strong autocorrelation") and "column 1" not in warning


def test_an_undecidable_comma_names_the_flag(read):
    values = np.random.default_rng(1).integers(1000, 9999, 40)
    lines = ["x", *(f'"{value:,}"' for value in values)]
    with pytest.raises(InputError, match=r"line 2.*--decimal point or --decimal comma"):
        read(lines)
    assert_array_equal(read(lines, decimal="point").values[:, 0], values)
    assert_array_equal(read(lines, decimal="comma").values[:, 0], values / 1000)


def test_one_number_or_two_names_the_flag(read):
    pairs = np.random.default_rng(1).integers(10, 99, (40, 2))
    lines = [f"{a},{b}" for a, b in pairs]
    with pytest.raises(InputError, match="--decimal comma"):
        read(lines)
    assert_array_equal(read(lines, decimal="point").values, pairs)
    assert_allclose(read(lines, decimal="comma").values[:, 0], pairs @ [1, 0.01])


def test_day_and_month_are_asked_for_only_when_it_matters(read, noise):
    values = noise[:36, 0]
    lines = [f"{i % 12 + 1}/{i // 12 + 1}/2020,{x}" for i, x in enumerate(values)]
    with pytest.raises(InputError, match="--date-order dmy"):
        read(lines)
    assert_array_equal(read(lines, date_order="dmy").values[:, 0], values)
    assert_array_equal(read(lines, date_order="mdy").values[:, 0], values.reshape(3, 12).T.ravel())
    monthly = [f"1/{i % 12 + 1}/{2020 + i // 12},{x}" for i, x in enumerate(values)]
    assert_array_equal(read(monthly[::-1]).values[:, 0], values)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("Date,Close\n", "header but no rows"),
        ("1.5\n" * 30, "constant"),
        ("1.5\n2.5\n" * 9, "too few values to fit: 18"),
        ("<!DOCTYPE html>\n<html><body>429</body></html>", "HTML"),
        ('{"error": "limit"}', "JSON"),
        ("a,b\n" + "".join(f"{i * i % 31}.5,{i * i % 31}.5\n" for i in range(30)), "a and b are identical"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"PK\x03\x04 cut short", "workbook"),
        (b"\x7fELF\x02\x01\x00\x01", "binary"),
        pytest.param("1.5," * 600_000, "limit", id="one long line"),
    ],
)
def test_refusals_give_the_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_bad_paths_and_options(tmp_path, read, dated):
    with pytest.raises(InputError, match="no file"):
        load(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="Cannot read"):
        load(tmp_path)
    with pytest.raises(InputError, match="--returns cannot be 'ln'"):
        read(dated, returns="ln")
    with pytest.raises(InputError, match="holds the dates"):
        read(dated, "1")


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_CELLS", "MAX_FILE_BYTES"])
def test_limits(read, dated, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 50)
    with pytest.raises(InputError, match="limit of 50"):
        read(dated)


def test_a_workbook_is_measured_before_it_is_unpacked(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_WORKBOOK_BYTES", 100_000)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 200_000)
    with pytest.raises(InputError, match="unpacks to over"):
        read(stream.getvalue())


@pytest.mark.parametrize(
    ("descr", "shape", "cause"), [("|O", (30,), "pickled"), ("<f8", (10**12,), "limit"), ("<f8", (30,), "incomplete")]
)
def test_an_npy_header_is_checked_first(read, descr, shape, cause):
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(stream, {"descr": descr, "fortran_order": False, "shape": shape})
    with pytest.raises(InputError, match=cause):
        read(stream.getvalue())


@pytest.mark.parametrize("cell", ["inf", "-Infinity", "#DIV/0!"])
def test_a_spoilt_first_value_is_not_a_header(read, noise, cell):
    with pytest.raises(InputError, match="line 1, column 1"):
        read([cell, *map(str, noise[:, 0])])


def test_the_abbey_national_prices_are_recognised(read, reference_data):
    lines = (reference_data / "abbey_national.csv").read_text().splitlines()
    undated = [line.split(",")[1] for line in lines[1:]]
    assert_array_equal(read(lines).values[:, 0], np.diff(np.log(np.array(undated, float))))
    with pytest.raises(InputError, match="wander like prices"):
        read(undated)
