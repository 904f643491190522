import numpy as np
import pytest
from scipy.stats import levy_stable

import stablefit
from stablefit.arrays import generator
from stablefit.methods.choice import choose_model
from stablefit.methods.ecf.cautions import ecf_cautions
from stablefit.methods.ecf.pilot import fit_pilot
from stablefit.methods.ecf.quasi_posterior import quasi_posterior_path
from stablefit.methods.tempering import TemperingPath
from stablefit.models.elliptical.model import EllipticalModel
from stablefit.models.priors import LogUniform, Normal, Uniform
from stablefit.models.spectral.model import SpectralModel


def elliptical_data(alpha, dimension, count):
    rng = generator(1)
    mixing = np.cos(np.pi * alpha / 4) ** (2 / alpha) * levy_stable.rvs(alpha / 2, 1, size=(count, 1), random_state=rng)
    return np.sqrt(2 * mixing) * rng.multivariate_normal(np.zeros(dimension), 0.6 * np.eye(dimension) + 0.4, count)


def spectral_data(alpha, dimension, count):
    rng = generator(1)
    draws = levy_stable.rvs(alpha, 1, size=(count, dimension), random_state=rng) - np.tan(np.pi * alpha / 2)
    return draws @ (np.eye(dimension) + 0.2 * rng.normal(size=(dimension, dimension)))


def priors(dimension):
    return {"alpha": Uniform(0.3, 2)} | {f"mu{axis + 1}": Uniform() for axis in range(dimension)}


def elliptical(dimension, **given):
    return EllipticalModel(dimension, priors(dimension) | given)


def spectral(dimension):
    return SpectralModel(dimension, dimension, priors(dimension) | {"scale": LogUniform()})


def alpha_of(bridge):
    end = bridge.end(400, generator(3))
    mean = end.weights @ end.points[:, 0]
    return mean, np.sqrt(end.weights @ (end.points[:, 0] - mean) ** 2)


def test_the_room_left_for_the_shape_does_not_lower_alpha():
    pilot = fit_pilot(elliptical_data(1.3, 10, 1000), elliptical(10), generator(2))
    mean, sd = alpha_of(quasi_posterior_path(pilot, generator(2)))
    assert abs(mean - 1.3) < 2.5 * sd < 0.12
    assert abs(mean - pilot.best[0]) < 0.25 * sd
    assert not list(ecf_cautions(pilot, generator(2)))
    curved, _ = alpha_of(TemperingPath(pilot.space, pilot.quasi, pilot.approximation(), pilot.best))
    assert curved < mean - sd


def test_the_prior_on_the_masses_does_not_lower_a_small_alpha():
    pilot = fit_pilot(spectral_data(0.9, 7, 1000), spectral(7), generator(2))
    mean, sd = alpha_of(quasi_posterior_path(pilot, generator(2)))
    assert abs(mean - 0.9) < 3 * sd < 0.12


def test_a_users_prior_still_counts():
    values = elliptical_data(1.5, 4, 400)
    flat, sd = alpha_of(quasi_posterior_path(fit_pilot(values, elliptical(4), generator(2)), generator(2)))
    pulled = elliptical(4, alpha=Normal(flat + 2 * sd, sd, 0.3, 2))
    mean, _ = alpha_of(quasi_posterior_path(fit_pilot(values, pulled, generator(2)), generator(2)))
    assert mean == pytest.approx(flat + sd, abs=0.25 * sd)


def test_few_rows_for_the_width_draw_a_warning():
    fit = stablefit.fit(elliptical_data(1.5, 4, 60), family="elliptical", method="ecf", returns="none")
    assert any("not calibrated with 60 rows for 15 parameters" in text for text in fit.summary()["warnings"])


@pytest.mark.parametrize(("data", "family"), [(elliptical_data, "elliptical"), (spectral_data, "spectral")])
def test_the_true_family_of_five_columns_is_chosen(data, family):
    model, candidates = choose_model(data(1.8, 5, 600), [spectral(5), elliptical(5)], generator(2))
    assert model.family == family
    assert max(candidate.probability for candidate in candidates) > 0.99
