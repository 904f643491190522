import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from stablefit.arrays import generator
from stablefit.samplers.abc_smc.proposal import Coordinates, Mixture, Steps

COORDINATES = Coordinates(lines=(0, 1), circles=(2,), simplex=(3, 4))
CENTRES = np.array([[0, 1, 6.2, 0.3, 0.7, 9], [2, -1, 0.4, 0.8, 0.2, 9]])


def mixture(spread):
    steps = Steps(spread * np.array([[1, 0.4], [0.4, 0.5]]), np.array([2.0]), 20)
    return Mixture(CENTRES, np.array([0.5, 0.5]), 2, COORDINATES, steps, generator(1)), steps


def log_density(proposal, points, parents):
    return proposal.log_density(points, parents, np.full(len(points), np.inf))


@pytest.mark.parametrize("spread", [1, 1e-8])
def test_the_density_is_scipys_up_to_a_constant(spread):
    proposal, steps = mixture(spread)
    points, parents = proposal.sample(200, generator(2))
    terms = [
        stats.multivariate_normal(centre[:2], steps.covariance).logpdf(points[:, :2])
        + stats.vonmises(2, centre[2]).logpdf(points[:, 2])
        + stats.dirichlet(20 * centre[3:5] + 1).logpdf(points[:, 3:5].T)
        for centre in CENTRES
    ]
    assert np.ptp(log_density(proposal, points, parents) - np.logaddexp(*terms)) < 1e-3


def test_only_densities_above_their_ceiling_are_skipped():
    proposal, _ = mixture(1)
    points, parents = proposal.sample(200, generator(2))
    densities = log_density(proposal, points, parents)
    ceilings = densities + np.linspace(-1, 1, 200)
    capped = proposal.log_density(points, parents, ceilings)
    skipped = np.isinf(capped)
    assert skipped.any() and (densities[skipped] > ceilings[skipped]).all()
    assert_allclose(capped[~skipped], densities[~skipped], atol=1e-4)


def test_local_shapes_keep_draws_and_density_in_step_and_follow_the_modes():
    rng, lines = generator(1), Coordinates(tuple(range(5)))
    centres, weights = rng.normal(size=(600, 5)) * [0.02, 1, 1, 1, 1], np.full(600, 1 / 600)
    centres[:, 0] += rng.choice([-1, 1], 600)
    proposal = Mixture(centres, weights, 600, lines, Steps.adapted(lines, centres, weights, local=True), rng)
    points, parents = proposal.sample(40_000, rng)
    shared, _ = Mixture(centres, weights, 600, lines, Steps.adapted(lines, centres, weights), rng).sample(40_000, rng)
    near_a_mode = [np.mean(np.abs(np.abs(drawn[:, 0]) - 1) < 0.1) for drawn in (points, shared)]
    assert near_a_mode[0] > 2 * near_a_mode[1]
    target = stats.multivariate_normal([1, 0.5, 0, 0, 0], np.diag([0.03, 0.7, 0.7, 0.7, 0.7]) ** 2)
    ratios = np.exp(target.logpdf(points) - log_density(proposal, points, parents))
    scores = (points - target.mean) / np.sqrt(np.diag(target.cov))
    assert_allclose(np.average(scores, axis=0, weights=ratios), 0, atol=0.07)
    assert_allclose(np.average(scores**2, axis=0, weights=ratios), 1, atol=0.1)
    assert not np.allclose(np.average(scores**2, axis=0, weights=target.pdf(points)), 1, atol=0.1)


def test_draws_follow_the_density_wrap_and_leave_other_columns():
    proposal, steps = mixture(1)
    points, parents = proposal.sample(40_000, generator(2))
    own = points[parents == 0]
    assert_allclose(np.cov(own[:, :2].T), steps.covariance, atol=0.04)
    assert stats.kstest((own[:, 2] - 6.2 + np.pi) % (2 * np.pi) - np.pi, stats.vonmises(2).cdf).pvalue > 0.001
    assert (
        stats.kstest(own[:, 3], stats.beta(7, 15).cdf).pvalue
        > 0.001
        > stats.kstest(own[:, 3], stats.beta(6, 14).cdf).pvalue
    )
    assert points[:, 2].min() >= 0 and points[:, 2].max() < 2 * np.pi and (points[:, 5] == 9).all()


@pytest.mark.parametrize("spread", [0.5, 30, 3000])
def test_the_density_of_many_components_is_right_far_from_the_parent(spread):
    """A wrong parent makes the single-precision sum overflow, and a wide population needs exponents in double."""
    rng, line = generator(1), Coordinates((0,))
    centres = spread * rng.normal(size=(301, 1))
    proposal = Mixture(centres, np.full(301, 1 / 301), 301, line, Steps(np.eye(1), np.empty(0), 0), rng)
    points, parents = proposal.sample(200, rng)
    expected = special.logsumexp(stats.norm.logpdf(points, centres.T), axis=1)
    for claimed in (parents, parents[::-1]):
        assert np.ptp(log_density(proposal, points, claimed) - expected) < 1e-3
