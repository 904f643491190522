"""Method `exact`, the posterior under the likelihood itself: the table of samplers for each family of models."""

from dataclasses import replace
from typing import ClassVar

from stablefit.methods.exact import one_column, series, simulator, spectral
from stablefit.methods.exact.elliptical import recipe as elliptical
from stablefit.methods.exact.factor import recipe as factor
from stablefit.methods.method import Method, Recipes
from stablefit.models.elliptical.family import EllipticalFamily
from stablefit.models.factor.model import FactorModel
from stablefit.models.families import family_of, with_default_family
from stablefit.models.series.model import SeriesModel
from stablefit.models.simulator.model import SimulatorModel
from stablefit.models.spec import ModelSpec
from stablefit.models.spectral.model import SpectralModel
from stablefit.models.univariate.model import UnivariateModel


class Exact(Method):
    name = "exact"
    description = "exact-likelihood posterior"
    recipes: ClassVar[Recipes] = {
        UnivariateModel: one_column.RECIPE,
        SeriesModel: series.RECIPE,
        SimulatorModel: simulator.RECIPE,
        SpectralModel: spectral.RECIPE,
        EllipticalFamily: elliptical.RECIPE,
        FactorModel: factor.RECIPE,
    }

    def narrowed(self, spec: ModelSpec) -> ModelSpec:
        """Default to as many masses as columns. Most other numbers have no likelihood, so models are not compared."""
        spec = with_default_family(spec)
        if spec.masses is None and family_of(spec).mass_nouns:
            return replace(spec, masses=spec.dimension)
        return spec
