import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from stablefit.arrays import generator
from stablefit.samplers.importance.box_proposal import Box, BoxProposal, adapted_proposal
from stablefit.samplers.importance.halton import shifted_halton
from stablefit.samplers.importance.tempered_smc import temper

BOX = Box(np.array([0.0, -1, -np.inf]), np.array([2.0, 1, np.inf]), funnel=True)
START = BoxProposal.around(BOX, np.array([1.0, 0, 0]), np.array([0.3, 0.3, 1]))


def log_piled(points):
    """Piled against one bound of each bounded coordinate, with a third that follows their product."""
    first, second, third = points.T
    bounded = stats.beta(8, 1, scale=2).logpdf(first) + stats.beta(1, 20, -1, 2).logpdf(second)
    return bounded + stats.norm(3 * first * second, 0.05).logpdf(third)


def test_the_density_is_that_of_the_draws():
    rng = generator(1)
    end = next(temper(adapted_proposal(START, log_piled, rng), log_piled, 4000, rng, first_ess=0.3))
    assert end.temperature == 1
    assert end.log_evidence == pytest.approx(0, abs=0.02)
    mean = end.weights @ end.points[:, :2]
    sd = np.sqrt(end.weights @ (end.points[:, :2] - mean) ** 2)
    assert_allclose(mean, [16 / 9, -19 / 21], atol=0.004)
    assert_allclose(sd, [2 * stats.beta(8, 1).std(), 2 * stats.beta(1, 20).std()], rtol=0.02)


def test_places_and_points_are_inverses_with_the_stated_jacobian():
    positions = generator(1).uniform(0.05, 0.95, (20, 3))
    assert_allclose(BOX.positions(BOX.points(positions)), positions)
    gradients = (BOX.points(positions + 1e-7) - BOX.points(positions)) / 1e-7
    assert_allclose(BOX.log_jacobian(positions), np.log(gradients).sum(axis=1), atol=1e-4)


def test_a_target_that_it_cannot_fit_gives_no_proposal():
    def log_comb(points):
        return -0.5 * points[:, 2] ** 2 + 200 * np.cos(50 * points[:, 2]) + 200 * np.cos(500 * points[:, 1])

    assert adapted_proposal(START, log_comb, generator(1)) is None


def test_halton_draws_are_unbiased_and_beat_independent_ones():
    rng = generator(1)
    means = np.array([shifted_halton(500, 4, rng).prod(axis=1).mean() for _ in range(100)])
    independent_error = np.sqrt((3.0**-4 - 2.0**-8) / 500)
    assert abs(means.mean() - 2.0**-4) < 0.1 * independent_error
    assert means.std() < 0.4 * independent_error
