"""A family of stable laws with sampler coordinates and starting points. Methods `ecf` and `abc` fit any of them."""

from abc import abstractmethod
from typing import Protocol

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.batches import Laws
from stablefit.models.space import Space
from stablefit.models.stable_family import StableFamily
from stablefit.models.survey import Survey


class Likelihood(Protocol):
    def log_likelihood(self, laws: Laws) -> Array:
        """The log likelihood of the data under each law of the batch."""


class StableModel(StableFamily):
    @abstractmethod
    def space(self) -> Space:
        """The coordinates in which samplers move."""

    @abstractmethod
    def starts(self, survey: Survey, rng: np.random.Generator) -> Laws:
        """Starting points for the search for the best-fitting law."""
