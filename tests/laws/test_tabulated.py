import numpy as np
import pytest
from scipy import integrate, optimize, stats

from stablefit.laws.line import log_odds_of
from stablefit.laws.mixtures.tempered_batch import TemperedLaws
from stablefit.laws.tabulated import TabulatedLaws
from stablefit.laws.univariate.stable_batch import StableLaws

LEVELS = np.array([0.001, 0.01, 0.3, 0.975])


def skewed(copies):
    """The sum of this many copies of one skewed tempered law with α = 1, which is SciPy's normal inverse Gaussian."""
    theta, skew = 0.5, -0.8
    ours = TemperedLaws(np.array([[1.0, theta, skew, 1.0, 0.0]])).summed(copies)
    a, b = copies * np.sqrt(theta + skew**2 / 4), copies * skew / 2
    return TabulatedLaws.of(ours), stats.norminvgauss(a, b, loc=-copies * b / np.sqrt(a**2 - b**2), scale=copies)


@pytest.mark.parametrize("others", [1, 40])
def test_a_sum_of_skewed_laws_is_scipys(others):
    total = skewed(1)[0].plus(skewed(others)[0])
    _, exact = skewed(1 + others)
    quantiles = total.quantiles(log_odds_of(LEVELS))[0]
    np.testing.assert_allclose(exact.cdf(quantiles), LEVELS, rtol=0.005)
    np.testing.assert_allclose(total.logpdf(quantiles)[0], exact.logpdf(quantiles), atol=0.01)
    tail_mean = integrate.quad(lambda x: x * exact.pdf(x), quantiles[1] - 100, quantiles[1])[0] / 0.01
    assert total.tail_mean(0.01)[0] == pytest.approx(tail_mean, rel=0.003)
    assert total.variances[0] == pytest.approx(exact.var(), rel=0.01)


def test_a_negative_scale_turns_a_law_over_and_zero_leaves_the_other_term():
    law, exact = skewed(1)
    turned = law.rescaled(3.0, -2.0).plus(law.rescaled(0.0, 0.0))
    np.testing.assert_allclose(exact.sf((3 - turned.quantiles(log_odds_of(LEVELS))[0]) / 2), LEVELS, rtol=0.005)


def test_each_period_has_the_mixture_of_its_own_centres_and_scales():
    normals = StableLaws(np.tile([2.0, 0.0, np.sqrt(0.5), 0.0], (2, 1)))
    centres, scales = np.array([[0.0, 5.0], [1.0, 5.0]]), np.array([[1.0, 0.1], [3.0, 0.2]])
    quantiles = TabulatedLaws.mixtures(normals, centres, scales).quantiles(log_odds_of(np.array([0.01])))[:, 0]
    for quantile, centre, scale in zip(quantiles, centres.T, scales.T, strict=True):
        exact = optimize.brentq(lambda x, law: law.cdf(x).mean() - 0.01, -20, 20, args=(stats.norm(centre, scale),))
        assert quantile == pytest.approx(exact, abs=0.005 * scale.max())
