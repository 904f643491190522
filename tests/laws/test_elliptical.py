import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from stablefit.arrays import generator
from stablefit.errors import InputError
from stablefit.laws.multi.elliptical import EllipticalStable, EllipticalTempered

SHAPE = np.array([[2, -0.9], [-0.9, 1]])
LOCATION = np.array([1, -2])


def random_law(alpha, dimension):
    rng = generator(dimension)
    root = rng.normal(size=(dimension, 2 * dimension))
    return EllipticalStable(alpha, root @ root.T / dimension, rng.normal(size=dimension))


@pytest.mark.parametrize("alpha", [0.5, 1.3, 1.99])
def test_one_column_agrees_with_scipy(alpha):
    x = np.array([-40, -3, 0.2, 1.7, 5, 12])
    expected = stats.levy_stable(alpha, 0, loc=1, scale=2).pdf(x)
    assert_allclose(EllipticalStable(alpha, [[4]], [1]).pdf(x[:, None]), expected, rtol=1e-4)


@pytest.mark.parametrize("dimension", [1, 2, 30, 300])
def test_alpha_one_is_cauchys_law(dimension):
    law = random_law(1, dimension)
    x = np.vstack([law.sample(50, seed=1), law.location, np.full(dimension, 1e100)])
    expected = stats.multivariate_t(law.location, law.shape, df=1).logpdf(x)
    assert_allclose(law.logpdf(x), expected, atol=1e-4, rtol=0)


@pytest.mark.parametrize("dimension", [1, 2, 30, 300])
@pytest.mark.parametrize("alpha", [2, 2 - 1e-9])
def test_alpha_two_is_gaussian(alpha, dimension):
    law = random_law(alpha, dimension)
    gaussian = stats.multivariate_normal(law.location, 2 * law.shape)
    x = gaussian.rvs(50, random_state=1).reshape(50, dimension)
    assert_allclose(law.logpdf(x), gaussian.logpdf(x), atol=1e-4, rtol=0)


@pytest.mark.parametrize(
    "law",
    [
        EllipticalStable(1.2, SHAPE, LOCATION),
        EllipticalStable(1.9, SHAPE, LOCATION),
        EllipticalTempered(1.4, 0.3, SHAPE, LOCATION),
    ],
)
def test_the_density_in_the_plane_inverts_the_characteristic_function(law):
    nodes, weights = np.polynomial.legendre.leggauss(150)
    radii = 12 * (nodes + 1)
    angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    t = radii[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    x = np.array([[1, -2], [0, 0], [3, -1], [-4, 2]])
    integrand = (law.cf(t)[..., None] * np.exp(-1j * t @ x.T)).real.mean(axis=1)
    assert_allclose(law.pdf(x), (12 * weights * radii) @ integrand / (2 * np.pi), rtol=1e-4)


def test_points_whose_squares_overflow_follow_the_power_law():
    near, far = EllipticalStable(1.5, SHAPE).logpdf([[1e20, 1e20], [1e300, 1e300]])
    assert_allclose(near - far, (2 + 1.5) * np.log(1e280), atol=1e-4, rtol=0)


def test_the_density_keeps_the_shape_of_its_points_and_takes_any_value():
    law = EllipticalStable(1.5, SHAPE)
    assert law.pdf(np.zeros((3, 4, 2))).shape == (3, 4)
    assert law.pdf(np.zeros((0, 2))).shape == (0,)
    assert_allclose(law.logpdf([[np.inf, 0], [np.nan, 0]]), [-np.inf, np.nan])
    with pytest.raises(InputError, match="2 numbers along its last axis"):
        law.pdf([1, 2, 3])


def test_tempered_draws_follow_their_cf():
    law = EllipticalTempered(1.4, 0.3, SHAPE, LOCATION)
    t = 0.5 * generator(9).normal(size=(8, 2))
    empirical = np.exp(1j * law.sample(100_000, seed=1) @ t.T).mean(axis=0)
    untempered = EllipticalStable(1.4, SHAPE, LOCATION)
    assert np.abs(empirical - law.cf(t)).max() < 0.01 < np.abs(empirical - untempered.cf(t)).max()


@pytest.mark.parametrize("shape", [[1, 2], [[1, 0, 0], [0, 1, 0]], [[1, 2], [2, 1]], [[1e-10, 5e-11], [0, 1e-10]]])
def test_a_bad_shape_is_refused(shape):
    with pytest.raises(InputError, match="symmetric, positive definite"):
        EllipticalStable(1.5, shape)
