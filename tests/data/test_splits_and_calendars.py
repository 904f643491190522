import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.blemishes import clean_prices
from stablefit import InputError
from stablefit.data import reading
from stablefit.data.table.read_options import ReadOptions

PRICES = clean_prices(1, 1, rows=300).set_axis(["Close"], axis=1)
RETURNS = np.diff(np.log(PRICES.to_numpy()), axis=0)


def load(*sources, **options):
    return reading.read(sources, ReadOptions(**options))


def divided_from(row, ratio):
    return PRICES.div(np.where(np.arange(300) >= row, ratio, 1), axis=0)


@pytest.mark.parametrize(("ratio", "name"), [(2, "2-for-1"), (4, "4-for-1"), (0.1, "1-for-10 reverse")])
@pytest.mark.parametrize("row", [1, 150, 299])
def test_an_unmarked_split_is_named_and_left_as_it_is(ratio, name, row):
    data = load(divided_from(row, ratio))
    (warning,) = data.warnings
    assert f"{name} split" in warning and str(PRICES.index[row].date()) in warning
    assert data.values[row - 1, 0] == pytest.approx(RETURNS[row - 1, 0] - np.log(ratio))


def test_a_split_is_recognised_across_a_halt_during_which_the_price_moved():
    prices = divided_from(150, 2.25)
    assert not load(prices).warnings
    prices.iloc[130:150] = prices.iloc[129]
    assert "2-for-1 split" in load(prices).warnings[1]


def test_a_crash_of_no_usual_ratio_is_not_called_a_split():
    assert not load(divided_from(150, 2.45)).warnings


@pytest.mark.parametrize(("mark", "blank"), [(2, 0), (0.5, 1), ("2:1", ""), ("2-for-1", "")])
def test_a_listed_split_is_adjusted_and_reported(mark, blank):
    table = divided_from(150, 2).assign(**{"Stock Splits": [mark if row == 150 else blank for row in range(300)]})
    for rows in (table, table[::-1]):
        data = load(rows, columns="Close")
        assert_allclose(data.values, RETURNS, atol=1e-12)
        assert f"adjusted for the 2-for-1 split listed at {PRICES.index[150].date()}" in data.note
        assert not data.warnings


@pytest.mark.parametrize("ratio", [1, 2])
def test_a_column_of_splits_beside_the_close_is_not_fitted(ratio):
    table = divided_from(150, ratio).assign(**{"Stock Splits": 2.0 * (ratio - 1) * (np.arange(300) == 150)})
    assert_allclose(load(table).values, RETURNS, atol=1e-12)


def test_a_split_listed_on_a_row_without_a_price_is_adjusted():
    table = divided_from(150, 2).assign(Splits=2.0 * (np.arange(300) == 150))
    table.iloc[150, 0] = np.nan
    assert load(table, columns="Close").values[149, 0] == pytest.approx(RETURNS[149:151].sum())


def test_adjusted_prices_and_a_crash_are_left_alone_beside_a_listed_split():
    crashed = divided_from(200, 2)
    data = load(crashed.assign(Splits=2.0 * (np.arange(300) == 150)), columns="Close")
    assert_array_equal(data.values, load(crashed).values)


@pytest.mark.parametrize("in_two_tables", [False, True])
def test_the_column_that_cuts_the_newest_rows_is_named(in_two_tables):
    def warnings_of(prices):
        return (load(prices[["S1", "S2"]], prices[["S3"]].dropna()) if in_two_tables else load(prices)).warnings

    prices = clean_prices(3, 1, rows=300)
    prices.iloc[:40, 2] = np.nan
    assert not warnings_of(prices)
    prices.iloc[-60:, 2] = np.nan
    (warning,) = warnings_of(prices)
    assert warning.startswith("S3 ends early, so the newest 60 rows") and str(prices.index[-61].date()) in warning


def hourly(night_width):
    times = (pd.bdate_range("2024-01-02", periods=60).to_numpy()[:, None] + np.arange(9, 16).astype("m8[h]")).ravel()
    is_night = np.arange(len(times)) % 7 == 0
    returns = 0.002 * np.random.default_rng(1).standard_t(5, len(times)) * np.where(is_night, night_width, 1)
    return pd.Series(100 * np.exp(returns.cumsum()), times, name="Close"), returns[~is_night]


def test_wide_overnight_returns_are_warned_of_and_can_be_left_out():
    prices, by_day = hourly(night_width=4)
    (warning,) = load(prices).warnings
    assert "59 overnight returns" in warning and "--overnight drop" in warning
    data = load(prices, overnight="drop")
    assert_allclose(data.values[:, 0], by_day, atol=1e-12)
    assert not data.warnings and "59 returns left out" in data.note
    assert not load(hourly(night_width=1)[0]).warnings


def test_daily_data_have_no_overnight_returns_to_drop():
    with pytest.raises(InputError, match="several bars a day"):
        load(PRICES, overnight="drop")


def coin_and_stock():
    days = pd.date_range("2022-01-03", periods=400)
    returns = pd.DataFrame(0.02 * np.random.default_rng(1).standard_t(4, (400, 2)), days, ["COIN", "STOCK"])
    is_open = np.is_busday(days.to_numpy().astype("M8[D]"), holidays=["2022-04-15"])
    returns.loc[~is_open, "STOCK"] = np.nan
    return returns, np.diff(returns["COIN"].cumsum()[is_open], prepend=0)


def test_weekend_returns_are_summed_into_the_next_shared_day():
    returns, expected = coin_and_stock()
    for data in (load(returns), load(returns["COIN"], returns["STOCK"].dropna())):
        assert_allclose(data.values, np.column_stack([expected, returns["STOCK"].dropna()]), atol=1e-12)
        assert "COIN summed over weekends" in data.note and not data.warnings


def test_weekend_values_that_may_not_be_returns_are_dropped_with_a_warning():
    values = 100 * coin_and_stock()[0]
    data = load(values)
    assert_array_equal(data.values, values.dropna())
    assert "weekend values of COIN" in data.warnings[0]
    assert "summed" in load(values.add_suffix(" return")).note


@pytest.mark.parametrize("fill", [lambda table: table.ffill(), lambda table: table.fillna(0.001)])
def test_filled_weekends_are_never_summed(fill):
    returns = coin_and_stock()[0].dropna().add_suffix(" return").loc[:"2022-04-14"]
    data = load(fill(returns.asfreq("D")))
    assert_array_equal(data.values, returns)
    assert len(data.warnings) == 1
