"""Each step of the elliptical Gibbs sampler, against a closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from stablefit.arrays import generator
from stablefit.methods.exact.elliptical.conjugate import LocationPrior, WeightedMoments
from stablefit.methods.exact.elliptical.evidence import bridge_estimate
from stablefit.methods.exact.elliptical.radii import Radii, draw_log_mixing
from stablefit.methods.exact.elliptical.schedule import is_kept
from stablefit.methods.exact.elliptical.space import RadialSpace
from stablefit.models.priors import Fixed, LogUniform, Normal, Uniform

FACTOR = np.linalg.cholesky([[2, -1.1, 0.3], [-1.1, 1, 0], [0.3, 0, 3]])


def cauchy_radii(count, dimension):
    rng = generator(dimension)
    return Radii.of(np.log(rng.chisquare(dimension, count) / rng.chisquare(1, count)), dimension)


@pytest.mark.parametrize("dimension", [2, 300])
def test_the_likelihood_of_the_scale_at_alpha_one_is_cauchys(dimension):
    radii = cauchy_radii(500, dimension)
    x = np.exp((radii.centred + radii.mean) / 2)[:, None] * np.eye(dimension)[0]
    shifts = [0.0, 0.3]
    computed = [radii.log_likelihood(radii.grid(1, 0, radii.mean + shift), radii.mean + shift) for shift in shifts]
    expected = [stats.multivariate_t(shape=np.exp(-shift) * np.eye(dimension)).logpdf(x).sum() for shift in shifts]
    assert_allclose(np.diff(computed), np.diff(expected), atol=1e-3)


@pytest.mark.parametrize("dimension", [2, 100])
def test_the_mixing_variable_at_alpha_one_is_inverse_gamma_given_the_radius(dimension):
    radii = cauchy_radii(50_000, dimension)
    log_squares = radii.centred + radii.mean
    log_mixing = draw_log_mixing(radii.grid(1, 0, radii.mean), log_squares, dimension, generator(1))
    gammas = (1 + np.exp(log_squares)) / (4 * np.exp(log_mixing))
    shape = (dimension + 1) / 2
    assert abs(gammas.mean() - shape) < 4 * stats.sem(gammas) < abs(gammas.mean() - dimension / 2)
    assert_allclose(gammas.var(), shape, rtol=0.04)


@pytest.mark.parametrize("theta_prior", [LogUniform(1e-6, 1e3), Uniform(0, 5), Normal(0.2, 1, 0, np.inf)])
def test_the_prior_of_theta_has_unit_mass_in_the_samplers_coordinates(theta_prior):
    space = RadialSpace(Fixed(1.5), theta_prior)
    positions = np.arange(-12, 16, 0.02)
    densities = [np.exp(space.parameters(np.array([position, 0]))[2]) for position in positions]
    assert_allclose(np.trapezoid(densities, positions), 1, atol=1e-3)


def test_the_shape_is_inverse_wishart():
    moments, rng = WeightedMoments(1.0, np.zeros(3), FACTOR, 5), generator(1)
    factors = np.array([moments.draw_factor(1, rng) for _ in range(2000)])
    direction = np.array([1, 2, -1])
    pivots = np.sum((direction @ FACTOR) ** 2) / np.sum((direction @ factors) ** 2, axis=1)
    assert stats.kstest(pivots, stats.chi2(4).cdf).pvalue > 0.01 > stats.kstest(pivots, stats.chi2(5).cdf).pvalue


@pytest.mark.parametrize(
    "first", [Normal(2, 0.5), Uniform(4, 9), Uniform(-9, -6), LogUniform(0.1, 5), Normal(1, 1, 0, np.inf)]
)
def test_the_location_follows_its_priors(first):
    prior, rng = LocationPrior([first, Uniform(), Fixed(1.0)]), generator(1)
    draws = [prior.nearest(np.zeros(3))]
    for _ in range(400):
        draws.append(prior.draw(draws[-1], np.zeros(3), FACTOR, rng))
    draws = np.array(draws[20:])

    grid = np.stack(np.meshgrid(*[np.linspace(-10, 10, 201) + 0.05] * 2, [1.0]), axis=-1).reshape(-1, 3)
    masses = stats.multivariate_normal(cov=FACTOR @ FACTOR.T).pdf(grid) * np.exp(first.log_density(grid[:, 0]))
    mean = np.average(grid, axis=0, weights=masses)
    sd = np.sqrt(np.average((grid - mean) ** 2, axis=0, weights=masses))
    assert (draws[:, 2] == 1).all()
    assert (np.abs(draws.mean(axis=0) - mean)[:2] < 0.25 * sd[:2]).all()
    assert_allclose(draws.std(axis=0)[:2], sd[:2], rtol=0.2)


def test_the_bridge_finds_a_known_ratio_of_evidence_within_its_error():
    rng = generator(1)

    def log_ratio(x):
        return 40 + (x**2 - (x - 2) ** 2) / 2

    runs = [
        bridge_estimate(log_ratio(rng.normal(2, 1, (150, 4))), -log_ratio(rng.normal(0, 1, (150, 2))))
        for _ in range(40)
    ]
    estimates, errors = np.transpose(runs)
    assert abs(estimates.mean() - 40) < 3 * stats.sem(estimates)
    assert_allclose(errors.mean(), estimates.std(), rtol=0.3)


def test_a_longer_run_keeps_no_sweep_that_a_shorter_one_dropped():
    kept = {length: {sweep for sweep in range(length) if is_kept(sweep, length, 50)} for length in (150, 400, 3000)}
    assert [len(sweeps) for sweeps in kept.values()] == pytest.approx([50] * 3, abs=3)
    assert {sweep for sweep in kept[400] if sweep < 150} <= kept[150]
    assert np.diff(sorted(kept[3000])).max() < 3 * 3000 / 50
