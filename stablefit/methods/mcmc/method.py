"""Methods `buckle` and `lombardi`."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from stablefit.methods.mcmc.buckle import buckle_chain
from stablefit.methods.mcmc.estimator import ChainEstimator
from stablefit.methods.mcmc.lombardi import lombardi_chain
from stablefit.methods.method import OneColumnMethod, Recipe, Recipes
from stablefit.methods.setup import SamplerOptions, Setup
from stablefit.models.univariate.model import UnivariateModel
from stablefit.samplers.mcmc.chains import Chain

# Four parameters, in about ten copies while the diagnostics rank and transform them.
_VALUES_PER_ITERATION = 40


def _recipe(chain: Callable[..., Chain]) -> Recipe:
    def build(setup: Setup[UnivariateModel], rng: np.random.Generator) -> ChainEstimator:
        sampler = setup.sampler
        x = setup.values[:, 0]
        return ChainEstimator(chain, x, setup.model, sampler.iterations, sampler.burn_in, sampler.max_seconds)

    return Recipe(build)


class _ChainMethod(OneColumnMethod):
    effort_key = "sampler.iterations"

    def values_kept(self, sampler: SamplerOptions) -> int:
        return _VALUES_PER_ITERATION * sampler.iterations


class Buckle(_ChainMethod):
    name = "buckle"
    description = "auxiliary-variable MCMC"
    recipes: ClassVar[Recipes] = {UnivariateModel: _recipe(buckle_chain)}


class Lombardi(_ChainMethod):
    name = "lombardi"
    description = "MCMC on the inverted characteristic function"
    recipes: ClassVar[Recipes] = {UnivariateModel: _recipe(lombardi_chain)}
