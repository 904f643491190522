import numpy as np
import pytest
from numpy.testing import assert_allclose

from stablefit.errors import InputError
from stablefit.laws.univariate.sampling import standard_sample
from stablefit.methods.point.grid import grid_estimate

ANGLES = np.pi * np.array([0.25, 0.8, 1.5])
WEIGHTS = np.array([0.5, 0.3, 0.2])
LOCATION = np.array([1.0, -2.0])
SCALE = 2.0


def sample(alpha, count, angles=ANGLES, seed=0):
    """A sum of independent, totally skewed S1 variables, one along each direction."""
    rng = np.random.default_rng(seed)
    terms = standard_sample(alpha, 1, 3 * count, rng).reshape(count, 3) + np.tan(np.pi * alpha / 2)
    return LOCATION + SCALE * (terms * WEIGHTS ** (1 / alpha)) @ np.column_stack([np.cos(angles), np.sin(angles)])


def estimate(points, directions=40):
    return grid_estimate(points, directions, np.random.default_rng(0))


def weights_near(row, angles):
    weights, grid = row[1:-3].reshape(2, -1)
    return (np.cos(grid - angles[:, None]) > np.cos(0.2)) @ weights


@pytest.mark.parametrize(
    ("alpha", "directions", "angles"), [(0.7, 40, ANGLES), (1.5, 80, ANGLES), (1.3, 40, ANGLES + 0.06)]
)
@pytest.mark.slow
def test_a_large_sample_gives_back_its_measure(alpha, directions, angles):
    row = estimate(sample(alpha, 200_000, angles), directions).row
    assert row[0] == pytest.approx(alpha, abs=0.015)
    assert_allclose(weights_near(row, angles), WEIGHTS, atol=0.03)
    assert_allclose(weights_near(row, angles + np.pi), 0, atol=0.03)
    assert_allclose(row[-3:], [*LOCATION, SCALE], atol=0.08)


def test_the_row_holds_a_measure_on_a_fixed_grid():
    fit = estimate(sample(1.5, 200))
    weights, grid = fit.row[1:-3].reshape(2, 40)
    assert weights.min() >= 0
    assert weights.sum() == pytest.approx(1)
    assert_allclose(grid, np.arange(40) * np.pi / 20)
    assert fit.covariance.shape == (84, 84)
    assert not fit.covariance[41:81].any()


def test_the_estimate_follows_a_quarter_turn_and_a_change_of_units():
    points = sample(1.4, 300)
    turn = np.array([[0, 1], [-1, 0]])
    plain, moved = estimate(points).row, estimate(1e6 * points @ turn + 1e9).row
    assert_allclose(moved[:41], [plain[0], *np.roll(plain[1:41], 10)], atol=1e-4)
    assert_allclose((moved[-3:] - [1e9, 1e9, 0]) / 1e6, [*plain[-3:-1] @ turn, plain[-1]], atol=1e-4)


@pytest.mark.slow
def test_standard_errors_match_the_spread_between_samples(monkeypatch):
    """The sample is large enough to be resampled only in part."""
    columns = [0, -3, -2, -1]
    errors = np.sqrt(np.diag(estimate(sample(1.4, 16_000), 8).covariance))[columns]
    monkeypatch.setattr("stablefit.methods.point.grid._BOOTSTRAP_SAMPLES", 2)
    spread = np.std([estimate(sample(1.4, 16_000, seed=seed), 8).row[columns] for seed in range(60)], axis=0)
    assert_allclose(np.log(errors / spread), 0, atol=np.log(1.5))


def test_points_on_a_line_put_all_the_mass_on_it():
    x = standard_sample(1.4, 0.5, 20_000, np.random.default_rng(0))
    row = estimate(np.column_stack([x, np.zeros_like(x)])).row
    assert row[0] == pytest.approx(1.4, abs=0.05)
    assert_allclose(row[[1, 21]], [0.75, 0.25], atol=0.04)


@pytest.mark.parametrize(("alpha", "words"), [(2, "near 2"), (1.01, "near 1")])
def test_a_poorly_determined_measure_is_reported(alpha, words):
    assert words in estimate(sample(alpha, 20_000), 8).warnings[0]


@pytest.mark.parametrize(
    ("points", "directions", "words"),
    [(np.ones((50, 3)), 40, "two columns"), (np.ones((50, 2)), 41, "even"), (np.ones((50, 2)), 40, "all equal")],
)
def test_what_cannot_be_fitted_is_refused(points, directions, words):
    with pytest.raises(InputError, match=words):
        estimate(points, directions)
