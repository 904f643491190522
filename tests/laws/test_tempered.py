import numpy as np
import pytest
from scipy import integrate, stats

from stablefit.errors import InputError
from stablefit.laws.mixtures.tempered import TemperedStable
from stablefit.laws.mixtures.tempered_batch import TemperedLaws
from stablefit.laws.univariate.stable import Stable

SHAPES = [(1.6, 0.2, -0.4), (0.4, 5.0, 2.0), (1.99, 1e-3, 0.5), (0.9, 1e-5, -0.01), (1.2, 900.0, 10.0)]


def normal_inverse_gaussian(theta, skew, gamma, delta):
    location = delta - gamma * skew / (2 * np.sqrt(theta))
    return stats.norminvgauss(np.sqrt(theta + skew**2 / 4), skew / 2, location, gamma)


@pytest.mark.parametrize(("theta", "skew"), [(0.3, -0.8), (1e-4, 0.05), (100, 5), (0.01, 3)])
def test_alpha_one_is_the_normal_inverse_gaussian_law(theta, skew):
    law = TemperedStable(1, theta, skew, 2, 1)
    reference = normal_inverse_gaussian(theta, skew, 2, 1)
    levels = np.array([1e-100, 1e-8, 0.01, 0.6, 1 - 1e-9])
    x = law.ppf(levels)
    assert law.logpdf(x) == pytest.approx(reference.logpdf(x), abs=1e-6)

    log_distances = np.arange(-25, 20, 0.05)
    masses = reference.pdf(x[:4, None] - np.exp(log_distances)) @ np.exp(log_distances) * 0.05
    assert masses == pytest.approx(levels[:4], rel=1e-4, abs=0)
    assert law.cdf(x) == pytest.approx(levels, rel=1e-9, abs=0)


@pytest.mark.parametrize("shape", [(1.6, 0.2, -0.4), (0.7, 5.0, 2.0), (1.95, 0.01, 0.5)])
def test_the_density_inverts_the_characteristic_function(shape):
    law = TemperedStable(*shape, gamma=1.5, delta=-1)
    for x in (-4.0, -1.0, 2.5):
        inverse = integrate.quad(lambda t, x=x: (law.cf(t) * np.exp(-1j * t * x)).real, 0, 150, limit=400)[0]
        assert law.pdf(x) == pytest.approx(inverse / np.pi, rel=1e-4)


@pytest.mark.parametrize("shape", SHAPES[:2])
def test_samples_follow_the_law_and_not_its_mirror_image(shape):
    alpha, theta, skew = shape
    draws = TemperedStable(alpha, theta, skew, 2, 1).sample(50_000, seed=1)
    assert stats.kstest(draws, TemperedStable(alpha, theta, skew, 2, 1).cdf).pvalue > 0.01
    assert stats.kstest(draws, TemperedStable(alpha, theta, -skew, 2, 1).cdf).pvalue < 1e-6


def test_no_tempering_is_the_stable_law():
    x = np.array([-30.0, 0.5, 4.0])
    stable = Stable(1.3, 0, 2, 1)
    assert TemperedStable(1.3, 0, 0, 2, 1).cdf(x) == pytest.approx(stable.cdf(x))
    assert TemperedStable(1.3, 1e-14, 0, 2, 1).logpdf(x) == pytest.approx(stable.logpdf(x), abs=1e-4)


def test_the_ends_of_the_line_and_the_shapes_of_arguments():
    law = TemperedStable(1.5, 0.5, 0.2)
    ends = [-np.inf, np.inf, np.nan]
    np.testing.assert_array_equal(law.cdf(ends), [0, 1, np.nan])
    np.testing.assert_array_equal(law.pdf(ends), [0, 0, np.nan])
    np.testing.assert_array_equal(law.ppf([0, 1, 2]), ends)
    for function in (law.pdf, law.cdf, law.ppf, law.cf):
        assert np.shape(function(0.5)) == ()
        assert function(np.full((2, 3), 0.5)).shape == (2, 3)
        assert function([]).shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((2.1, 1), "alpha"), ((1, -1), "theta must be at least 0"), ((1, 0, 1), "skew needs"), ((1, 1, 0, 0), "gamma")],
)
def test_bad_parameters_are_refused_by_name(arguments, message):
    with pytest.raises(InputError, match=message):
        TemperedStable(*arguments)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_batch_agrees_with_the_accurate_law(shape):
    law = TemperedStable(*shape, gamma=2, delta=1)
    batch = TemperedLaws(np.array([[*shape, 1, 0]])).rescaled(1, 2)
    log_odds = np.linspace(-9, 9, 19)
    levels = 1 / (1 + np.exp(-log_odds))
    x = law.ppf(levels)
    assert batch.logpdf(x)[0] == pytest.approx(law.logpdf(x), abs=2e-3)
    assert batch.cdf(x)[0] == pytest.approx(levels, rel=3e-3)
    assert law.cdf(batch.quantiles(log_odds)[0]) == pytest.approx(levels, rel=3e-3)


def test_the_mean_of_a_tail_is_scipys():
    reference = normal_inverse_gaussian(0.3, -0.8, 2, 1)
    quantile = TemperedStable(1, 0.3, -0.8, 2, 1).ppf(0.01)
    expected = integrate.quad(lambda x: x * reference.pdf(x), -np.inf, quantile)[0] / 0.01
    assert TemperedLaws(np.array([[1, 0.3, -0.8, 2, 1]])).tail_mean(0.01)[0] == pytest.approx(expected, rel=1e-3)


def test_a_sum_has_the_power_of_the_characteristic_function():
    row = [1.4, 0.2, -0.5, 2, 0.1]
    total = TemperedLaws(np.array([row])).summed(7).rows[0]
    t = np.array([0.01, 0.05, 0.2])
    assert TemperedStable(*total).cf(t) == pytest.approx(TemperedStable(*row).cf(t) ** 7)
