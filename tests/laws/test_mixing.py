import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import gammaln, logsumexp

from stablefit.arrays import generator
from stablefit.laws.mixtures.kanter import positive_stable_log_density
from stablefit.laws.mixtures.mixing import mixing_grid, mixing_mean, radial_log_density
from stablefit.laws.mixtures.mixing_sampling import sample_mixing


def log_laplace_transform(alpha, theta, s):
    return -(theta ** (alpha / 2)) * np.expm1(alpha / 2 * np.log1p(s / theta))


def test_the_law_of_index_one_half_is_levys():
    values = np.geomspace(1e-3, 1e30, 200)
    expected = stats.levy(scale=0.5).logpdf(values) + np.log(values)
    assert_allclose(positive_stable_log_density(0.5, np.log(values)), expected, atol=1e-4)


@pytest.mark.parametrize("alpha", [0.3, 0.8, 1.5, 1.99, 2 - 1e-8, 2])
@pytest.mark.parametrize("dimension", [1, 20, 300])
def test_the_density_at_the_centre_has_its_closed_form(alpha, dimension):
    log_moment = gammaln(1 + dimension / alpha) - gammaln(1 + dimension / 2)
    computed = radial_log_density(alpha, 0, dimension, np.array([-np.inf]))
    assert_allclose(computed, log_moment - dimension / 2 * np.log(4 * np.pi), atol=1e-4, rtol=0)


@pytest.mark.parametrize("alpha", [0.3, 1.2, 1.9999])
@pytest.mark.parametrize("theta", [1e-4, 1, 1e6])
def test_tilted_masses_have_the_laplace_transform(alpha, theta):
    mean = mixing_mean(alpha, theta)
    grid = mixing_grid(alpha, theta, 1, np.log(100 * mean))
    s = np.array([0, 1, 5]) / mean
    computed = logsumexp(grid.log_masses - s[:, None] * np.exp(grid.log_values), axis=1)
    assert_allclose(computed, log_laplace_transform(alpha, theta, s), atol=1e-4)


@pytest.mark.parametrize("theta", [1e-3, 1, 1e4])
def test_tempering_at_alpha_one_gives_the_normal_inverse_gaussian(theta):
    x = np.geomspace(1e-3, 300, 50) / np.sqrt(theta)
    expected = stats.norminvgauss(np.sqrt(theta), 0).logpdf(x)
    assert_allclose(radial_log_density(1, theta, 1, 2 * np.log(x)), expected, atol=1e-5, rtol=0)


@pytest.mark.parametrize("theta", [0.5, 3, 1e6])
def test_tilted_draws_at_alpha_one_are_inverse_gaussian(theta):
    draws = sample_mixing(1, theta, 40_000, generator(1))
    right, wrong = (stats.invgauss(1 / np.sqrt(value), scale=0.5) for value in (theta, 1.2 * theta))
    assert stats.kstest(draws, right.cdf).pvalue > 1e-3 > stats.kstest(draws, wrong.cdf).pvalue


@pytest.mark.parametrize("alpha", [0.3, 1.5, 1.95])
@pytest.mark.parametrize("tilt", [0.5, 2, 1000])
def test_tilted_draws_have_the_laplace_transform(alpha, tilt):
    theta = tilt ** (2 / alpha)
    s = np.array([0.3, 1, 3]) / mixing_mean(alpha, theta)
    terms = np.exp(-s[:, None] * sample_mixing(alpha, theta, 50_000, generator(2)))

    def largest_error(theta):
        errors = terms.mean(axis=1) - np.exp(log_laplace_transform(alpha, theta, s))
        return np.abs(errors / stats.sem(terms, axis=1)).max()

    assert largest_error(theta) < 4 < largest_error(1.5 * theta)
