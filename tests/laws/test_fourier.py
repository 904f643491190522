import numpy as np
import pytest
from scipy import stats

from stablefit.laws.univariate.density import standard_logpdf, standard_ppf
from stablefit.laws.univariate.fourier import fourier_logpdf

LEVELS = np.array([1e-4, 1e-3, 0.01, *np.linspace(0.05, 0.95, 19), 0.99, 0.999, 0.9999])
TOLERANCE = 2e-3
# Linear interpolation errs most where the density falls fastest.
LIGHT_TAIL_TOLERANCE = 5e-3


@pytest.mark.parametrize("beta", [-1, -0.4, 0, 0.9])
@pytest.mark.parametrize("alpha", [0.3, 0.5, 0.8, 0.97, 0.99, 1, 1.01, 1.03, 1.1, 1.4, 1.7, 1.95, 1.999, 2])
def test_agrees_with_the_accurate_density(alpha, beta):
    z = standard_ppf(LEVELS, alpha, beta)
    tolerance = LIGHT_TAIL_TOLERANCE if abs(beta) == 1 else TOLERANCE
    np.testing.assert_allclose(fourier_logpdf(z, alpha, beta), standard_logpdf(z, alpha, beta), atol=tolerance, rtol=0)


def test_the_tolerance_tells_neighbouring_laws_apart():
    z = standard_ppf(LEVELS, 1.4, 0.5)
    for alpha, beta in [(1.41, 0.5), (1.4, 0.51)]:
        assert np.abs(fourier_logpdf(z, alpha, beta) - standard_logpdf(z, 1.4, 0.5)).max() > TOLERANCE


def test_levy_law_and_its_support():
    z = np.array([-50, -1.5, -1, -0.9, -0.5, 0, 3, 1e3, 1e12])
    np.testing.assert_allclose(fourier_logpdf(z, 0.5, 1), stats.levy.logpdf(z, loc=-1), atol=TOLERANCE, rtol=0)


@pytest.mark.parametrize("z", [[0.0], [1e8], [-1e30, 0.3, 1e30]])
def test_points_may_all_fall_on_one_side_of_the_series_threshold(z):
    z = np.array(z)
    np.testing.assert_allclose(fourier_logpdf(z, 1.5, 0.3), standard_logpdf(z, 1.5, 0.3), atol=TOLERANCE, rtol=0)
