"""Methods `mle`, `mcculloch` and `grid`."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from stablefit.errors import InputError
from stablefit.methods.method import Method, OneColumnMethod, Recipe, Recipes
from stablefit.methods.point.estimator import PointEstimator
from stablefit.methods.point.grid import grid_estimate
from stablefit.methods.point.mcculloch import mcculloch
from stablefit.methods.point.mle import maximum_likelihood
from stablefit.methods.point.series import series_maximum_likelihood
from stablefit.methods.setup import SamplerOptions, Setup
from stablefit.models.base import Model
from stablefit.models.families import model_of, with_default_family
from stablefit.models.series.model import SeriesModel
from stablefit.models.spec import ModelSpec
from stablefit.models.spectral.model import SpectralModel
from stablefit.models.univariate.model import UnivariateModel


def _most_likely(setup: Setup[UnivariateModel], rng: np.random.Generator) -> PointEstimator:
    return PointEstimator(maximum_likelihood(setup.values[:, 0], setup.model))


def _most_likely_series(setup: Setup[SeriesModel], rng: np.random.Generator) -> PointEstimator:
    return PointEstimator(series_maximum_likelihood(setup.observations, setup.model))


def _from_quantiles(setup: Setup[UnivariateModel], rng: np.random.Generator) -> PointEstimator:
    return PointEstimator(mcculloch(setup.values[:, 0], setup.model, rng))


def _on_grid(setup: Setup[SpectralModel], rng: np.random.Generator) -> PointEstimator:
    model = setup.model
    defaults = {parameter.name: parameter.default_prior for parameter in model.parameters}
    if setup.summary.efficient and any(prior != defaults[name] for name, prior in model.priors.items()):
        raise InputError("method grid takes no prior and no fixed parameter; use method ecf instead")
    if model.symmetric or model.parameterization != "S1":
        raise InputError("method grid fits the spectral family in S1; use method ecf instead")
    return PointEstimator(grid_estimate(setup.values, model.masses, rng))


class MaximumLikelihood(OneColumnMethod):
    name = "mle"
    description = "maximum likelihood"
    recipes: ClassVar[Recipes] = {UnivariateModel: Recipe(_most_likely), SeriesModel: Recipe(_most_likely_series)}


class McCulloch(OneColumnMethod):
    name = "mcculloch"
    description = "quantile estimate"
    recipes: ClassVar[Recipes] = {UnivariateModel: Recipe(_from_quantiles)}


class Grid(Method):
    name = "grid"
    description = "projection estimate on a grid"
    recipes: ClassVar[Recipes] = {SpectralModel: Recipe(_on_grid)}
    counts_masses = True

    def narrowed(self, spec: ModelSpec) -> ModelSpec:
        if spec.dimension == 1:
            raise InputError("method grid needs several columns, but the data have one; leave it out")
        return with_default_family(spec)

    def models(self, spec: ModelSpec, sampler: SamplerOptions, rank: int) -> list[Model]:
        if spec.masses not in (None, sampler.directions):
            raise InputError("method grid has a mass in each of sampler.directions, so it takes no model.k (masses)")
        return [model_of(replace(spec, masses=sampler.directions))]
