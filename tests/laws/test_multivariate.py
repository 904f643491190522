import numpy as np
import pytest
from numpy.testing import assert_allclose

from stablefit import InputError, MultivariateStable
from stablefit.arrays import generator
from stablefit.laws.multi.elliptical import EllipticalStable
from stablefit.laws.multi.sphere import angles_of, random_directions, unit_vectors

COUNT = 40_000
CASES = [(dimension, alpha) for dimension in (2, 3, 5) for alpha in (0.6, 1, 1.7)]


def some_law(dimension, alpha):
    rng = generator(dimension)
    directions = random_directions((4, dimension), rng)
    return MultivariateStable(alpha, [0.2, 0.5, 1.1, 0.1], directions, rng.normal(size=dimension), scale=1.5)


def papers_cf(law, t, sign=1):
    u = t @ law.directions.T
    skew = 2 / np.pi * np.log(np.abs(u)) if law.alpha == 1 else -np.tan(np.pi * law.alpha / 2)
    psi = np.abs(u) ** law.alpha * (1 + 1j * sign * np.sign(u) * skew)
    return np.exp(-psi @ (law.scale**law.alpha * law.weights) + 1j * t @ law.location)


def matches(draws, t, expected):
    return np.abs(np.exp(1j * t @ draws.T).mean(axis=1) - expected).max() < 4 / np.sqrt(len(draws))


def batch_draws(law):
    return next(law.batch.simulate(COUNT, generator(1)))[0].T


@pytest.mark.parametrize(("dimension", "alpha"), CASES)
def test_cf_and_draws_follow_the_papers_formula(dimension, alpha):
    law, t = some_law(dimension, alpha), 0.3 * generator(9).normal(size=(8, dimension))
    assert_allclose(law.cf(t), papers_cf(law, t), atol=1e-10)
    for draws in (law.sample(COUNT, seed=1), batch_draws(law)):
        assert matches(draws, t, papers_cf(law, t))
        assert not matches(draws, t, papers_cf(law, t, sign=-1))


@pytest.mark.parametrize(("dimension", "alpha"), CASES)
def test_projections_have_the_univariate_law(dimension, alpha):
    law, direction = some_law(dimension, alpha), np.linspace(-1, 2, dimension)
    t, levels = np.array([-0.7, 0.1, 0.4]), np.array([0.05, 0.3, 0.5, 0.9])
    assert_allclose(law.project(direction).cf(t), papers_cf(law, np.outer(t, direction)), atol=1e-10)
    projected = (law.sample(COUNT, seed=1) @ direction)[:, None]
    gaps = [
        np.abs((projected <= law.project(d).ppf(levels)).mean(axis=0) - levels).max() for d in (direction, -direction)
    ]
    assert gaps[0] < 2 / np.sqrt(COUNT) < gaps[1]


@pytest.mark.parametrize("alpha", [0.7, 1.6, 2])
def test_elliptical_draws_follow_their_cf(alpha):
    shape, location = np.array([[2, -0.9], [-0.9, 1]]), np.array([1, -2])
    law, t = EllipticalStable(alpha, shape, location), 0.5 * generator(9).normal(size=(8, 2))
    expected = np.exp(-(np.einsum("ti,ij,tj->t", t, shape, t) ** (alpha / 2)) + 1j * t @ location)
    assert_allclose(law.cf(t), expected)
    for draws in (law.sample(COUNT, seed=1), batch_draws(law)):
        assert matches(draws, t, expected)
        assert not matches(draws, t, EllipticalStable(alpha, np.abs(shape), location).cf(t))


@pytest.mark.parametrize("dimension", [2, 3, 5])
def test_any_angles_come_back_in_the_canonical_range(dimension):
    vectors = unit_vectors(generator(1).uniform(-7, 7, (200, dimension - 1)))
    angles = angles_of(3 * vectors)
    assert_allclose(unit_vectors(angles), vectors, atol=1e-12)
    assert angles.min() >= 0 and angles.max() < 2 * np.pi and (angles[:, :-1] <= np.pi).all()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("alpha", 0),
        ("weights", [1, -1]),
        ("directions", [[1, 0]]),
        ("directions", [[1, 0], [0, 0]]),
        ("location", [1] * 3),
    ],
)
def test_a_bad_parameter_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=name):
        MultivariateStable(**{"alpha": 1.5, "weights": [1, 1], "directions": np.eye(2), name: value})
