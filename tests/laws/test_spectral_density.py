from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp
from scipy.stats import levy, multivariate_normal

from stablefit import InputError, MultivariateStable, Stable
from stablefit.laws.multi.spectral_density import extra_mass_log_likelihood, spectral_logpdf

WEIGHTS = [0.3, 0.25, 0.45]
ANGLES = {
    "spread": [np.pi / 4, np.pi, 3 * np.pi / 2],
    "one-sided": [0.2, 1, 2],
    "nearly parallel": [0.2, 0.201, 2],
    "nearly opposite": [0.2, np.pi + 0.201, 2],
}


def by_inversion(law, points):
    """The inverse Fourier transform in polar form. Both variables are stretched to smooth the cusps at their ends."""
    nodes, weights = np.polynomial.legendre.leggauss(60)
    nodes, weights = (nodes + 1) / 2, weights / 2
    cusps = np.sort((np.arctan2(law.directions[:, 1], law.directions[:, 0]) + np.pi / 2) % np.pi)
    arcs = np.diff(cusps, append=cusps[0] + np.pi)[:, None]
    angles = (cusps[:, None] + arcs * np.sin(np.pi / 2 * nodes) ** 2).ravel()
    angle_weights = (arcs * np.pi / 2 * np.sin(np.pi * nodes) * weights).ravel()
    reach = 70 ** (1 / law.alpha)
    roots = (np.arange(400) + 0.5) / 400
    t = (reach * roots**2)[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    weighted = law.cf(t) * (2 * reach**2 * roots**3 / 400)[:, None] * angle_weights
    return np.array([(weighted * np.exp(-1j * t @ x)).real.sum() for x in points]) / (2 * np.pi**2)


@pytest.mark.parametrize("alpha", [0.8, 1, 1.05, 1.7, 1.999])
@pytest.mark.parametrize("design", ANGLES)
def test_three_masses_in_the_plane_agree_with_fourier_inversion(alpha, design):
    law = MultivariateStable(alpha, WEIGHTS, ANGLES[design], [1, -2])
    points = law.batch.centre + np.array([[0, 0], [0.5, 0.2], [0.3, 1.2]])
    assert_allclose(law.pdf(points), by_inversion(law, points), rtol=1e-3)


def test_inversion_tells_a_law_from_its_mirror_image():
    law = MultivariateStable(1.7, WEIGHTS, ANGLES["spread"])
    points = np.array([[0.5, 0.2]])
    assert abs(law.pdf(-points) / by_inversion(law, points) - 1) > 0.05


@pytest.mark.parametrize("design", ANGLES)
def test_alpha_two_is_gaussian_far_into_the_tails(design):
    law = MultivariateStable(2, WEIGHTS, ANGLES[design])
    points = np.array([[0, 0], [3, -4], [-20, 9], [400, 300]])
    gaussian = multivariate_normal(cov=2 * law.directions.T * WEIGHTS @ law.directions)
    assert_allclose(law.logpdf(points), gaussian.logpdf(points), atol=1e-3, rtol=1e-7)


@pytest.mark.parametrize("alpha", [0.3, 0.7, 1, 1.5, 1.99])
@pytest.mark.parametrize("turn", [0, np.pi])
def test_outliers_of_masses_on_one_line_follow_the_univariate_law(alpha, turn):
    """Two such masses sum to one stable variable. An outlier may come from either, so its integrand has two peaks."""
    law = MultivariateStable(alpha, [0.7, 0.3, 1], [[1, 0], [np.cos(turn), 0], [0, 1]])
    first = Stable(alpha, 0.7 + 0.3 * np.cos(turn), 1, law.project([1, 0]).delta)
    second = law.project([0, 1])
    points = np.array([[2, 3], [30, 2], [1e3, 1e5], [1e9, 4]])
    assert_allclose(law.logpdf(points), first.logpdf(points[:, 0]) + second.logpdf(points[:, 1]), atol=1e-3)


@pytest.mark.parametrize("point", [[3, 5], [1e4, 2e4], [1e6, 1e6 + 3], [0.01, 0.02]])
def test_levy_variables_agree_with_their_closed_form(point):
    """At α = 1/2 the masses (1, 0), (0, 1) and (1, 1) give x = (z₁ + z₃, z₂ + z₃), with z₃ below both."""
    law = MultivariateStable(0.5, [1, 1, 2**0.25], [[1, 0], [0, 1], [1, 1]])
    logits = np.linspace(-25, 25, 20_001)
    shared, rest = point[0] / (1 + np.exp(-logits)), point[0] / (1 + np.exp(logits))

    def log_levy(z):
        return -0.5 / z - 0.5 * np.log(2 * np.pi * z**3)

    assert log_levy(2.0) == pytest.approx(levy.logpdf(2.0))
    terms = log_levy(shared) + log_levy(rest) + log_levy(rest + point[1] - point[0]) + np.log(shared * rest / point[0])
    assert law.logpdf(point) == pytest.approx(logsumexp(terms) + np.log(logits[1] - logits[0]), abs=1e-3)
    assert law.logpdf([-1, point[1]]) == -np.inf


def test_as_many_masses_as_columns_factorise():
    law = MultivariateStable(1.4, [1, 0, 1], [[0, -1], [1, 1], [1, 0]], [1, 2], scale=2)
    variable = Stable(1.4, 1, 2, parameterization="S1")
    assert law.logpdf([4, 3]) == pytest.approx(variable.logpdf(3) + variable.logpdf(-1))


def test_the_density_keeps_the_shape_of_its_points():
    law = MultivariateStable(1.7, WEIGHTS, ANGLES["spread"])
    assert law.pdf(np.zeros((2, 3, 2))).shape == (2, 3)
    assert law.pdf(np.zeros((0, 2))).shape == (0,)
    assert_allclose(law.pdf([[np.nan, 0], [np.inf, 0], [1e300, 1e300]]), [np.nan, 0, 0])


@pytest.mark.parametrize("alpha", [0.5, 1, 1.7, 1.99])
@pytest.mark.parametrize("beta", [0.0, 1.0])
def test_the_quick_likelihood_follows_the_density(alpha, beta):
    law = MultivariateStable(alpha, [0.3, 0.2, 0.4, 0.1], [[1, 0, 0], [1, 2, 0], [0, -1, 1], [-1, 1, 3]])
    rows = law.sample(100, seed=1)
    batch = replace(law.batch, beta=np.array([beta]))
    assert extra_mass_log_likelihood(rows, batch)[0] == pytest.approx(spectral_logpdf(rows, batch).sum(), abs=0.15)


@pytest.mark.parametrize(
    ("alpha", "angles", "words"),
    [
        (1.5, [0, 1, 2, 3], "2 or 3 masses"),
        (1.5, [1], "do not span"),
        (1.5, [0, 0], "do not span"),
        (0.2, [0, 1, 2], "0.3"),
    ],
)
def test_other_laws_are_refused_with_the_cause(alpha, angles, words):
    with pytest.raises(InputError, match=words):
        MultivariateStable(alpha, np.ones(len(angles)), angles).logpdf([0, 0])
