import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from stablefit.errors import InputError
from stablefit.laws.univariate.density import standard_ppf
from stablefit.laws.univariate.sampling import standard_sample
from stablefit.methods.point.mcculloch import mcculloch
from stablefit.models.priors import Fixed, Uniform
from stablefit.models.univariate.family import NAMES, default_priors
from stablefit.models.univariate.model import UnivariateModel
from stablefit.models.univariate.quantile_matching import LEVELS, match_quantiles, quantile_estimates, sample_quantiles


def sample(alpha, beta, count):
    return 1 + 3 * standard_sample(alpha, beta, count, np.random.default_rng(0))


def estimate(x, parameterization="S0", **priors):
    return mcculloch(x, UnivariateModel(default_priors() | priors, parameterization), np.random.default_rng(0))


@pytest.mark.parametrize("count", [3, 20, 37, 1000])
def test_quantiles_are_hazens(count):
    x = sample(1.2, 0.5, count)
    assert_allclose(sample_quantiles(x[None])[0], np.quantile(x, LEVELS, method="hazen"))


@pytest.mark.parametrize("alpha", [0.32, 0.6, 1.0, 1.45, 1.9])
@pytest.mark.parametrize("beta", [-0.7, 0.0, 0.3])
def test_exact_quantiles_give_back_their_law(alpha, beta):
    row = match_quantiles(1 + 3 * standard_ppf(LEVELS, alpha, beta)[None], UnivariateModel())[0]
    assert_allclose(row[:2], [alpha, beta], atol=2e-3)
    assert_allclose(row[2:], [3, 1], atol=0.02)


@pytest.mark.parametrize("parameterization", ["S0", "S1", "buckle"])
@pytest.mark.parametrize("column", range(4))
def test_a_fixed_parameter_comes_back_exactly_and_the_rest_follow(parameterization, column):
    truth = UnivariateModel(parameterization=parameterization).from_s0(np.array([1.4, 0.6, 3, 1]))
    x = 1 + 3 * standard_ppf((np.arange(30) + 0.5) / 30, 1.4, 0.6)
    fit = estimate(x, parameterization, **{NAMES[column]: Fixed(truth[column])})
    assert fit.row[column] == truth[column]
    assert not fit.covariance[column].any()
    assert_allclose(fit.row, truth, atol=0.01)


def test_the_oanda_rates_give_the_papers_alpha(reference_data):
    rates = np.genfromtxt(reference_data / "oanda_gbp_2005_2007.csv", delimiter=",", names=True)
    for currency, published in {"CNY": 1.38, "EUR": 1.47, "JPY": 1.38, "USD": 1.39}.items():
        assert estimate(np.diff(np.log(rates[currency]))).row[0] == pytest.approx(published, abs=0.04)


@pytest.mark.parametrize(("factor", "shift"), [(-1, 0), (1e-6, 0), (1e6, 1e9)])
def test_the_estimate_follows_a_change_of_units(factor, shift):
    x = sample(1.3, 0.5, 203)
    plain, moved = estimate(x), estimate(factor * x + shift)
    gains = np.array([1, np.sign(factor), abs(factor), factor])
    assert_allclose((moved.row - [0, 0, 0, shift]) / gains, plain.row, rtol=1e-6)
    assert_allclose(moved.covariance / np.outer(gains, gains), plain.covariance, rtol=1e-3)


def test_standard_errors_match_the_spread_between_samples():
    rows = quantile_estimates(sample(1.2, 0.5, 400 * 1000).reshape(400, 1000))
    typical = 1 + 3 * standard_ppf((np.arange(1000) + 0.5) / 1000, 1.2, 0.5)
    spread = rows.std(axis=0)
    assert_allclose(np.sqrt(np.diag(estimate(typical).covariance)), spread, rtol=0.15)
    assert not np.allclose(np.sqrt(np.diag(estimate(np.tile(typical, 2)).covariance)), spread, rtol=0.15)


def test_light_tails_give_alpha_two_and_leave_beta_open():
    fit = estimate(np.linspace(0, 1, 100) ** 1.2)
    assert list(fit.row[:2]) == [2, 0]
    assert list(np.isnan(np.diag(fit.covariance))) == [False, True, False, False]
    assert any("beta is not identified" in warning for warning in fit.warnings)


def test_a_priors_edge_holds_the_estimate_and_is_reported():
    fit = estimate(sample(0.8, 0, 500), alpha=Uniform(1.1, 2))
    assert fit.row[0] == 1.1
    assert "edge of its prior" in fit.warnings[0]


def test_starts_are_usable_for_awkward_samples():
    rows = quantile_estimates(np.array([sample(0.1, 1, 40), np.arange(40) % 2, np.arange(40) > 36, np.zeros(40)]))
    assert np.isfinite(rows).all()
    assert ((rows[:, 0] >= 0.3) & (rows[:, 0] <= 2) & (np.abs(rows[:, 1]) <= 1)).all()


def test_data_without_spread_are_refused():
    with pytest.raises(InputError, match="middle half"):
        estimate(np.r_[-1, np.zeros(30), 1])


def test_a_start_does_not_import_scipy():
    script = (
        "import sys, numpy; from stablefit.models.univariate.quantile_matching import quantile_estimates;"
        "quantile_estimates(numpy.arange(50.)[None]); print('scipy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
