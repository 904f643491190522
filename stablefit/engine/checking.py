"""Chooses a fit's model check: of its residuals' law if it has one, or else of its summary statistics, or none."""

import numpy as np

from stablefit.analysis.check.check import predictive_check
from stablefit.analysis.check.record import Check
from stablefit.analysis.check.summaries import summary_check, unchecked
from stablefit.analysis.plausibility.scale import with_scale_check
from stablefit.arrays import generator, resample
from stablefit.config.experiment import Experiment
from stablefit.methods.base import CHECK_STREAM
from stablefit.methods.simulation.estimator import DEFAULT_BUDGET
from stablefit.methods.simulation.problem import SimulatorProblem, Tally
from stablefit.models.base import Model
from stablefit.store.results import Draws

# The check of a summary simulates this fraction of the fit's budget, within the limits below, on top of that budget.
_BUDGET_SHARE = 0.01
_SIMULATIONS = (200, 1000)


def checked(experiment: Experiment, model: Model, draws: Draws) -> Check:
    rng = generator(experiment.config.seed, CHECK_STREAM)
    if model.has_residual_laws:
        posterior = model, draws.rows, draws.weights, experiment.observations
        return with_scale_check(predictive_check(*posterior, rng), *posterior)
    setup = experiment.setup
    if setup.summary.efficient:
        return unchecked("the config names no summary")
    problem = SimulatorProblem.of(setup, rng)
    count = int(np.clip(_BUDGET_SHARE * (experiment.config.sampler.max_simulations or DEFAULT_BUDGET), *_SIMULATIONS))
    simulated = problem.statistics(draws.rows[resample(draws.weights, count, rng)], rng, Tally())
    return summary_check(problem.observed, simulated, setup.summary.label)
