"""The base class of methods: a method's name, the models that it supports, and how to build its estimator.

One instance of each method is listed in `table.METHODS`.
"""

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
    """How a method fits one class of model."""

    build: Callable[[Setup[Any], np.random.Generator], Estimator]
    """Builds the estimator, doing all the set-up. It may raise `InputError` for unsuitable data or priors."""
    automatic: Callable[[Setup[Any]], bool] = lambda setup: False
    """Whether method `auto` may choose this recipe, because it suits these data and takes only seconds."""


Recipes = Mapping[type, Recipe]


class Method:
    name: ClassVar[str]
    description: ClassVar[str]
    recipes: ClassVar[Recipes]
    """The recipe for each supported class of model. A subclass inherits its nearest ancestor's recipe."""
    effort_key: ClassVar[str] = "sampler.particles"
    """The config key to raise when its answer is noisy."""
    counts_masses: ClassVar[bool] = False
    """Whether the method chooses the number of spectral masses itself, so that a config may leave it out."""
    compares_statistics: ClassVar[bool] = False
    """Whether it needs a summary such as S1 or a function, and so cannot use the efficient one."""
    oldest_format: ClassVar[int] = 1
    """The oldest format of results folder that can hold this method's results."""

    def recipe(self, model: Model) -> Recipe | None:
        return next((self.recipes[kind] for kind in type(model).__mro__ if kind in self.recipes), None)

    def narrowed(self, spec: ModelSpec) -> ModelSpec:
        """The spec, with any open choice that this method depends on filled in. Raises `InputError` if unsuitable."""
        return spec

    def models(self, spec: ModelSpec, sampler: SamplerOptions, rank: int) -> list[Model]:
        """The model to fit, or those among which to choose, for data that span `rank` dimensions."""
        return candidate_models(spec, rank)

    def sampler_defaults(self, max_simulations: int | None) -> dict[str, Any]:
        """The `sampler` keys for which this method has its own defaults."""
        return {}

    def values_kept(self, sampler: SamplerOptions) -> int | None:
        """How many numbers a replicate holds in memory, or None if the number of particles determines that."""
        return None


class OneColumnMethod(Method):
    def narrowed(self, spec: ModelSpec) -> ModelSpec:
        if spec.dimension > 1:
            raise InputError(
                f"method {self.name} fits one column, but the data have {spec.dimension}; choose one with --column"
            )
        return spec
