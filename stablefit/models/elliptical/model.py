"""The elliptical (sub-Gaussian) model."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.batches import Ellipses, Laws
from stablefit.models.base import Model, Units
from stablefit.models.priors import Prior


def elliptical_names(dimension: int) -> tuple[str, ...]:
    axes = range(1, dimension + 1)
    correlations = (f"rho{first}_{second}" for first, second in combinations(axes, 2))
    return ("alpha", *(f"gamma{axis}" for axis in axes), *correlations, *(f"mu{axis}" for axis in axes))


@dataclass(frozen=True)
class EllipticalModel(Model):
    """Rows are α, each column's own γ, the shape matrix's correlations and the location.

    α and the location have priors of their own. The shape matrix is uniform given its trace, whose prior is 1/trace.
    """

    dimension: int
    priors: dict[str, Prior]
    parameterization: str = "S1"

    @property
    def family(self) -> str:
        return "elliptical"

    @cached_property
    def names(self) -> tuple[str, ...]:
        return elliptical_names(self.dimension)

    def laws(self, rows: Array) -> Ellipses:
        size = self.dimension
        first, second = np.triu_indices(size, 1)
        # The small addition keeps a correlation that rounds to ±1 within reach of the factorisation.
        correlation = np.tile(np.eye(size) * (1 + 1e-13), (len(rows), 1, 1))
        correlation[:, first, second] = correlation[:, second, first] = rows[:, 1 + size : -size]
        return Ellipses(rows[:, 0], rows[:, 1 : 1 + size, None] * np.linalg.cholesky(correlation), rows[:, -size:])

    def rows(self, laws: Laws) -> Array:
        assert isinstance(laws, Ellipses)
        gamma = np.hypot.reduce(laws.factors, axis=2)
        unit = laws.factors / gamma[:, :, None]
        first, second = np.triu_indices(self.dimension, 1)
        return np.column_stack([laws.alpha, gamma, (unit @ unit.swapaxes(1, 2))[:, first, second], laws.centre])

    def standardised(self, units: Units) -> "EllipticalModel":
        locations = zip(self.names[-self.dimension :], units.centre, units.spread, strict=True)
        priors = {name: self.priors[name].standardised(centre, spread) for name, centre, spread in locations}
        return replace(self, priors={**self.priors, **priors})
