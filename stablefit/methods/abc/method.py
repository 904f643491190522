"""Method `abc`: builds a likelihood-free estimator from the `summary` and `sampler` options.

The summary and the model decide which problem the sampler is given:

- the paper's summaries S1 to S6, or a user's function: `paper_problem.py`;
- the efficient summary, for one column: `order_problem.py`;
- the efficient summary, for several columns: `score_problem.py`;
- a user's simulator, or a learned summary: the sampler in `methods/simulation/`.
"""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from stablefit.errors import InputError
from stablefit.methods.abc.estimator import AbcEstimator, AbcProblem
from stablefit.methods.abc.order_problem import OrderProblem
from stablefit.methods.abc.paper_problem import PaperModel, PaperProblem, Pilot, ecf_pilot, likelihood_pilot
from stablefit.methods.abc.score_problem import ScoreProblem, default_tolerance
from stablefit.methods.abc.settings import sampler_settings, steps_for
from stablefit.methods.base import Estimator
from stablefit.methods.ecf.cautions import Cautioned, abc_cautions
from stablefit.methods.method import Method, Recipe, Recipes
from stablefit.methods.setup import SamplerOptions, Setup
from stablefit.methods.simulation.method import budgeted_abc
from stablefit.methods.simulation.problem import BuiltInProblem, SimulatorProblem, require_proper_priors
from stablefit.models.simulator.model import SimulatorModel
from stablefit.models.spec import ModelSpec
from stablefit.models.spectral.model import SpectralModel
from stablefit.models.stable_model import StableModel
from stablefit.models.standardising import Standardised
from stablefit.models.survey import require_few_columns
from stablefit.models.univariate.model import UnivariateModel
from stablefit.samplers.abc_smc.schedule import paper_schedule


def _for_one_column(setup: Setup[UnivariateModel], rng: np.random.Generator) -> Estimator:
    if setup.summary.learn:
        return budgeted_abc(BuiltInProblem.of(setup, rng), setup.sampler, rng)
    if not setup.summary.efficient:
        return _as_in_the_paper(setup, likelihood_pilot, rng)
    _require_adaptive_proposal(setup.sampler)
    data = Standardised.of(setup.values, setup.model, mirror=True)
    return _efficient(data, OrderProblem.build(data.values[:, 0], data.model, rng), setup.sampler)


def _for_masses(setup: Setup[SpectralModel], rng: np.random.Generator) -> Estimator:
    return _for_any_law(setup, rng) if setup.summary.efficient else _as_in_the_paper(setup, ecf_pilot, rng)


def _for_any_law(setup: Setup[StableModel], rng: np.random.Generator) -> Estimator:
    _require_adaptive_proposal(setup.sampler)
    data = Standardised.of(setup.values, setup.model)
    problem = ScoreProblem.build(data.values, data.model, setup.sampler.final_epsilon, rng)
    return Cautioned(_efficient(data, problem, setup.sampler), tuple(abc_cautions(data.values.shape[1])))


def _for_a_simulator(setup: Setup[SimulatorModel], rng: np.random.Generator) -> Estimator:
    return budgeted_abc(SimulatorProblem.of(setup, rng), setup.sampler, rng)


def _summary_was_chosen(setup: Setup) -> bool:
    return not setup.summary.efficient


class Abc(Method):
    name = "abc"
    description = "likelihood-free SMC"
    recipes: ClassVar[Recipes] = {
        UnivariateModel: Recipe(_for_one_column, _summary_was_chosen),
        SpectralModel: Recipe(_for_masses, _summary_was_chosen),
        StableModel: Recipe(_for_any_law),
        SimulatorModel: Recipe(_for_a_simulator, _summary_was_chosen),
    }

    def narrowed(self, spec: ModelSpec) -> ModelSpec:
        require_few_columns(spec.dimension, self.name)
        return spec


def _as_in_the_paper(setup: Setup[PaperModel], pilot: Pilot, rng: np.random.Generator) -> AbcEstimator:
    sampler = setup.sampler
    summary = setup.summary
    standardised = Standardised.of if setup.standardise else Standardised.unchanged
    data = standardised(setup.values, setup.model)
    require_proper_priors(data.model, summary)
    projections = summary.directions(data.values.shape[1], rng)
    problem = PaperProblem.build(data.values, data.model, summary, projections, pilot, sampler.adjust, rng)
    final_epsilon = sampler.final_epsilon or paper_schedule()[-1]
    settings = sampler_settings(sampler, final_epsilon)
    settings = replace(settings, steps=steps_for(sampler, data.model, problem.coordinates))
    return AbcEstimator(data, problem, settings, sampler.adjust)


def _efficient(data: Standardised, problem: AbcProblem, sampler: SamplerOptions) -> AbcEstimator:
    final_epsilon = sampler.final_epsilon or default_tolerance(len(problem.coordinates.lines))
    settings = replace(sampler_settings(sampler, final_epsilon), local_steps=True, truncates_weights=True)
    return AbcEstimator(data, problem, settings, sampler.adjust)


def _require_adaptive_proposal(sampler: SamplerOptions) -> None:
    if sampler.proposal != "adaptive":
        raise InputError("sampler.proposal must be adaptive with the efficient summary, which has its own coordinates")
