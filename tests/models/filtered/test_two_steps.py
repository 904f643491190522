import numpy as np
import pytest
from scipy import stats

import stablefit

# omega, rise, fall, memory: the first column answers to falls alone, which shows a swap of the two.
FILTERS = np.array([[0.05, 0.0, 0.25, 0.8], [2.0, 0.1, 0.1, 0.85]])
SHAPE = np.array([[1, 0.6], [0.6, 1]])
ALPHA = 1.8


def elliptical(count, rng):
    """By SciPy's generator."""
    scale = np.cos(np.pi * ALPHA / 4) ** (2 / ALPHA)
    mixing = stats.levy_stable.rvs(ALPHA / 2, 1, scale=scale, size=(count, 1), random_state=rng)
    return np.sqrt(2 * mixing) * rng.multivariate_normal([0, 0], SHAPE, count)


def next_scales(scales, errors):
    omega, rise, fall, memory = FILTERS.T
    return omega + rise * np.maximum(errors, 0) + fall * np.maximum(-errors, 0) + memory * scales


@pytest.fixture(scope="module")
def series():
    """The values, which end in a crash, and the true scales of the period after them."""
    z = elliptical(2000, np.random.default_rng(1))
    z[-1] = -12
    scales, values = FILTERS[:, 0], np.empty(z.shape)
    for period, row in enumerate(z):
        values[period] = scales * row
        scales = next_scales(scales, values[period])
    return values, scales


@pytest.fixture(scope="module")
def fit(series):
    return stablefit.fit(series[0], volatility="garch", family="elliptical")


@pytest.mark.slow
def test_the_filters_and_the_joint_law_are_recovered(fit):
    figures = fit.summary()["parameters"]
    truth = {"alpha": ALPHA, "rho1_2": 0.6, "fall1": 0.25, "memory1": 0.8, "rise2": 0.1, "omega2": 2.0}
    for name, value in truth.items():
        assert abs(figures[name]["mean"] - value) < 3.5 * figures[name]["sd"] < 1.5 * value, name
    assert figures["rise1"]["mean"] < 0.05
    assert not fit.summary()["check"]["volatility_clusters"]
    assert "two steps" in repr(fit)


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.slow
def test_risk_is_that_of_the_true_process_from_its_last_scales(series, fit, horizon):
    values, scales = series
    portfolio, rng, sums = np.array([20, 1]), np.random.default_rng(2), 0
    for _ in range(horizon):
        errors = scales * elliptical(50_000, rng)
        sums, scales = sums + errors @ portfolio, next_scales(scales, errors)
    found = fit.risk(0.95, horizon, portfolio)["levels"][0]["value_at_risk"]["median"]
    assert found == pytest.approx(-np.quantile(sums, 0.05), rel=0.2)
    in_an_average_period = -np.sqrt(horizon) * np.quantile(values @ portfolio, 0.05)
    assert found != pytest.approx(in_an_average_period, rel=0.2)


def test_it_opens_as_it_was_saved(fit, tmp_path):
    fit.save(tmp_path)
    loaded = stablefit.load(tmp_path)
    assert loaded.summary() == fit.summary() and loaded.summary()["format"] == 2
    assert loaded.risk() == fit.risk()


def test_lags_are_for_one_column(series):
    with pytest.raises(stablefit.InputError, match="--ar and --regressor are for one column"):
        stablefit.fit(series[0], volatility="garch", ar=1)
