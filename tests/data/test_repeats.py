import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import stablefit
from benchmarks.blemishes import clean_prices
from stablefit import InputError
from stablefit.config.experiment import Experiment
from stablefit.config.yaml_file import load_config
from stablefit.data import reading
from stablefit.data.table.read_options import ReadOptions


def load(data, **options):
    return reading.read([data], ReadOptions(**options))


def elliptical(columns, rows=750, correlation=0.5):
    return stablefit.EllipticalStable(1.85, (1 - correlation) * np.eye(columns) + correlation).sample(rows, seed=1)


@pytest.mark.parametrize("columns", [1, 3])
@pytest.mark.parametrize("start", [1, 150, 280])
def test_a_halt_is_read_as_a_gap_and_named_with_its_dates(start, columns):
    blank = clean_prices(columns, 1, rows=300)
    blank.iloc[start : start + 20, 0] = np.nan
    data = load(blank.ffill())
    assert_array_equal(data.values, load(blank).values)
    assert_array_equal(data.dates, load(blank).dates)
    (warning,) = data.warnings
    first, last = blank.index[[start, start + 19]].date
    assert f"S1 is unchanged for 20 rows, from {first}" in warning and f"to {last}" in warning
    assert ("The data now end" in warning) == (start == 280)
    assert "20 unchanged" in data.note


def test_missing_none_keeps_a_halt_and_says_so():
    prices = clean_prices(1, 1, rows=300)
    prices.iloc[100:110] = prices.iloc[99]
    data = load(prices, missing="none")
    assert len(data.values) == 299 and "were kept" in data.warnings[0]


@pytest.mark.parametrize("fill", [0.0, 0.25])
def test_many_dropouts_do_not_hide_one_another(fill):
    signal = np.random.default_rng(1).standard_cauchy(2000)
    lost = np.arange(2000) % 100 >= 70
    assert_array_equal(load(np.where(lost, fill, signal)).values[:, 0], signal[~lost])


def test_a_halt_that_leaves_too_little_is_refused_by_name():
    with pytest.raises(InputError, match=r"too few values to fit: 15, after dropping 85 unchanged rows"):
        load(np.r_[np.random.default_rng(1).normal(size=15), np.zeros(85)])


def quiet_series():
    rng = np.random.default_rng(2)
    noise = rng.standard_t(4, 3000)
    spells = rng.geometric(0.25, 3000) * (rng.random(3000) < 0.2)
    in_bursts = np.zeros(3000 + spells.sum())
    in_bursts[np.cumsum(spells + 1) - 1] = noise
    return {
        "coarse": (noise / 2).round(),
        "coarse in one year only": (noise * np.where(np.arange(3000) // 250 == 5, 0.4, 50)).round(),
        "thinly traded": noise * (rng.random(3000) < 0.6),
        "traded in bursts": in_bursts,
        "sorted": np.sort(np.r_[noise, np.zeros(30)]),
        "clipped": np.clip(np.convolve(noise, np.ones(40), "valid"), -15, 15),
    }


@pytest.mark.parametrize("kind", quiet_series())
def test_a_series_that_often_repeats_keeps_every_row(kind):
    values = quiet_series()[kind]
    assert np.convolve(np.diff(values) == 0, np.ones(5), "valid").max() == 5  # A fine series would lose this run.
    assert len(load(values, returns="none").values) == len(values)


def test_a_halt_stands_out_in_a_coarse_series_too():
    values = quiet_series()["coarse"]
    values[1000:1060] = 0
    assert 60 <= len(values) - len(load(values).values) < 70


@pytest.mark.parametrize(("columns", "open_columns"), [(2, 0), (3, 1), (20, 0), (20, 1), (50, 20)])
@pytest.mark.parametrize("is_demeaned", [False, True])
def test_holidays_are_left_out_and_named(columns, open_columns, is_demeaned):
    values = elliptical(columns)
    holidays = np.arange(27) * 27 + 5
    values[holidays, open_columns:] = 0
    values -= is_demeaned * values.mean(axis=0)
    data = load(values)
    assert_array_equal(data.values, np.delete(values, holidays, axis=0))
    assert "27 rows" in data.warnings[0] and "row 6, row 33" in data.warnings[0]


@pytest.mark.parametrize("columns", [2, 3, 20])
@pytest.mark.parametrize("correlation", [0, 0.9])
def test_rounding_and_thin_trading_make_no_holidays(columns, correlation):
    values = elliptical(columns, correlation=correlation)
    traded = np.random.default_rng(1).random(values.shape) < 0.7
    for quiet in (values.round(), values * traded):
        assert len(load(quiet).values) == len(values)


def test_weekends_filled_forward_are_left_out_even_in_one_column():
    prices = clean_prices(1, 1, rows=200)
    data = load(prices.asfreq("D").ffill())
    assert_array_equal(data.values, load(prices).values)
    assert "unchanged on Saturdays and Sundays" in data.warnings[0]


def test_a_regressor_spans_a_halt_as_the_response_does():
    blank = clean_prices(2, 1, rows=300)
    blank.iloc[100:120, 0] = np.nan
    assert_allclose(load(blank.ffill(), regressors="S2").regressors, load(blank, regressors="S2").regressors)


def test_a_folder_repeats_a_fit_whose_halt_was_kept_or_left_out(tmp_path):
    values = pd.Series(np.random.default_rng(1).standard_cauchy(200))
    values[50:60] = 0
    for missing, count in ((None, 190), ("none", 200)):
        fit = stablefit.fit(values, missing=missing, method="mcculloch", out=tmp_path / str(count))
        repeated = Experiment.of(load_config(tmp_path / str(count) / "config.yaml"))
        assert (len(repeated.observations.values), repeated.identity) == (count, fit.summary()["identity"])


def test_real_panels_lose_no_row(reference_data):
    for name, returns in (("dow30_logreturns_1987_2009", "none"), ("sp265_prices_2003_2008", "log")):
        data = reading.read([reference_data / f"{name}.csv"], ReadOptions(returns=returns))
        assert " 0 dropped" in data.note and all("ties" in warning for warning in data.warnings)
