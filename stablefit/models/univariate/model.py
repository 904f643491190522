"""The univariate stable model: the laws of `family.py`, with sampler coordinates and a quantile-matching start."""

from dataclasses import dataclass

import numpy as np

from stablefit.laws.batches import Loadings
from stablefit.models.stable_model import StableModel
from stablefit.models.survey import Survey
from stablefit.models.univariate.family import UnivariateFamily
from stablefit.models.univariate.quantile_matching import quantile_estimates
from stablefit.models.univariate.space import UnivariateSpace


@dataclass(frozen=True)
class UnivariateModel(UnivariateFamily, StableModel):
    def space(self) -> UnivariateSpace:
        return UnivariateSpace(self)

    def starts(self, survey: Survey, rng: np.random.Generator) -> Loadings:
        estimate = UnivariateFamily().laws(quantile_estimates(survey.whitened.T))
        return estimate.rescaled(survey.centre, survey.axes[0])
