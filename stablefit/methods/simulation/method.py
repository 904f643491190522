"""Methods `rejection`, `synthetic` and a user's own, and the form that `abc` takes beside them."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isqrt
from typing import Any, ClassVar

import numpy as np

from stablefit.errors import InputError
from stablefit.methods.base import Estimator
from stablefit.methods.method import Method, Recipe, Recipes
from stablefit.methods.setup import SamplerOptions, Setup
from stablefit.methods.simulation.adaptive import AdaptiveAbc
from stablefit.methods.simulation.estimator import DEFAULT_BUDGET, simulation_budget
from stablefit.methods.simulation.problem import BuiltInProblem, Problem, SimulatorProblem
from stablefit.methods.simulation.rejection import RejectionSampler
from stablefit.methods.simulation.scheduled import ScheduledAbc, sets_own_schedule
from stablefit.methods.simulation.synthetic import SyntheticSampler
from stablefit.methods.simulation.user_method import MethodFunction, UserEstimator
from stablefit.models.base import Model
from stablefit.models.simulator.model import SimulatorModel
from stablefit.models.spectral.model import SpectralModel
from stablefit.models.univariate.model import UnivariateModel

Builder = Callable[[Problem, SamplerOptions, np.random.Generator], Estimator]

_PROBLEMS: dict[type, Callable[[Setup[Any], np.random.Generator], Problem]] = {
    UnivariateModel: BuiltInProblem.of,
    SpectralModel: BuiltInProblem.of,
    SimulatorModel: SimulatorProblem.of,
}
# Rejection keeps √N of N simulations, within these limits, so that its tolerance shrinks as the budget grows.
_KEPT_DRAWS = (100, 2000)


def _recipes(build: Builder, *models: type) -> Recipes:
    def recipe(model: type) -> Recipe:
        return Recipe(lambda setup, rng: build(_PROBLEMS[model](setup, rng), setup.sampler, rng))

    return {model: recipe(model) for model in models}


def budgeted_abc(problem: Problem, sampler: SamplerOptions, rng: np.random.Generator) -> Estimator:
    if sets_own_schedule(sampler):
        return ScheduledAbc.build(problem, sampler, rng)
    return AdaptiveAbc(problem, sampler, simulation_budget(problem, sampler))


def _rejection(problem: Problem, sampler: SamplerOptions, rng: np.random.Generator) -> Estimator:
    budget = simulation_budget(problem, sampler)
    if sampler.particles >= budget:
        raise InputError(
            f"method rejection would keep all its {budget:,} simulations, and so return the prior; "
            "lower sampler.particles, or raise sampler.max_simulations"
        )
    return RejectionSampler(problem, sampler, budget)


def _synthetic(problem: Problem, sampler: SamplerOptions, rng: np.random.Generator) -> Estimator:
    return SyntheticSampler.build(problem, sampler)


class _SimulationMethod(Method):
    compares_statistics = True
    oldest_format = 3


class Rejection(_SimulationMethod):
    name = "rejection"
    description = "rejection ABC"
    recipes: ClassVar[Recipes] = _recipes(_rejection, *_PROBLEMS)

    def sampler_defaults(self, max_simulations: int | None) -> dict[str, Any]:
        kept = np.clip(isqrt(max_simulations or DEFAULT_BUDGET), *_KEPT_DRAWS)
        return {"particles": int(kept), "adjust": False}


class Synthetic(_SimulationMethod):
    name = "synthetic"
    description = "Bayesian synthetic likelihood"
    # Its pilot needs independent priors and parameters with fixed labels, which spectral masses lack.
    recipes: ClassVar[Recipes] = _recipes(_synthetic, UnivariateModel, SimulatorModel)


@dataclass(frozen=True)
class UserMethod(_SimulationMethod):
    """It is not in the table `METHODS`, since a config names it by its function."""

    name = "function"
    description = "a plugin's own"

    function: MethodFunction | None = None
    """None where only results are read."""

    def recipe(self, model: Model) -> Recipe | None:
        recipes = _recipes(self._estimator, *_PROBLEMS)
        return next((recipes[kind] for kind in type(model).__mro__ if kind in recipes), None)

    def _estimator(self, problem: Problem, sampler: SamplerOptions, rng: np.random.Generator) -> Estimator:
        assert self.function is not None
        return UserEstimator(problem, sampler, self.function)
