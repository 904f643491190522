"""Ordinary calls whose answer would mislead, unless it is corrected, explained or refused."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import stablefit
from stablefit import InputError
from stablefit.analysis.risk.baselines import moments_p

NOISE = stablefit.Stable(1.7).sample(400, seed=1)
DAYS = pd.bdate_range("2020-01-01", periods=400)


def warnings(data, **options):
    return " ".join(stablefit.fit(data, method="mle", **options).summary()["warnings"])


def test_weights_with_names_go_to_their_columns():
    frame = pd.DataFrame({"stock": 5 * NOISE, "market": stablefit.Stable(1.7).sample(400, seed=2)})
    fit = stablefit.fit(frame, method="grid", settings={"sampler.directions": 4})
    assert fit.risk(portfolio=pd.Series({"market": 1.0, "stock": 0.0})) == fit.risk(portfolio=[0, 1])
    assert fit.project({"market": 2}).summary()["projection"] == [0, 2]
    with pytest.raises(InputError, match=r"'stok'.*did you mean stock"):
        fit.risk(portfolio={"stok": 1})


def test_the_risk_of_a_column_of_losses_names_the_other_tail():
    fit = stablefit.fit(np.abs(NOISE), method="mle")
    assert "--portfolio=-1" in fit.risk()["warnings"][0]
    assert "--portfolio" not in " ".join(fit.risk(portfolio=[-1])["warnings"])


def test_gaps_are_a_warning_only_with_lags():
    gappy = np.where(np.arange(400) % 7 == 3, np.nan, NOISE)
    assert "biases the ar terms" in warnings(gappy, ar=1)
    assert "ar terms" not in warnings(gappy) + warnings(NOISE, ar=1)


def test_lags_of_a_signal_that_was_taken_for_prices_say_so():
    level = 100 + signal.lfilter([1], [1, -0.99], 0.1 * NOISE)
    assert "--returns none" in warnings(pd.Series(level, DAYS, name="temperature"), ar=1)
    assert "--returns none" not in warnings(pd.Series(level, DAYS, name="Close"), ar=1)


def test_slopes_of_a_trend_that_was_taken_for_prices_say_so():
    frame = pd.DataFrame({"sales": 500 + 2 * np.arange(400) + NOISE, "day": np.arange(400)}, DAYS)
    assert "the slopes are those of their log returns" in warnings(frame, column="sales", regressor="day")
    assert "log returns" not in warnings(frame, column="sales", regressor="day", returns="none")
    prices = pd.DataFrame({"stock": np.exp(np.cumsum(0.01 * NOISE)), "market": NOISE[::-1]}, DAYS)
    assert "log returns" not in warnings(prices, column="stock", regressor="market")


def test_a_regressor_given_as_values_is_told_where_they_go():
    with pytest.raises(InputError, match="regressor takes names, not values"):
        stablefit.fit(NOISE, regressor=NOISE[::-1])


def test_a_point_estimate_speaks_only_of_the_users_priors():
    assert "normal prior" not in warnings(NOISE, volatility="garch")


def test_beta_of_a_tempered_law_is_taken_for_its_skew():
    with pytest.raises(InputError, match="did you mean skew"):
        stablefit.fit(NOISE, tails="tempered", fix={"beta": 0})


def test_the_test_of_moments_is_cautious_and_sees_skew():
    rng = np.random.default_rng(1)
    assert np.mean([moments_p(rng.standard_normal(200)) < 0.02 for _ in range(1000)]) < 0.02
    skewed = rng.gamma(4, size=1000)
    assert np.log(moments_p(skewed)) == pytest.approx(np.log(stats.jarque_bera(skewed).pvalue) / 2, rel=0.02)


def test_one_kind_of_output_never_lands_on_another(tmp_path):
    stablefit.fit(NOISE, method="mle", out=tmp_path / "fit")
    options = {"method": "mle", "tails": "stable", "volatility": "none", "window": 300, "jobs": 1, "force": True}
    with pytest.raises(InputError, match="holds a single fit"):
        stablefit.backtest(NOISE, out=tmp_path / "fit", **options)
    with pytest.raises(InputError, match="holds a single fit"):
        stablefit.fit(NOISE, each=True, out=tmp_path / "fit", force=True)
    stablefit.backtest(NOISE, out=tmp_path / "backtest", **options)
    with pytest.raises(InputError, match="holds a backtest"):
        stablefit.fit(NOISE, method="mle", out=tmp_path / "backtest", force=True)
    with pytest.raises(InputError, match="holds a backtest, and not a single fit"):
        stablefit.load(tmp_path / "backtest")
