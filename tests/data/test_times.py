"""Time is known by its values, whatever its column is called."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from stablefit.errors import InputError
from tests.data.sources import csv_lines, load, returns_of, unix


def newest_first(lines):
    return [lines[0], *lines[:0:-1]]


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
@pytest.mark.parametrize("header", ["czas,kurs", "kurs,czas"])
def test_unix_times_order_and_date_the_returns(read, days, prices, log_returns, per_second, header):
    columns = {"czas": unix(days) * per_second, "kurs": prices}
    data = read(newest_first(csv_lines(header, *(columns[name] for name in header.split(",")))))
    assert_array_equal(data.values, log_returns)
    assert_array_equal(data.dates, np.array(days[1:], "datetime64[us]"))
    assert "dates from 'czas', read as Unix" in data.note


def test_unix_times_may_reach_back_past_1970(read, prices, log_returns):
    years = np.arange("1930", "2010", dtype="datetime64[Y]")
    assert_array_equal(read(newest_first(csv_lines("k,v", unix(years), prices))).values, log_returns)


@pytest.mark.parametrize(
    ("step", "pattern"),
    [
        *[("MS", "%Y%m"), ("YS", "%Y"), ("B", "%Y%m%d"), ("h", "%Y%m%d%H%M"), ("s", "%Y%m%d%H%M%S")],
        *[("B", "%Y,%m,%d"), ("B", "%d,%m,%Y"), ("B", "%m,%d,%Y"), ("B", "%Y,%b,%d"), ("MS", "%Y,%m"), ("MS", "%m,%Y")],
        *[("h", "%Y,%m,%d,%H"), ("20min", "%Y,%m,%d,%H,%M"), ("h", "%Y%m%d,%H:%M"), ("h", "%Y%m%dT%H%M%S")],
        ("W-MON", "%G-W%V"),
    ],
)
def test_dates_in_digits_and_fields(read, prices, log_returns, step, pattern):
    times = pd.date_range("1940-11-20", periods=80, freq=step)
    header = ",".join("abcde"[: pattern.count(",") + 1]) + ",value"
    data = read(newest_first(csv_lines(header, times.strftime(pattern), prices)))
    assert_array_equal(data.values, log_returns)
    assert_array_equal(data.dates, times[1:].to_numpy())


def test_an_empty_or_spoilt_row_among_date_fields(read, days, prices, log_returns):
    header, *rows = newest_first(csv_lines("y,m,d,x", [f"{day:%Y,%m,%d}" for day in days], prices))
    assert_array_equal(read([header, "-,-,-,-", *rows]).values, log_returns)
    with pytest.raises(InputError, match="line 2, column 4"):
        read([header, "2020,12,31,closed", *rows])


@pytest.mark.parametrize("periods", [4, 52])
def test_a_year_with_its_quarters_or_weeks(read, prices, log_returns, periods):
    years, parts = np.divmod(np.arange(80), periods)
    assert_array_equal(read(newest_first(csv_lines("a,b,c", 1990 + years, 1 + parts, prices))).values, log_returns)


@pytest.mark.parametrize(("name", "scale"), [("Hour", 1), ("Time", 100)])
def test_a_date_with_the_hour_in_numbers(read, days, prices, log_returns, name, scale):
    lines = csv_lines(f"Date,{name},x", np.repeat(days[:4], 20), np.tile(np.arange(20), 4) * scale, prices)
    assert_array_equal(read(newest_first(lines)).values, log_returns)


def test_small_counts_beside_a_year_are_not_months(read, noise):
    counts = np.random.default_rng(1).integers(1, 13, 60)
    data = read(csv_lines("year,storms,x", np.arange(1950, 2010), counts, noise[:, 0]))
    assert data.columns == ("storms", "x")


def test_large_measurements_are_not_times(read, noise):
    volumes = 100 * np.random.default_rng(1).integers(10**7, 2 * 10**7, 60)
    data = read(csv_lines("shares,x", volumes, noise[:, 0]))
    assert (data.columns, data.dates) == (("shares", "x"), None)


def test_a_second_time_column_is_not_fitted(read, days, prices, log_returns):
    starts = unix(days) * 1000
    assert_array_equal(read(csv_lines("a,b,c", starts, prices, starts + 86_399_999)).values, log_returns)


@pytest.mark.parametrize(
    "elapsed",
    [
        np.arange(60) / 100 + np.random.default_rng(1).uniform(-0.002, 0.002, 60),
        np.round(np.arange(60) / 300, 2),
        np.cumsum(np.random.default_rng(1).exponential(size=60)),
        523_411 + np.cumsum(np.random.default_rng(1).integers(9, 12, 60)) + 5000 * (np.arange(60) > 30),
    ],
    ids=["jitter", "rounding", "arrivals", "pause"],
)
def test_elapsed_time_is_not_fitted(read, noise, elapsed):
    for lines in (csv_lines("a,x", elapsed, noise[:, 0]), csv_lines("x,a", noise[:, 0], elapsed)):
        data = read(lines)
        assert_array_equal(data.values, noise[:, :1])
        assert "(a ignored)" in data.note


def test_a_sorted_sample_is_not_elapsed_time(read, noise):
    values = noise[np.argsort(noise[:, 0])]
    assert_array_equal(read(csv_lines("x,y", *values.T), returns="none").values, values)


def test_times_that_fall_reverse_the_rows(read, prices, log_returns):
    past_midnight = pd.date_range("2020-01-01 23:30", periods=80, freq="min").strftime("%H:%M:%S")
    for header, times in (("clock,x", past_midnight), ("Time (s),x", np.arange(80) / 7)):
        assert_array_equal(read(newest_first(csv_lines(header, times, prices)), returns="log").values, log_returns)


def test_a_count_that_falls_is_asked_about(read, prices, log_returns):
    lines = newest_first(csv_lines("k,x", range(80), prices))
    assert "--date 1" in read(lines, returns="log").warnings[0]
    assert_array_equal(read(lines, date="1").values, log_returns)


def test_the_date_flag_settles_the_column(read, days, prices, log_returns):
    lines = csv_lines("filed,traded,x", days[::-1], days, prices)
    assert_array_equal(read(lines).values, -log_returns[::-1])
    assert_array_equal(read(lines, date="traded").values, log_returns)
    undated = read(lines, date="none", returns="log")
    assert_array_equal(undated.values, log_returns)
    assert undated.dates is None
    with pytest.raises(InputError, match=r"no column 'trade'.*--date"):
        read(lines, date="trade")


def test_a_constant_date_does_not_date_the_rows(read, days, prices, log_returns):
    assert_array_equal(read(newest_first(csv_lines("got,day,x", [days[-1]] * 80, days, prices))).values, log_returns)


def test_a_mistyped_year_is_warned_of(read, dated):
    dated[30] = "1" + dated[30][1:]
    assert "(line 31) is far from all the others" in read(dated).warnings[0]


def test_losses_may_share_a_date(read, days, noise):
    losses = np.abs(noise[:, 0])
    losses[1] = losses[0]
    lines = csv_lines("day,kind,loss", np.repeat(days[:20], 3), ["fire", "fire", "flood"] * 20, losses)
    for ordered in (lines, newest_first(lines)):
        data = read(ordered)
        assert_array_equal(data.values[:, 0], losses)
        assert data.shared_dates
        assert "separate events, on 20 dates" in data.note


def test_kinds_of_event_are_not_series(read, days):
    rng = np.random.default_rng(1)
    kinds = np.concatenate([rng.choice(list("abcdefgh"), 2, replace=False) for _ in days])
    losses = rng.pareto(1, 160)
    assert_array_equal(read(csv_lines("day,kind,loss", np.repeat(days, 2), kinds, losses)).values[:, 0], losses)


def test_prices_may_not_share_a_date(read, days, prices, other_prices, log_returns):
    trades = csv_lines("day,x", np.repeat(days[:40], 2), prices)
    with pytest.raises(InputError, match=r"appears twice.*--date none"):
        read(trades)
    assert_array_equal(read(trades, date="none", returns="log").values, log_returns)
    two_assets = csv_lines("day,x", np.repeat(days, 2), np.column_stack([prices, other_prices]).ravel())
    with pytest.raises(InputError, match="appears twice") as refusal:
        read(two_assets)
    assert "--date none" not in str(refusal.value)


def test_dates_of_every_pandas_type(days, prices, log_returns):
    pytest.importorskip("pyarrow")
    stamps = pd.Series(pd.DatetimeIndex(days))
    arrow = [stamps.astype(kind) for kind in ("timestamp[ns][pyarrow]", "date32[pyarrow]")]
    arrow.append(stamps.dt.tz_localize("Asia/Tokyo").astype("timestamp[us, tz=Asia/Tokyo][pyarrow]"))
    periods = [pd.period_range("1940", periods=80, freq=step) for step in ("Y", "Q", "W")]
    for dates in (*arrow, *periods, unix(days)):
        for data in (pd.Series(prices, pd.Index(dates)), pd.DataFrame({"when": dates, "x": prices})):
            assert_array_equal(load(data.iloc[::-1]).values, log_returns)
    assert load(pd.Series(prices, arrow[2])).dates[0] == np.datetime64(days[1])


def test_slices_keep_rows_together(read, days, prices):
    data = read(csv_lines("day,x,t", days, prices, range(80)), regressors="t")[10:30]
    assert_array_equal(data.values, returns_of(prices)[10:30])
    assert_array_equal(data.regressors[:, 0], np.arange(11, 31))
    assert data.dates[0] == np.datetime64(days[11])
