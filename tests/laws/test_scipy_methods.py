import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

from stablefit import InputError, Stable, TemperedStable

ALPHAS = np.array([0.7, 1.0, 1.5, 2.0])
BETAS = np.array([0.9, -0.6, 0.5, 0.0])
GAMMAS = np.array([1.0, 3.0, 0.5, 2.0])


@pytest.mark.parametrize("method", ["pdf", "cdf", "sf", "logcdf", "logsf", "ppf", "isf", "cf"])
def test_arrays_of_parameters_give_each_laws_own_values(method):
    points = np.array([0.05, 0.6, np.nan])
    together = getattr(Stable(ALPHAS, BETAS, GAMMAS, 1, "S1"), method)(points[:, None])
    apart = [getattr(Stable(*law, 1, "S1"), method)(points) for law in zip(ALPHAS, BETAS, GAMMAS, strict=True)]
    assert_allclose(together.T, apart, rtol=1e-12)


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_draws_follow_their_own_law_along_any_axis(axis):
    law_shape, shape = np.roll([4, 1, 1], axis), tuple(np.roll([4, 50, 80], axis))
    laws = Stable(*(values.reshape(law_shape) for values in (ALPHAS, BETAS, GAMMAS)), delta=1)
    draws = np.moveaxis(laws.sample(shape, seed=1), axis, 0).reshape(4, -1)
    levels = np.array([0.05, 0.3, 0.7, 0.95])
    quantiles = Stable(ALPHAS, BETAS, GAMMAS, 1).ppf(levels[:, None])[:, :, None]
    gaps = np.abs((draws <= quantiles).mean(axis=2) - levels[:, None]).max(axis=0)
    wrong_gaps = np.abs((draws[::-1] <= quantiles).mean(axis=2) - levels[:, None]).max(axis=0)
    assert gaps.max() < 2 / np.sqrt(4000) < wrong_gaps.min()
    assert len(np.unique(draws)) == draws.size


def test_shapes_follow_numpys_rules():
    assert Stable(ALPHAS).rvs().shape == Stable(ALPHAS).median().shape == Stable(1.5, 0, GAMMAS).mean().shape == (4,)
    assert len(set(Stable(1.5, delta=np.zeros(4)).rvs())) == 4
    assert Stable(ALPHAS[:, None], BETAS).sample((0, 4, 4)).shape == (0, 4, 4)
    assert Stable(ALPHAS[:0]).pdf(1).shape == (0,)
    for law in Stable(1.5), TemperedStable(1.5, 0.3):
        assert isinstance(law.rvs(), float)
        assert_array_equal(law.rvs((2, 3), random_state=1).ravel(), law.sample(6, seed=1))
    assert Stable(ALPHAS) == Stable(ALPHAS.tolist()) != Stable(ALPHAS[::-1])
    assert len({Stable(1.5), Stable(1.5)}) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Stable([1.5, 2.5]), "alpha .* not 2.5"),
        (lambda: Stable(ALPHAS, [0, 0]), r"alpha \(4,\), beta \(2,\)"),
        (lambda: Stable(ALPHAS).sample((4, 100)), r"alpha\[:, None\]"),
        (lambda: Stable(ALPHAS[:, None]).sample(100), "do not broadcast"),
        (lambda: Stable(1.5).sample((2, -1)), "whole number"),
        (lambda: Stable(1.5).interval(95), "confidence"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_both_tails_of_levys_law_keep_their_digits():
    law, x = Stable(0.5, 1, 2, 0, "S1"), np.array([1e-3, 0.02, 3, 1e4, 1e40])
    upper = special.erf(np.sqrt(1 / x))
    log_lower = np.log(2) + special.log_ndtr(-np.sqrt(2 / x))
    assert_allclose(law.sf(x), upper, rtol=1e-8)
    assert_allclose(law.logcdf(x), [*log_lower[:3], *np.log1p(-upper[3:])], rtol=1e-8)
    assert_allclose(law.logsf(x), [*np.log1p(-np.exp(log_lower[:3])), *np.log(upper[3:])], rtol=1e-7)
    assert_allclose(law.isf(upper[2:]), x[2:], rtol=1e-7)
    assert_allclose([law.median(), *law.interval(0.9)], stats.levy(0, 2).ppf([0.5, 0.05, 0.95]), rtol=1e-8)


def test_a_skewed_law_agrees_with_scipy_and_with_its_power_tail():
    law, peer = Stable(1.4, -0.7, 2, 3, "S1"), stats.levy_stable(1.4, -0.7, loc=3, scale=2)
    assert_allclose(law.sf([-20, 2, 15]), peer.sf([-20, 2, 15]), rtol=1e-6)
    assert_allclose(peer.cdf([law.median(), *law.interval(0.9)]), [0.5, 0.05, 0.95], rtol=1e-6)
    assert law.to("S0").mean() == pytest.approx(peer.mean())
    weight = (1 - 0.7) * 2**1.4 * np.sin(np.pi * 0.7) * special.gamma(1.4) / np.pi
    assert_allclose(law.logsf(1e250), np.log(weight) - 1.4 * np.log(1e250), rtol=1e-12)
    assert_allclose(law.isf(1e-100), (weight / 1e-100) ** (1 / 1.4), rtol=1e-8)


def test_the_mean_is_infinite_or_undefined_up_to_alpha_one():
    assert_array_equal(Stable([0.5, 1, 1], [1, -1, 0.5]).mean(), [np.inf, -np.inf, np.nan])
    assert np.isnan(TemperedStable(1, 0).mean())


def test_tempered_tails_match_the_normal_inverse_gaussian_law():
    theta, skew, law = 0.3, -0.8, TemperedStable(1, 0.3, -0.8, delta=2)
    a, b = np.sqrt(theta + skew**2 / 4), skew / 2
    centre = 2 - b / np.sqrt(theta)
    peer = stats.norminvgauss(a, b, loc=centre)

    def log_tail(x, outwards):
        def logpdf(y):
            radius = np.hypot(1, y - centre)
            return np.log(a * special.k1e(a * radius) / np.pi / radius) + np.sqrt(theta) + b * (y - centre) - a * radius

        return logpdf(x) + np.log(integrate.quad(lambda u: np.exp(logpdf(x + outwards * u) - logpdf(x)), 0, 400)[0])

    assert law.mean() == pytest.approx(peer.mean())
    assert_allclose([law.median(), *law.interval(0.9)], peer.ppf([0.5, 0.05, 0.95]), atol=1e-4)
    for x in 10, 300, 600, 5000:
        assert_allclose([law.logsf(x), law.logcdf(-x)], [log_tail(x, 1), log_tail(-x, -1)], atol=1e-4)
    assert_allclose(law.logcdf(300), -np.exp(log_tail(300, 1)), rtol=1e-4)
    assert law.isf(np.exp(log_tail(300, 1))) == pytest.approx(300, rel=1e-6)
    assert_array_equal(law.sf([-np.inf, np.inf, np.nan]), [1, 0, np.nan])


def test_many_laws_at_once_agree_with_nolans_program(reference_data):
    table = np.genfromtxt(reference_data / "nolan_cdf_S1.csv", delimiter=",", names=True)
    table = table[(table["suspect"] == 0) & np.isin(table["beta"], [-0.5, 0.3, 1])]
    laws, x, upper = Stable(table["alpha"], table["beta"], parameterization="S1"), table["x"], 1 - table["cdf"]
    assert_allclose(laws.logcdf(x), np.log(table["cdf"]), atol=1e-8)
    assert_allclose(laws.sf(x), upper, rtol=1e-6)
    assert_allclose(laws.isf(upper), x, rtol=1e-5, atol=1e-6)
    assert not np.allclose(Stable(table["alpha"], -table["beta"], parameterization="S1").sf(x), upper, atol=0.1)
