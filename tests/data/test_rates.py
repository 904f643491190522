import numpy as np
import pytest

from stablefit.data.rates import exchange_rates
from stablefit.errors import InputError


def test_rates_are_crossed_to_pounds():
    # The ECB's fixing of 3 January 2005, per euro: GBP 0.70725, JPY 138.84, USD 1.3507.
    first_day = exchange_rates(["EUR", "JPY", "USD"], "none").values[0]
    np.testing.assert_allclose(first_day, np.array([1, 138.84, 1.3507]) / 0.70725)


def test_log_returns_add_up_to_the_whole_move():
    levels = exchange_rates(["JPY"], "none").values
    data = exchange_rates(["jpy"])
    assert (data.columns, data.returns, len(data.values)) == (("JPY",), "log", len(levels) - 1)
    assert data.values.sum() == pytest.approx(np.log(levels[-1, 0] / levels[0, 0]))


def test_the_yuan_starts_in_april():
    assert "2005-04-01 to 2007-11-30" in exchange_rates(["USD", "CNY"]).note


@pytest.mark.parametrize("currencies", [[], ["CHF"], ["USD", "USD"]])
def test_bad_currencies_are_refused(currencies):
    with pytest.raises(InputError, match="AUD, CNY, EUR, JPY, USD"):
        exchange_rates(currencies)
