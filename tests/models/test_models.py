import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from stablefit.arrays import generator, log_sum_exp, normalised
from stablefit.laws.multi.sphere import wrapped
from stablefit.models.elliptical.model import EllipticalModel
from stablefit.models.elliptical.space import EllipticalSpace
from stablefit.models.priors import Fixed, LogUniform, Normal, Uniform
from stablefit.models.spectral.model import SpectralModel, SymmetricModel
from stablefit.models.spectral.space import BroadStart, LoadingSpace
from stablefit.samplers.importance.student import StudentMixture


def priors(dimension):
    return {"alpha": Uniform(1, 2), **{f"mu{axis + 1}": Normal(0, 1) for axis in range(dimension)}}


def spectral(dimension, masses, family=SpectralModel, **options):
    return family(dimension, masses, priors(dimension) | {"scale": LogUniform(0.5, 2)}, **options)


def importance_sample(space, log_density):
    """From a law that owes nothing to the density under test, with 1.5 at α's place."""
    law = StudentMixture.single(np.eye(space.size)[0] * 1.5, np.diag([0.1, *[0.6] * (space.size - 1)]))
    points = law.sample(300_000, generator(1))
    with np.errstate(all="ignore"):
        log_weights = np.nan_to_num(log_density(points) - law.log_density(points), nan=-np.inf)
    kept = log_weights > -1e300
    return points[kept], normalised(log_weights[kept]), np.exp(log_sum_exp(log_weights)) / len(points)


@pytest.mark.parametrize("parameterization", ["S0", "S1"])
@pytest.mark.parametrize("dimension", [2, 4])
def test_rows_and_laws_are_inverse(dimension, parameterization):
    model = spectral(dimension, 3, parameterization=parameterization)
    laws = model.laws(model.sample_prior(50, generator(1)))
    again = model.laws(model.rows(laws))
    assert_allclose(again.vectors, laws.vectors, atol=1e-10)
    assert_allclose(again.centre, laws.centre, atol=1e-8)


def test_the_papers_prior_orders_the_masses():
    model = spectral(2, 3)
    rows = model.sample_prior(100, generator(1))
    assert np.isfinite(model.log_prior(rows)).all()
    rows[:, [4, 5]] = rows[:, [5, 4]]
    assert np.isinf(model.log_prior(rows)).all()


def test_the_prior_on_vectors_is_the_prior_on_weights_directions_and_scale():
    space = LoadingSpace(spectral(2, 2, SymmetricModel, dirichlet=3))
    points, weights, total = importance_sample(space, space.log_prior)
    alpha, w1, _, phi1, *_, scale = space.rows(points).T
    assert total == pytest.approx(1, abs=0.05)
    moments = weights @ np.column_stack([alpha, (w1 - 0.5) ** 2, np.cos(4 * phi1), np.log(scale)])
    assert_allclose(moments, [1.5, stats.beta(3, 3).var(), 0, 0], atol=0.015)
    assert moments[1] == pytest.approx(stats.beta(3, 3).var(), rel=0.07)


def test_the_broad_start_draws_from_its_own_density():
    space = LoadingSpace(spectral(2, 2, dirichlet=3))
    start = BroadStart.around(space, np.array([1.5, 0.4, 0, 0, 0.4, 0, 0]))
    points, weights, total = importance_sample(space, start.log_density)
    assert total == pytest.approx(1, abs=0.05)
    assert_allclose(weights @ np.abs(points), np.abs(start.sample(50_000, generator(2))).mean(axis=0), atol=0.02)


def test_the_elliptical_prior_has_unit_mass_for_each_unit_of_log_scale():
    space = EllipticalSpace(EllipticalModel(2, priors(2)))

    def with_proper_scale(points):
        return space.log_prior(points) + Normal(0, 0.3).log_density(np.log(np.linalg.norm(points[:, 1:4], axis=1)))

    points, weights, total = importance_sample(space, with_proper_scale)
    assert total == pytest.approx(1, abs=0.05)
    assert weights @ space.rows(points)[:, 3] ** 2 == pytest.approx(1 / 3, abs=0.015)


@pytest.mark.parametrize("masses", [2, 7])
def test_estimates_survive_label_switching_across_angle_zero(masses):
    model, rng = spectral(2, masses), generator(1)
    shares, angles = np.arange(1, masses + 1) / sum(range(masses + 1)), np.arange(masses) * 2 * np.pi / masses
    truth = np.array([1.5, *shares, *angles, 0, 0, 1])
    rows, weights = np.tile(truth, (400, 1)), np.full(400, 1 / 400)
    noisy = (angles + rng.normal(0, 0.1, (400, masses))) % (2 * np.pi)
    order = np.argsort(noisy, axis=1)
    rows[:, model.weight_columns], rows[:, model.angle_columns] = shares[order], np.sort(noisy, axis=1)
    centre = model.relabelled(model.centre_of(model.aligned(rows, weights), weights)[None], truth)[0]
    assert np.abs(wrapped(centre - truth)).max() < 0.03 < np.abs(wrapped(rows.mean(axis=0) - truth)).max()


@pytest.mark.parametrize("prior", [Uniform(1, 3), LogUniform(1, 9), Normal(2, 0.5), Fixed(2)])
def test_a_standardised_prior_is_that_of_the_standardised_value(prior):
    draws = prior.sample(100, generator(1))
    assert_allclose(prior.standardised(0.5, 4).sample(100, generator(1)), (draws - 0.5) / 4)
    assert np.ptp(prior.standardised(0.5, 4).log_density((draws - 0.5) / 4) - prior.log_density(draws)) < 1e-12


@pytest.mark.parametrize("family", [SpectralModel, SymmetricModel])
@pytest.mark.parametrize("parameterization", ["S0", "S1"])
def test_a_row_gives_the_law_that_it_stands_for(family, parameterization):
    model = spectral(3, 4, family, parameterization=parameterization)
    row = model.sample_prior(1, generator(1))[0]
    t = generator(2).normal(size=(5, 3))
    decay, phase = model.laws(row[None]).log_cf(t)
    assert_allclose(model.law(row).cf(t), np.exp(1j * phase - decay)[0])
