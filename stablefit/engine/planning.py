"""Choosing the model and the method for an experiment, and building the estimator."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from stablefit.arrays import generator
from stablefit.config.experiment import Experiment
from stablefit.methods.base import SETUP_STREAM, Estimator
from stablefit.methods.choice import Candidate, choose_model
from stablefit.methods.method import Method
from stablefit.methods.table import automatic_method, recipe_for
from stablefit.models.base import Model
from stablefit.models.families import candidate_models
from stablefit.models.survey import data_rank


@dataclass(frozen=True)
class Plan:
    method: Method
    model: Model
    estimator: Estimator
    candidates: list[Candidate]
    """Empty unless the model was chosen from several."""


def make_plan(experiment: Experiment, note: Callable[[str], None]) -> Plan:
    setup = experiment.setup
    rng = generator(experiment.config.seed, SETUP_STREAM)
    models = _models(experiment)
    model = models[0]
    candidates: list[Candidate] = []
    if len(models) > 1:
        note(f"weighing {len(models)} models; --family and --masses skip this")
        model, candidates = choose_model(setup.values, models, rng)
    setup = replace(setup, model=model)
    method = experiment.method or automatic_method(setup)
    return Plan(method, model, recipe_for(method, model).build(setup, rng), candidates)


def _models(experiment: Experiment) -> list[Model]:
    rank = data_rank(experiment.setup.values)
    if experiment.method:
        return experiment.method.models(experiment.spec, experiment.setup.sampler, rank)
    return candidate_models(experiment.spec, rank)
