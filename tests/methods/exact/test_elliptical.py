"""The exact elliptical posterior, through the engine's interface."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import stablefit
from stablefit.arrays import generator
from stablefit.config.sampler_section import EFFICIENT_SAMPLER, SamplerConfig
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.methods.base import Task
from stablefit.methods.exact.elliptical.recipe import RECIPE
from stablefit.methods.setup import Setup
from stablefit.models.elliptical.model import EllipticalModel
from stablefit.models.priors import Fixed, Uniform


def cauchy_sample(count, dimension):
    shape = 0.4 + 0.6 * np.eye(dimension)
    return stats.multivariate_t(np.arange(dimension), shape, df=1).rvs(count, random_state=1)


def setup_for(values, alpha=None, **sampler):
    dimension = values.shape[1]
    priors = {"alpha": alpha or Uniform(0.3, 2)} | {f"mu{axis + 1}": Uniform() for axis in range(dimension)}
    options = SamplerConfig(**sampler).options(EFFICIENT_SAMPLER)
    observations = Observations(values, tuple(map(str, range(dimension))), "", (), "none")
    return Setup(observations, EllipticalModel(dimension, priors), options, None, True, 1)


def outcome_of(setup):
    estimator = RECIPE.build(setup, generator(1))
    return estimator.combine([estimator.run(Task(1, 1))])


def test_auto_fits_a_wide_cauchy_sample_exactly():
    fit = stablefit.fit(cauchy_sample(200, 21), returns="none", settings={"sampler.particles": 200})
    summary = fit.summary()
    assert (summary["family"], summary["method"]) == ("elliptical", "exact")
    assert summary["diagnostics"]["converged"]
    for name, truth in {"alpha": 1, "gamma21": 1, "rho3_17": 0.4, "mu9": 8}.items():
        figures = summary["parameters"][name]
        assert abs(figures["mean"] - truth) < 3 * figures["sd"] < 0.4


def test_gaussian_scales_and_locations_get_their_classical_intervals_even_with_few_rows():
    values = generator(1).normal(size=(20, 10)) * np.geomspace(1e-100, 1e100, 10)
    setup = setup_for(values, Fixed(2.0), particles=800)
    rows = outcome_of(setup).replicates[0].rows
    sds = values.std(axis=0, ddof=1)
    chi_squares = 19 * sds**2 / (2 * setup.model.scales(rows) ** 2)
    t_scores = (setup.model.locations(rows) - values.mean(axis=0)) / sds * np.sqrt(20)
    # Jeffreys's prior alone would give 10 degrees of freedom.
    assert_allclose(chi_squares.mean(), 19, rtol=0.05)
    assert_allclose(t_scores.std(), stats.t(19).std(), rtol=0.06)


class SavedAt:
    """A checkpoint that keeps the state of one sweep."""

    def __init__(self, sweep):
        self.left, self.record = sweep, None

    def load(self):
        return self.record

    def offer(self, state):
        self.left -= 1
        if self.left == 0:
            self.record = {name: array.copy() for name, array in state().items()}


def test_a_resumed_run_gives_the_draws_of_an_unbroken_one():
    estimator = RECIPE.build(setup_for(cauchy_sample(60, 3), particles=40, max_simulations=140), generator(1))
    first, resumed = [], []
    task = Task(1, 1, first.append, SavedAt(25))
    unbroken = estimator.run(task)
    for name, array in estimator.run(replace(task, report=resumed.append)).items():
        assert_array_equal(array, unbroken[name])
    assert resumed == first[25:]
    assert 0 < first[0] < first[-1] < 1


def test_a_spent_budget_is_reported():
    outcome = outcome_of(setup_for(cauchy_sample(100, 4), max_simulations=8))
    assert (outcome.converged, outcome.stop) == (False, "simulation budget spent")


def test_too_few_rows_for_the_columns_are_refused():
    with pytest.raises(InputError, match="100 columns needs at least 110 rows, but the data have 105"):
        RECIPE.build(setup_for(cauchy_sample(105, 100)), generator(1))


def test_repeated_rows_that_leave_no_posterior_are_refused():
    setup = setup_for(np.repeat(cauchy_sample(20, 10), 5, axis=0))
    assert not RECIPE.automatic(setup)
    with pytest.raises(InputError, match="5 rows are identical"):
        RECIPE.build(setup, generator(1))


def test_tempered_tails_are_refused_for_a_row_that_they_cannot_reach():
    values = cauchy_sample(60, 3)
    values[5, 0] = 1e12
    with pytest.raises(InputError, match="about 1e12 scales from the centre"):
        stablefit.fit(values, returns="none", tails="tempered")


def test_tempered_tails_win_on_normal_inverse_gaussian_data():
    mixing = stats.invgauss(1.0, scale=0.5).rvs((200, 1), random_state=1)
    values = np.sqrt(2 * mixing) * generator(2).normal(size=(200, 8))
    fit = stablefit.fit(values, returns="none", tails="tempered", fix={"alpha": 1}, settings={"sampler.particles": 100})
    evidence = fit.summary()["tail_evidence"]
    assert evidence["log_bayes_factor"] > 10 > 1 > evidence["error"]
    assert fit.draws["theta"].min() < 1 < fit.draws["theta"].max() < 5
    assert_array_equal(fit.project(np.ones(8)).draws["theta"], fit.draws["theta"])
