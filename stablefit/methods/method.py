"""What every method says of itself. An instance stands in the table `METHODS`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from stablefit.errors import InputError
from stablefit.methods.base import Estimator
from stablefit.methods.setup import SamplerOptions, Setup
from stablefit.models.base import Model
from stablefit.models.families import candidate_models
from stablefit.models.spec import ModelSpec


@dataclass(frozen=True)
class Recipe:
    """How a method serves one kind of model."""

    build: Callable[[Setup[Any], np.random.Generator], Estimator]
    """Does all the set-up. It may still refuse these data or these priors."""
    automatic: Callable[[Setup[Any]], bool] = lambda setup: False
    """Whether `auto` may choose it: it is right for these data, and answers in seconds."""


Recipes = Mapping[type, Recipe]


class Method:
    name: ClassVar[str]
    description: ClassVar[str]
    recipes: ClassVar[Recipes]
    """What it supports. A model takes the recipe of its nearest class."""
    effort_key: ClassVar[str] = "sampler.particles"
    """The config key to raise when its answer is noisy."""
    counts_masses: ClassVar[bool] = False
    """Whether `models` settles the number of masses, so that a config need not."""
    compares_statistics: ClassVar[bool] = False
    """Whether it needs a summary such as S1 or a function, and so cannot use the efficient one."""
    oldest_format: ClassVar[int] = 1
    """The first results format whose readers know it."""

    def recipe(self, model: Model) -> Recipe | None:
        return next((self.recipes[kind] for kind in type(model).__mro__ if kind in self.recipes), None)

    def narrowed(self, spec: ModelSpec) -> ModelSpec:
        """The spec with what it leaves open settled, where this method needs that. It may refuse the spec."""
        return spec

    def models(self, spec: ModelSpec, sampler: SamplerOptions, rank: int) -> list[Model]:
        """The model to fit, or those among which to choose, for data that span `rank` dimensions."""
        return candidate_models(spec, rank)

    def sampler_defaults(self, max_simulations: int | None) -> dict[str, Any]:
        """Those of its `sampler` keys whose defaults are not the usual ones."""
        return {}

    def values_kept(self, sampler: SamplerOptions) -> int | None:
        """How many numbers a replicate holds in memory, if `effort_key` sets that and the particles do not."""
        return None


class OneColumnMethod(Method):
    def narrowed(self, spec: ModelSpec) -> ModelSpec:
        if spec.dimension > 1:
            raise InputError(
                f"method {self.name} fits one column, but the data have {spec.dimension}; choose one with --column"
            )
        return spec
