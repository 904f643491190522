import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from stablefit.data.table.names import spreadsheet_safe
from stablefit.errors import InputError
from tests.data.sources import csv_lines, load, returns_of


def test_a_price_is_transformed_and_its_gaps_are_shared(read, days, prices, other_prices):
    market = ["" if row == 9 else price for row, price in enumerate(other_prices)]
    data = read(csv_lines("day,market,stock", days, market, prices), regressors="market")
    assert_array_equal(data.values, returns_of(np.delete(prices, 9)))
    assert_array_equal(data.regressors, returns_of(np.delete(other_prices, 9)))
    assert "regressor 'market' as log returns" in data.note


@pytest.mark.parametrize(
    "values",
    [
        np.arange(1, 81),
        np.arange(1, 81) ** 2,
        np.arange(1940, 2020),
        (np.arange(80) > 50).astype(int),
        np.arange(80) // 5 % 12 + 1,
        np.sin(np.arange(80) / 10),
        np.random.default_rng(1).normal(0, 0.01, 80),
    ],
    ids=["trend", "square", "years", "dummy", "month", "season", "returns"],
)
@pytest.mark.parametrize("is_dated", [True, False])
def test_anything_else_is_kept_on_the_date_of_the_return(read, days, prices, log_returns, values, is_dated):
    lines = csv_lines("day,t,x", days, values, prices) if is_dated else csv_lines("t,x", values, prices)
    data = read(lines, regressors="t", returns="log")
    assert_array_equal(data.values, log_returns)
    assert_array_equal(data.regressors[:, 0], values[1:])
    assert "regressor 't' as given" in data.note


def test_prices_that_explain_returns_are_warned_of(read, days, prices, noise):
    data = read(csv_lines("day,index,x", days[:60], prices[:60], noise[:, 0]), regressors="index")
    assert "index wanders like prices" in data.warnings[0]


@pytest.mark.parametrize(
    ("columns", "regressors", "cause"),
    [
        ("x", "one", "regressor one is constant"),
        ("x", "x", "both"),
        ("x", "day", "holds the dates"),
        ((), ["x", "one"], "left"),
    ],
)
def test_refusals(read, days, prices, columns, regressors, cause):
    with pytest.raises(InputError, match=cause):
        read(csv_lines("day,x,one", days, prices, [1] * 80), *columns, regressors=regressors)


@pytest.mark.parametrize("date", [None, "3"])
def test_saved_data_are_read_back_by_position(read, days, noise, date):
    countdown = np.arange(60.0)[::-1]
    names = ["2", "time", "date"][: 3 if date else 2]
    columns = [noise[:, 0].tolist(), countdown.tolist(), days[:60]][: len(names)]
    data = read(
        csv_lines(",".join(map(spreadsheet_safe, names)), *columns), "1", regressors="2", date=date, returns="none"
    )
    assert_array_equal(np.hstack([data.values, data.regressors]), np.column_stack([noise[:, 0], countdown]))
    assert (data.columns, data.regressor_names) == (("2",), ("time",))


def market_and_stock(count):
    """The stock's log return is exactly twice the market's."""
    market = 0.01 * np.random.default_rng(5).standard_t(3, count)
    frame = {"Close": 50 * np.exp(np.cumsum(2 * market)), "market": market}
    return pd.DataFrame(frame, pd.bdate_range("2020-01-01", periods=count))


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_a_return_over_a_gap_is_not_paired_with_one_days_regressor(order):
    frame = market_and_stock(100)
    frame.loc[frame.index[[10, 40, 41]], "Close"] = np.nan
    data = load(frame[order], ["Close"], regressors=["market"])
    assert_allclose(data.values, 2 * data.regressors)
    assert_array_equal(data.dates, frame.index.delete([0, 10, 11, 40, 41, 42]))
    assert "2 bridged returns left out" in data.note and data.note.endswith("n = 94")


def test_a_holiday_of_both_series_costs_no_return():
    frame = market_and_stock(100).asfreq("D")
    data = load(frame, ["Close"], regressors=["market"])
    assert len(data.values) == 99 and "left out" not in data.note


def test_weekly_prices_are_not_regressed_on_daily_returns(read_files):
    frame = market_and_stock(300)
    files = {"stock": frame["Close"][::5].to_csv().splitlines(), "index": frame["market"].to_csv().splitlines()}
    with pytest.raises(InputError, match="most log returns span several values of the regressor market"):
        read_files(files, "Close", regressors=["market"])
