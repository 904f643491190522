import numpy as np
import pytest
from numpy.testing import assert_array_equal

from stablefit.data.escaping import spreadsheet_safe
from stablefit.errors import InputError
from tests.data.sources import csv_lines, returns_of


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
