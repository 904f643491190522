"""The spectral and symmetric models: the laws of `family.py`, with coordinates, starting points and likelihoods."""

from dataclasses import dataclass
from math import inf
from typing import ClassVar

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.batches import Loadings
from stablefit.models.spectral.family import SpectralFamily
from stablefit.models.spectral.likelihood import ComponentLikelihood, ExtraMassLikelihood
from stablefit.models.spectral.space import LoadingSpace
from stablefit.models.spectral.starts import spectral_starts
from stablefit.models.stable_model import Likelihood, StableModel
from stablefit.models.survey import Survey


@dataclass(frozen=True)
class SpectralModel(SpectralFamily, StableModel):
    def space(self) -> LoadingSpace:
        return LoadingSpace(self)

    def starts(self, survey: Survey, rng: np.random.Generator) -> Loadings:
        return spectral_starts(self, survey, rng)

    @property
    def has_likelihood(self) -> bool:
        return self.masses - self.dimension in (0, 1)

    def likelihood(self, values: Array) -> Likelihood:
        if self.masses > self.dimension:
            return ExtraMassLikelihood(values)
        return ComponentLikelihood(values)


class SymmetricModel(SpectralModel):
    """Each weight is split evenly between a direction and its opposite."""

    family = "symmetric"
    mass_nouns = ("pair", "pairs")
    symmetric = True
    beta = 0.0
    extra_masses: ClassVar[dict[float, int]] = {2: 2, 4: 1, inf: 0}
