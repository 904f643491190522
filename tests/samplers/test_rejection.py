"""A toy with a closed form: θ ~ N(0, 1) and one summary s ~ N(θ, 1), observed at 3.

With a Gaussian kernel of width ε the likelihood-free posterior is that of a normal likelihood of variance 1 + ε².
"""

from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from stablefit.arrays import generator
from stablefit.samplers.abc_smc.proposal import Coordinates, Mixture, Steps
from stablefit.samplers.abc_smc.rejection import Settings, populations
from stablefit.samplers.abc_smc.schedule import paper_schedule
from stablefit.samplers.adjustment import adjusted
from stablefit.samplers.stopping import Budget, BudgetSpentError, EssRule

OBSERVED = 3.0
FIXED = Settings(particles=2000, schedule=(10, 3, 1.5, 0.8, 0.5), steps=Steps(np.eye(1), np.zeros(0), 0))
ADAPTIVE = Settings(particles=2000, final_epsilon=0.5)


class Toy:
    coordinates, starts_from_prior, values_per_simulation = Coordinates((0,)), True, 1

    def start(self, count, rng):
        return rng.normal(size=(count, 1))

    def log_prior(self, points):
        return -0.5 * points[:, 0] ** 2

    def simulate(self, points, rng):
        residuals = points + rng.normal(size=points.shape) - OBSERVED
        return residuals[:, 0] ** 2, residuals


def run(problem, settings, budget=None, last=None):
    return populations(problem, settings, partial(generator, 1), budget or Budget(), last)


def matches(values, weights, epsilon):
    variance = 1 / (1 + 1 / (1 + epsilon**2))
    scores = (values - OBSERVED * variance / (1 + epsilon**2)) / np.sqrt(variance)
    error = np.sqrt(weights @ weights)
    return abs(weights @ scores) < 4 * error and abs(weights @ scores**2 - 1) < 4 * np.sqrt(2) * error


def ends_at_the_closed_form(problem, settings):
    *_, last = run(problem, settings)
    assert last.epsilon == 0.5
    return matches(last.points[:, 0], last.weights, 0.5)


@pytest.mark.parametrize("settings", [FIXED, ADAPTIVE, replace(FIXED, draws=5), replace(FIXED, rejection_quantile=0)])
def test_the_sampler_matches_the_closed_form(settings):
    assert ends_at_the_closed_form(Toy(), settings)


def test_it_does_not_without_the_prior_in_the_weights(monkeypatch):
    monkeypatch.setattr(Toy, "log_prior", lambda self, points: np.zeros(len(points)))
    assert not ends_at_the_closed_form(Toy(), FIXED)


def test_it_does_not_without_the_proposal_in_the_weights(monkeypatch):
    monkeypatch.setattr(Mixture, "log_density", lambda self, points, parents, ceilings: np.zeros(len(points)))
    assert not ends_at_the_closed_form(Toy(), FIXED)


def test_failed_simulations_are_counted_and_get_no_weight():
    class Failing(Toy):
        def simulate(self, points, rng):
            distances, residuals = super().simulate(points, rng)
            return np.where(rng.random(len(points)) < 0.3, np.nan, distances), residuals

    *_, last = run(Failing(), FIXED)
    assert last.failures / last.simulations == pytest.approx(0.3, abs=0.02)
    assert matches(last.points[:, 0], last.weights, 0.5)


def test_reweighting_and_adjustment_reach_smaller_tolerances():
    *_, last = run(Toy(), replace(FIXED, schedule=(10, 3, 1.5)))
    assert matches(last.points[:, 0], last.tightened(1).weights, 1)
    moved = adjusted(last.points, last.outputs, last.weights, np.array([-np.inf]), np.array([np.inf]))
    assert matches(moved[:, 0], last.weights, 0)
    assert not matches(last.points[:, 0], last.weights, 0)


def test_adjustment_stays_inside_bounds():
    rng = generator(1)
    points = rng.uniform(size=(500, 2))
    moved = adjusted(
        points, points + rng.normal(2, 0.3, (500, 2)), np.full(500, 0.002), np.zeros(2), np.array([1, np.inf])
    )
    assert moved.min() >= 0 and moved[:, 0].max() <= 1


def test_a_resumed_run_repeats_the_unbroken_one():
    *_, middle = islice(run(Toy(), ADAPTIVE), 2)
    *_, resumed = run(Toy(), ADAPTIVE, Budget(used=middle.simulations), middle)
    *_, unbroken = run(Toy(), ADAPTIVE)
    assert resumed.stage > 2 and resumed.simulations == unbroken.simulations
    assert_array_equal(resumed.points, unbroken.points)


@pytest.mark.parametrize(("budget", "name"), [({"simulations": 2500}, "simulation"), ({"seconds": 0}, "time")])
def test_a_budget_holds_within_a_stage(budget, name):
    budget = Budget(**budget)
    stages = run(Toy(), FIXED, budget)
    next(stages)
    with pytest.raises(BudgetSpentError, match=name):
        next(stages)
    assert budget.used <= 2500


def test_the_papers_schedule():
    schedule = paper_schedule()
    assert len(schedule) == 449 and (np.diff(schedule) < 0).all()
    assert {1000, 900, 100, 99, 10, 9.5, 5, 4.95, 3, 2.99, 0.01} <= set(schedule)


def test_the_stopping_rule_outlasts_the_early_dip_and_sees_the_collapse():
    rule = EssRule()
    shares = [0.9] * 3 + [0.1] * 30 + [0.25] * 12 + [0.1] * 8 + [0.8] * 10 + [0.1, 0.3] + [0.1] * 5
    assert [end for end in range(1, len(shares) + 1) if rule.collapsed(shares[:end])] == [len(shares)]
    assert rule.last_healthy(shares) == (len(shares) - 6, True)


def test_a_sampler_that_never_settles_is_stopped_and_known():
    shares = [0.9, 0.1, 0.3] + [0.001] * 20
    assert EssRule().collapsed(shares)
    assert EssRule().last_healthy(shares) == (2, False)
