"""A family of stable laws, with the coordinates and the starts that samplers need. `ecf` and `abc` serve any."""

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
        """One value for each law."""


class StableModel(StableFamily):
    @abstractmethod
    def space(self) -> Space:
        """The coordinates in which samplers move."""

    @abstractmethod
    def starts(self, survey: Survey, rng: np.random.Generator) -> Laws:
        """Laws from which to search for the best one."""
