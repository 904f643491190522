"""Choosing the model and the method for an experiment, and building the estimator."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from stablefit.arrays import generator
from stablefit.config.experiment import Experiment
from stablefit.methods.base import SETUP_STREAM, Estimator
from stablefit.methods.choice import Candidate, choose_model
from stablefit.methods.method import Method
from stablefit.methods.setup import Setup
from stablefit.methods.table import automatic_method, recipe_for
from stablefit.methods.two_steps import FirstStep, TwoStepEstimator
from stablefit.models.base import Model
from stablefit.models.families import candidate_models
from stablefit.models.filtered.model import FilteredModel
from stablefit.models.survey import data_rank


@dataclass(frozen=True)
class Plan:
    method: Method
    model: Model
    estimator: Estimator
    candidates: list[Candidate]
    """The models that were compared, with their probabilities. Empty if there was no model choice."""


def make_plan(experiment: Experiment, note: Callable[[str], None]) -> Plan:
    if not experiment.spec.in_two_steps:
        return _plan(experiment, experiment.setup, note)
    first = FirstStep.of(experiment.observations)
    second = _plan(experiment, replace(experiment.setup, observations=first.residuals(experiment.observations)), note)
    return replace(second, model=FilteredModel(second.model), estimator=TwoStepEstimator(first, second.estimator))


def _plan(experiment: Experiment, setup: Setup, note: Callable[[str], None]) -> Plan:
    rng = generator(experiment.config.seed, SETUP_STREAM)
    models = [setup.model] if experiment.spec.simulator else _models(experiment, data_rank(setup.values))
    model = models[0]
    candidates: list[Candidate] = []
    if len(models) > 1:
        note(f"weighing {len(models)} models; --family and --masses skip this")
        model, candidates = choose_model(setup.values, models, rng)
    setup = replace(setup, model=model)
    method = experiment.method or automatic_method(setup)
    return Plan(method, model, recipe_for(method, model).build(setup, rng), candidates)


def _models(experiment: Experiment, rank: int) -> list[Model]:
    spec = experiment.spec.last_step
    if experiment.method:
        return experiment.method.models(spec, experiment.setup.sampler, rank)
    return candidate_models(spec, rank)
