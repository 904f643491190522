import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from stablefit.errors import InputError
from stablefit.laws.univariate.density import standard_logpdf, standard_ppf
from stablefit.laws.univariate.fast import fast_logpdf
from stablefit.laws.univariate.sampling import standard_sample
from stablefit.methods.point.mle import maximum_likelihood
from stablefit.models.priors import Fixed, Uniform
from stablefit.models.univariate.family import NAMES, default_priors
from stablefit.models.univariate.model import UnivariateModel


def sample(alpha, beta, count, seed=0):
    return 1 + 3 * standard_sample(alpha, beta, count, np.random.default_rng(seed))


def estimate(x, parameterization="S0", **priors):
    return maximum_likelihood(x, UnivariateModel(default_priors() | priors, parameterization))


def errors(fit):
    return np.sqrt(np.diag(fit.covariance))


def log_likelihood(x, row, logpdf=fast_logpdf):
    alpha, beta, gamma, delta = row
    return logpdf((x - delta) / gamma, alpha, beta).sum() - len(x) * np.log(gamma)


def simplex_height(x, start):
    bounds = [(0.3, 2), (-1, 1), (1e-3, None), (None, None)]
    return -optimize.minimize(lambda row: -log_likelihood(x, row), start, method="Nelder-Mead", bounds=bounds).fun


def test_the_oanda_rates_give_the_papers_estimates(reference_data):
    rates = np.genfromtxt(reference_data / "oanda_gbp_2005_2007.csv", delimiter=",", names=True)
    for currency, (alpha, beta) in {"USD": (1.57, -0.01), "JPY": (1.66, -0.46)}.items():
        row = estimate(np.diff(np.log(rates[currency]))).row
        assert row[0] == pytest.approx(alpha, abs=0.02)
        assert row[1] == pytest.approx(beta, abs=0.03)


@pytest.mark.parametrize(("alpha", "beta"), [(0.4, 0.8), (0.7, -1), (1, 0.5), (1.7, 0.9), (1.97, 0), (2, 0)])
def test_a_simplex_search_finds_nothing_higher(alpha, beta):
    x = sample(alpha, beta, 300)
    fit = estimate(x)
    assert fit.converged
    assert log_likelihood(x, fit.row) > max(simplex_height(x, fit.row), simplex_height(x, [alpha, beta, 3, 1])) - 2e-3


def test_the_likelihood_is_as_high_as_levy_stables():
    levy = pytest.importorskip("levy")
    x = sample(1.7, 0.9, 1000)
    peer = levy.fit(x).params
    peer_height = log_likelihood(x, [peer.alpha, peer.beta, peer.sigma, peer.mu], standard_logpdf)
    assert log_likelihood(x, estimate(x).row, standard_logpdf) > peer_height - 1e-3


def test_the_normal_case_has_its_closed_form():
    x = sample(2, 0, 500)
    fit = estimate(x, alpha=Fixed(2.0))
    gamma = x.std() / np.sqrt(2)
    assert_allclose(fit.row, [2, 0, gamma, x.mean()], atol=1e-3)
    assert_allclose(errors(fit), [0, np.nan, gamma / np.sqrt(1000), x.std() / np.sqrt(500)], rtol=2e-3)


def test_the_cauchy_case_has_its_closed_form():
    x = sample(1, 0, 500)
    fit = estimate(x, alpha=Fixed(1.0), beta=Fixed(0.0))
    assert_allclose(fit.row[:1:-1], stats.cauchy.fit(x), atol=1e-3)
    assert_allclose(errors(fit), np.array([0, 0, 1, 1]) * fit.row[2] * np.sqrt(2 / 500), rtol=2e-3)


@pytest.mark.parametrize("parameterization", ["S0", "S1", "buckle"])
def test_the_covariance_matches_the_curvature_of_a_large_samples_likelihood(parameterization):
    x, model = sample(1.4, 0.6, 50_000), UnivariateModel(parameterization=parameterization)
    fit = estimate(x, parameterization)
    peak = log_likelihood(x, model.to_s0(fit.row))
    # Two standard errors along each axis of the covariance cost 2 in log likelihood.
    for axis in 2 * np.linalg.cholesky(fit.covariance).T:
        drops = [peak - log_likelihood(x, model.to_s0(fit.row + sign * axis)) for sign in (1, -1)]
        assert_allclose(drops, 2, rtol=0.15)


def test_a_large_sample_is_fitted_within_its_standard_errors():
    fit = estimate(sample(1.7, 0.5, 1_000_000))
    assert (np.abs(fit.row - [1.7, 0.5, 3, 1]) < 4 * errors(fit)).all()
    assert (np.abs(fit.row - [1.71, 0.53, 3.03, 1.05]) > 4 * errors(fit)).all()


@pytest.mark.parametrize(("factor", "shift"), [(-1, 0), (1e-6, 0), (1e6, 1e9)])
@pytest.mark.parametrize("parameterization", ["S0", "S1"])
def test_the_estimate_follows_a_change_of_units(factor, shift, parameterization):
    x = sample(1.5, 0.5, 300)
    plain, moved = estimate(x, parameterization), estimate(factor * x + shift, parameterization)
    gains = np.array([1, np.sign(factor), abs(factor), factor])
    assert_allclose((moved.row - [0, 0, 0, shift]) / gains, plain.row, atol=1e-3)
    assert_allclose(errors(moved) / np.abs(gains), errors(plain), rtol=5e-3)


@pytest.mark.parametrize("parameterization", ["S0", "S1", "buckle"])
@pytest.mark.parametrize("column", range(4))
def test_a_fixed_parameter_comes_back_exactly_and_the_rest_are_at_their_best(parameterization, column):
    x, model = sample(1.5, 0.5, 300), UnivariateModel(parameterization=parameterization)
    value = (1.3, 0.1, 3.3, 0.7)[column]
    fit = estimate(x, parameterization, **{NAMES[column]: Fixed(value)})
    assert fit.row[column] == value
    assert not fit.covariance[column].any()
    assert not fit.warnings
    peak = log_likelihood(x, model.to_s0(fit.row))
    for move in np.delete(np.diag(0.1 * errors(fit)), column, axis=0):
        assert peak > max(log_likelihood(x, model.to_s0(fit.row + sign * move)) for sign in (1, -1))


def test_at_alpha_two_beta_is_not_identified():
    fit = estimate(np.linspace(0, 1, 200))
    assert list(fit.row[:2]) == [2, 0]
    assert list(np.isnan(errors(fit))) == [True, True, False, False]
    assert any("beta is not identified" in warning for warning in fit.warnings)


@pytest.mark.parametrize("alpha", [0.6, 1.0, 1.5])
def test_at_the_limit_of_beta_the_other_errors_stand(alpha):
    fit = estimate(1 + 3 * standard_ppf((np.arange(300) + 0.5) / 300, alpha, -1))
    assert fit.row[1] == -1
    assert np.isnan(errors(fit)[1])
    assert (np.abs(fit.row - [alpha, -1, 3, 1]) < 4 * errors(fit))[[0, 2, 3]].all()
    assert "beta is estimated at its limit of -1" in fit.warnings[0]


def test_a_priors_edge_holds_the_estimate_and_is_reported():
    fit = estimate(sample(1.5, 0, 300), "S1", gamma=Uniform(0.1, 2.1), delta=Uniform(2.7, 9))
    assert list(fit.row[2:]) == [2.1, 2.7]
    assert sum("edge of its prior" in warning for warning in fit.warnings) == 2


def test_ties_that_leave_no_maximum_are_reported():
    fit = estimate(np.r_[sample(1.5, 0, 200), np.ones(90)])
    assert not fit.converged
    assert "tied" in fit.warnings[0]


def test_what_cannot_be_fitted_is_refused():
    with pytest.raises(InputError, match="middle half"):
        estimate(np.r_[-1, np.zeros(30), 1])
    with pytest.raises(InputError, match=r"from 0\.3 to 2"):
        estimate(sample(1.5, 0, 50), alpha=Fixed(0.2))
