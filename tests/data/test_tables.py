"""Units, stacked tables, quotes without known names, and copies."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from stablefit.errors import InputError
from tests.data.sources import csv_lines, load


@pytest.mark.parametrize(
    "below",
    [
        "s,V,V",
        "ms,m/s²,°C",
        "[s],[mV],[kPa]",
        "Sekunde,Grad,Grad",
        "int64,float64,float64",
        "5s,14n,14n",
        "s,V,A\n%d,%f,%f",
    ],
)
def test_units_do_not_replace_the_header(read, noise, below):
    data = read(csv_lines(f"time,left,right\n{below}", range(60), *noise.T))
    assert data.columns == ("left", "right")
    assert_array_equal(data.values, noise)


def test_a_title_does_not_replace_the_header_but_can_be_named(read, noise):
    lines = csv_lines("Station,Oslo\nx,y", *noise.T)
    assert read(lines).columns == ("x", "y")
    assert_array_equal(read(lines, "Oslo").values, noise[:, 1:])


def test_a_number_names_a_channel_before_a_position(read, noise):
    assert_array_equal(read(csv_lines("x-axis,1,2\nsecond,Volt,Ampere", range(60), *noise.T), "2").values, noise[:, 1:])


@pytest.mark.parametrize("separator", [",", ";", "  "])
@pytest.mark.parametrize(
    "between", [["", "Equal weights", "day,x"], ["", "day,y,z"], ["Next,", "day,x"], ["", "", "day,x"]]
)
@pytest.mark.parametrize("length", [30, 300])
def test_stacked_tables(read, separator, between, length):
    first, second = np.random.default_rng(1).standard_cauchy((2, length))
    lines = ["Made up", "", *csv_lines("day,x", range(length), first), *between]
    lines += csv_lines(None, range(length), *[second, second**3][: between[-1].count(",")])
    lines = [line.replace(",", separator) for line in lines]
    data = read(lines)
    assert_array_equal(data.values[:, 0], first)
    assert "only table 1 of 2" in data.note
    assert_array_equal(read(lines, sheet="2").values[:, 0], second)
    with pytest.raises(InputError, match="has 2 tables"):
        read(lines, sheet="3")


def test_a_stray_word_after_a_blank_line_starts_no_table(read, noise):
    with pytest.raises(InputError, match="'oops' is not a number"):
        read(["x", *map(str, noise[:, 0]), "", "oops", *map(str, noise[:, 1])])


def bars(prices):
    close = np.array(prices)
    rng = np.random.default_rng(1)
    start = np.r_[close[0], close[:-1]] + rng.normal(0, 3, len(close))
    high = np.maximum(start, close) + rng.exponential(8, len(close))
    low = np.minimum(start, close) - rng.exponential(8, len(close))
    return {"o": start, "h": high, "l": low, "c": close, "v": rng.integers(1, 999, len(close))}


@pytest.mark.parametrize("order", ["ohlcv", "lhoc", "chlo", "vochl"])
@pytest.mark.parametrize("has_header", [True, False])
def test_the_close_is_known_in_any_order(read, days, prices, log_returns, order, has_header):
    quotes = bars(prices)
    lines = csv_lines(None, days, *(quotes[letter] for letter in order))[::-1]
    data = read([",".join(f"pole {letter}" for letter in "d" + order)] * has_header + lines)
    assert_array_equal(data.values, log_returns)
    assert "taken for the close" in data.note


def test_quotes_that_do_not_show_their_close_are_refused(read, days, prices):
    middle = np.array(prices)
    with pytest.raises(InputError, match=r"open, high, low and close.*--column"):
        read(csv_lines(None, days, middle + 9, middle - 9, middle + 1, middle))


def test_series_that_never_cross_are_not_quotes(read, days):
    steps = np.random.default_rng(1).normal(0, 0.001, (80, 4))
    rates = np.array([1.0, 1.1, 0.95, 1.04]) * np.exp(steps.cumsum(axis=0))
    assert len(read(csv_lines("day,a,b,c,d", days, *rates.T)).columns) == 4


@pytest.mark.parametrize(
    "copy", [lambda p: (1000 / p).round(4), lambda p: (p / 70).round(1), lambda p: [float(f"{1 / x:.4g}") for x in p]]
)
def test_rounded_copies_are_warned_of(read, days, prices, other_prices, copy):
    data = read(csv_lines("day,a,b,c", days, prices, other_prices, copy(np.array(prices))))
    assert [warning[:28] for warning in data.warnings if "ties" not in warning] == ["a and c are nearly identical"]


def test_a_wide_panel_is_searched_for_copies():
    values = np.random.default_rng(1).standard_cauchy((100, 500))
    values[:, 250] = -3 * values[:, 17]
    (warning,) = load(values).warnings
    assert warning.startswith("column 18 and column 251 are identical but for")
    with pytest.raises(InputError, match="at most 500"):
        load(np.hstack([values, values[:, :1] ** 3]))


@pytest.mark.parametrize(
    ("length", "limit"), [(200_000, "131,072 characters"), (1_500_000, "1,000,000 characters a line")]
)
def test_a_long_line_is_refused_by_our_limit(read, dated, length, limit):
    with pytest.raises(InputError, match=f"over the limit of {limit}"):
        read([*dated, "2021-01-01," + "7" * length, *dated[1:]])


@pytest.mark.parametrize(
    ("name", "options", "shape"),
    [
        ("danish_fire", {}, (2167, 1)),
        ("shrimp_48khz", {}, (48_000, 1)),
        ("martin_marietta", {"columns": "m.marietta", "regressors": "CRSP"}, (60, 1)),
        ("dow30_logreturns_1987_2009", {}, (5521, 30)),
        ("sp265_prices_2003_2008", {"returns": "log"}, (1257, 265)),
    ],
)
def test_reference_files(reference_data, name, options, shape):
    assert load(reference_data / f"{name}.csv", **options).values.shape == shape
