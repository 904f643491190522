import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import levy_stable

import stablefit
from stablefit.arrays import generator
from stablefit.laws.multi.sphere import unit_vectors
from stablefit.methods.exact.turning import RotatingPath
from stablefit.models.priors import Fixed, LogUniform, Uniform
from stablefit.models.spectral.model import SpectralModel
from stablefit.models.spectral.space import LoadingSpace
from stablefit.models.spectral.unmixing import UnmixingTarget
from stablefit.samplers.importance.student import StudentMixture

PLANE = np.array([[1.0, 0.3], [-0.4, 0.8]])


def mixed(alpha, vectors, count):
    draws = levy_stable.rvs(alpha, 1, size=(count, len(vectors)), random_state=generator(1))
    return (draws - np.tan(np.pi * alpha / 2)) @ vectors


def plane(alpha_prior, alpha):
    """The space of two masses in the plane, and the law of `mixed` in it."""
    model = SpectralModel(2, 2, {"alpha": alpha_prior, "mu1": Uniform(), "mu2": Uniform(), "scale": LogUniform()})
    return LoadingSpace(model), model.loadings(np.array([alpha]), PLANE[None], np.zeros((1, 2)))


def test_the_force_is_the_slope_of_the_log_density():
    space, law = plane(Uniform(0.3, 2), 1.4)
    target = UnmixingTarget(space, mixed(1.4, PLANE, 300))
    state = target.state_of(law)
    steps = 0.2 * target.metric_root(state).T
    rises = [target.log_density(target.moved(state, s)) - target.log_density(target.moved(state, -s)) for s in steps]
    assert_allclose(steps @ target.force(state), np.array(rises) / 2, atol=0.02)
    assert np.abs(rises).max() > 0.2


@pytest.mark.parametrize("jumps", [False, True])
def test_a_move_changes_the_log_density_by_the_posterior_and_its_jacobian(jumps):
    """That is what makes Metropolis's rule exact for it."""
    space, law = plane(Uniform(0.3, 2), 1.9)
    values = mixed(1.9, PLANE, 30)
    target = UnmixingTarget(space, values)
    likelihood = space.model.likelihood(values)

    def move(point):
        state = target.state_of(space.laws(point[None]))
        if jumps:
            return target.jumped(state, generator(1))
        return target.moved(state, np.array([-1.0, -0.5, 0.1, 0.2, 0.0, -0.4, 0.1]))

    start = space.points(law)[0]
    ends = np.vstack([space.points(target.law(move(start + step))) for step in 1e-6 * np.eye(8, 7, -1)])
    log_jacobian = np.linalg.slogdet((ends[1:] - ends[0]) / 1e-6)[1]
    both = np.array([start, ends[0]])
    before, after = space.log_prior(both) + likelihood.log_likelihood(space.laws(both))
    change = target.log_density(move(start)) - target.log_density(target.state_of(law))
    assert change == pytest.approx(after - before + log_jacobian, abs=0.02)


@pytest.mark.parametrize(("sweeps", "reaches"), [(40, True), (0, False)])
def test_turns_reach_the_reversed_masses_that_gaussian_data_allow(sweeps, reaches):
    """At α = 2 a law and its mirror image fit alike, so a column's β is as likely negative as positive."""
    space, law = plane(Fixed(2.0), 2.0)
    values = mixed(2.0, PLANE, 50)
    point = space.points(law)[0]
    base = StudentMixture.single(point, 0.01 * np.eye(space.size))
    bridge = RotatingPath(space, space.model.likelihood(values), base, point, rows=len(values), sweeps=sweeps)
    end = bridge.end(200, generator(2))
    beta = space.laws(end.points).project(np.array([0.0, 1.0]))[:, 1]
    assert (abs(end.weights @ (beta > 0) - 0.5) < 0.15) == reaches


@pytest.mark.slow
def test_four_masses_in_four_columns_are_found_by_the_chains():
    vectors = np.eye(4) + 0.4 * generator(4).normal(size=(4, 4))
    settings = {"sampler.particles": 80}
    fit = stablefit.fit(mixed(1.5, vectors, 500), family="spectral", masses=4, returns="none", settings=settings)
    summary = fit.summary()
    assert summary["method"] == "exact"
    assert summary["diagnostics"]["converged"]
    alpha = summary["parameters"]["alpha"]
    assert abs(alpha["mean"] - 1.5) < 3 * alpha["sd"] < 0.12

    angles = [figures["mean"] for name, figures in summary["parameters"].items() if name.startswith("phi")]
    cosines = unit_vectors(np.reshape(angles, (4, 3))) @ vectors.T / np.linalg.norm(vectors, axis=1)
    assert cosines.max(axis=0).min() > np.cos(0.1)
