import numpy as np
import pytest
from scipy import integrate, optimize, stats

from stablefit.analysis.risk.predictive import PredictiveLaws
from stablefit.laws.univariate.stable import Stable
from stablefit.laws.univariate.stable_batch import StableLaws

CENTRES = np.array([[0.0, 0.5], [1.0, -2.0], [-0.5, 0.0]])
SCALES = np.array([[1.0, 0.1], [2.0, 0.3], [0.5, 4.0]])


@pytest.mark.parametrize("level", [0.5, 0.975, 0.999])
def test_a_mixture_of_gaussians_has_its_closed_form(level):
    predictive = PredictiveLaws(StableLaws(np.tile([2, 0, np.sqrt(0.5), 0], (3, 1))), CENTRES, SCALES)
    for period, (at_risk, shortfall) in enumerate(zip(*predictive.risk(level), strict=True)):
        parts = stats.norm(CENTRES[:, period], SCALES[:, period])
        quantile = optimize.brentq(lambda x, parts=parts: parts.cdf(x).mean() - (1 - level), -50, 50)
        partial_mean = parts.mean() * parts.cdf(quantile) - parts.var() * parts.pdf(quantile)
        assert at_risk == pytest.approx(-quantile, rel=1e-3, abs=1e-3)
        assert shortfall == pytest.approx(-partial_mean.mean() / (1 - level), rel=1e-3)
    values = np.array([-3.0, 0.4])
    assert predictive.logpdf(values) == pytest.approx(np.log(stats.norm(CENTRES, SCALES).pdf(values).mean(0)), abs=1e-3)


def test_a_mixture_of_skewed_stable_laws_agrees_with_quadrature_and_is_no_plug_in():
    rows = np.array([[1.5, -0.6, 1, 0], [1.9, 0.8, 1, 0.2], [1.7, 0, 2, 0]])
    (at_risk, _), (shortfall, _) = PredictiveLaws(StableLaws(rows), CENTRES, SCALES).risk(0.99)
    parts = [
        Stable(a, b, g * s, c + s * d) for (a, b, g, d), c, s in zip(rows, CENTRES[:, 0], SCALES[:, 0], strict=True)
    ]

    def cdf(x):
        return np.mean([part.cdf(x) for part in parts], axis=0)

    excess = integrate.fixed_quad(lambda s: np.exp(s) * cdf(-np.exp(s)), np.log(at_risk), 30, n=60)[0]
    assert cdf(-at_risk) == pytest.approx(0.01, rel=1e-3)
    assert shortfall == pytest.approx(at_risk + excess / 0.01, rel=1e-3)
    assert at_risk != pytest.approx(-np.mean([part.ppf(0.01) for part in parts]), rel=1e-2)


def test_one_draw_without_a_mean_makes_the_shortfall_infinite():
    laws = StableLaws(np.array([[0.9, 0, 1, 0], [1.5, 0, 1, 0], [1.6, 0, 1, 0]]))
    at_risk, shortfall = PredictiveLaws(laws, CENTRES, SCALES).risk(0.99)
    assert np.isfinite(at_risk).all()
    assert np.isposinf(shortfall).all()
