"""Series with dates of their own: in several files, side by side, or one below another."""

from itertools import zip_longest

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from stablefit.data.reading import as_sources, read_each
from stablefit.data.reading import read as read_sources
from stablefit.data.table.read_options import ReadOptions
from stablefit.errors import InputError
from tests.data.sources import csv_lines, load, returns_of, unix


@pytest.fixture
def first(days, prices):
    return pd.Series(prices, pd.DatetimeIndex(days)).drop(pd.Timestamp(days[5]))


@pytest.fixture
def second(days, other_prices):
    return pd.Series(other_prices, pd.DatetimeIndex(days)).drop(pd.DatetimeIndex([days[0], days[40], days[41]]))


@pytest.fixture
def joined(first, second):
    return returns_of(*pd.concat([first, second], axis=1, join="inner").to_numpy().T)


def rows(series, pattern="%Y-%m-%d"):
    return csv_lines(None, series.index.strftime(pattern), series)


@pytest.mark.parametrize(
    ("header", "gap", "names"),
    [
        ("ONE Index,,,TWO Index,\nDate,PX_LAST,,Date,PX_LAST", ",,", ("ONE Index", "TWO Index")),
        ("Security,ONE,Security,TWO\nDates,Last,Dates,Last", ",", ("ONE", "TWO")),
        ("dag,olie,tijd,goud", ",", ("olie", "goud")),
        ("ONE,,TWO,", ",", ("ONE", "TWO")),
    ],
)
def test_each_series_has_its_own_dates(read, first, second, joined, header, gap, names):
    lines = [header, *(gap.join(pair) for pair in zip_longest(rows(first), rows(second)[::-1], fillvalue=","))]
    data = read(lines)
    assert_array_equal(data.values, joined)
    assert data.columns == names
    assert "76 rows in common" in data.note
    assert_array_equal(read(lines, names[1]).values, returns_of(second))


def test_the_dates_may_follow_their_values(read, first, second, joined):
    pairs = zip_longest(
        *([", ".join(row.split(",")[::-1]) for row in rows(each)] for each in (first, second)), fillvalue=", "
    )
    assert_array_equal(read(["a, Date, , b, Date", *(", , ".join(pair) for pair in pairs)]).values, joined)


def test_a_settlement_date_does_not_start_a_series(read, days, noise):
    data = read(csv_lines("traded,x,settled,y", days[:60], noise[:, 0], days[2:62], noise[:, 1]))
    assert_array_equal(data.values, noise)
    assert "every column dated by 'traded'" in data.note


def long_frame(first, second, labels=("ONE", "TWO")):
    frame = pd.concat(dict(zip(labels, (first, second), strict=True)), names=["kod", "dag"]).rename("kurs")
    return frame.reset_index()[["dag", "kod", "kurs"]]


@pytest.mark.parametrize("labels", [("ONE", "TWO"), (10107, 14593), (7, 8)])
@pytest.mark.parametrize("by", ["kod", "dag"])
def test_long_format(read, first, second, joined, labels, by):
    frame = long_frame(first, second, labels).sort_values(["kod"] if by == "kod" else ["dag", "kod"], kind="stable")
    text = frame.to_csv(index=False)
    data = read(text)
    assert_array_equal(data.values, joined[:, :: 1 if by == "kod" or frame.kod.iloc[0] == labels[0] else -1])
    assert data.columns == tuple(map(str, labels))
    assert_array_equal(read(text, where=f"kod={labels[1]}").values, returns_of(second))
    assert_array_equal(read(text, str(labels[1])).values, returns_of(second))
    assert_array_equal(read(text, "kurs").values, joined)
    assert_array_equal(load(frame.set_index(["dag", "kod"])).values, joined)


def test_long_format_takes_each_close(read, first, second, joined):
    frame = long_frame(first, second).rename(columns={"kurs": "close"})
    frame = frame.assign(open=frame.close + 1, volume=np.arange(len(frame)) ** 2 % 97, name=frame.kod + " plc")
    assert_array_equal(read(frame.to_csv(index=False)).values, joined)
    assert read(frame.to_csv(index=False), "open ONE", "close ONE").columns == ("open ONE", "close ONE")


def test_long_format_with_each_market_at_its_own_hour(read, first, second, joined):
    frame = long_frame(first.shift(16, "h"), second.shift(21, "h"))
    assert_array_equal(read(frame.to_csv(index=False)).values, joined)


def test_where_names_what_there_is(read, first, second):
    text = long_frame(first, second).to_csv(index=False)
    with pytest.raises(InputError, match=r"no row where kod is 'THREE'.*ONE, TWO"):
        read(text, where="kod=THREE")
    with pytest.raises(InputError, match="no column 'ticker'"):
        read(text, where="ticker=ONE")
    with pytest.raises(InputError, match="NAME=VALUE"):
        read(text, where="ONE")
    assert read(text, where=["kod=one", "kod=TWO"]).columns == ("ONE", "TWO")


def test_files_are_joined_on_the_local_date(read_files, first, second, joined):
    tokyo = ["Date,Close", *rows(first, "%Y-%m-%d 00:00:00+09:00")]
    chicago = ["Date,Close", *rows(second, "%m/%d/%Y 6:00 PM -0600")]
    data = read_files({"tokyo": tokyo, "chicago": chicago})
    assert_array_equal(data.values, joined)
    assert data.columns == ("tokyo", "chicago")
    assert "tokyo loses 3, chicago loses 1" in data.note
    assert data.dates[0] == second.index[1]


def test_intraday_files_are_joined_on_the_instant(read_files, prices, other_prices):
    hours = pd.date_range("2024-03-01", periods=80, freq="h", tz="UTC")
    files = {"a": csv_lines("t,x", hours.tz_convert("Asia/Tokyo"), prices)}
    files["b"] = csv_lines("t,y", unix(hours.tz_localize(None)), other_prices)
    assert_array_equal(read_files(files).values, returns_of(prices, other_prices))


def test_monthly_files_are_joined_on_the_month(read_files, noise):
    months = pd.date_range("2001", periods=60, freq="ME")
    data = read_files(
        {"a": csv_lines("day,x", months, noise[:, 0]), "b": csv_lines(",y", months.strftime("%Y%m"), noise[:, 1])}
    )
    assert_array_equal(data.values, noise)
    assert "joined on the month" in data.note


def test_files_that_cannot_be_joined_say_why(read_files, first, second, noise):
    hours = pd.date_range(first.index[0], periods=60, freq="h")
    causes = {
        "no dates to join on": csv_lines("x", noise[:, 0]),
        "share 0 times": rows(second.shift(400, "D")),
        "one row a day and others several": csv_lines("t,x", hours, noise[:, 0]),
        "local midnights written in UTC": rows(second.shift(-9, "h"), "%Y-%m-%d %H:%M+00:00"),
        "--date-order": [f"1/{i % 12 + 1}/{2020 + i // 12},{x}" for i, x in enumerate(noise[:, 0])],
    }
    for cause, lines in causes.items():
        with pytest.raises(InputError, match=cause):
            read_files({"a": rows(first), "b": lines})


def test_columns_that_never_share_a_time(read, first, second):
    frame = pd.concat({"a": first, "b": second.shift(5, "h")}, axis=1, sort=True)
    for columns in ((), ("a", "b")):
        with pytest.raises(InputError, match=r"never share a time.*local date"):
            read(frame.to_csv(), *columns)


def test_series_in_memory_are_joined(first, second, joined):
    assert_array_equal(read_sources(as_sources([first, second]), ReadOptions()).values, joined)
    assert len(as_sources(["a.csv", "b.csv"])) == 2
    assert len(as_sources(["1.5", "2.5"])) == len(as_sources([[1, 2], [3, 4]])) == 1


def test_each_column_keeps_its_own_gaps(first, second):
    frame = pd.concat({"a": first, "b": second}, axis=1, sort=True).assign(c=1.5)
    for source in (frame, long_frame(first, second)):
        a, b = read_each([source], ReadOptions()).series
        assert_array_equal(a.values, returns_of(first))
        assert_array_equal(b.values, returns_of(second))
    assert "c is constant" in dict(read_each([frame], ReadOptions()).skipped)["c"]
    with pytest.raises(InputError, match="c is constant"):
        read_each([frame], ReadOptions(["a", "c"]))


def test_a_regressor_from_another_file(read_files, first, second, joined):
    data = read_files(
        {"stock": ["Date,Close", *rows(first)], "market": ["Date,Close", *rows(second)]}, regressors="market"
    )
    assert_array_equal(np.hstack([data.values, data.regressors]), joined)
    assert (data.columns, data.regressor_names) == (("stock",), ("market",))
