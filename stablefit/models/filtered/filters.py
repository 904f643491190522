"""A volatility filter for each column: x_t = delta + γ_t z_t, with the GARCH recursion of a single series."""

from dataclasses import dataclass, replace

import numpy as np

from stablefit.arrays import Array
from stablefit.models.parameters import DELTA, Accepts, Parameter
from stablefit.models.series.volatility.garch import Garch

FILTER_PARAMETERS = (*Garch.parameters, DELTA)
# The median of |z| for a standard symmetric stable law, to within 5% from α = 1 to 2.
_TYPICAL_SIZE = 1.0


def filter_parameters(dimension: int) -> tuple[Parameter, ...]:
    """omega1, omega2 and so on, then each column's rise, fall, memory and delta."""
    kinds = [replace(kind, default_prior=None, accepts=Accepts.NOTHING) for kind in FILTER_PARAMETERS]
    return tuple(kind.of_columns(column) for kind in kinds for column in range(dimension))


@dataclass(frozen=True)
class Filters:
    table: Array
    """A row of `FILTER_PARAMETERS` for each column."""

    @classmethod
    def of(cls, flat: Array) -> "Filters":
        """From values in the order of `filter_parameters`."""
        return cls(flat.reshape(len(FILTER_PARAMETERS), -1).T)

    @property
    def flat(self) -> Array:
        return self.table.T.ravel()

    @property
    def centres(self) -> Array:
        return self.table[:, -1]

    def scales(self, values: Array) -> Array:
        """Each column's γ_t at each of the (n, d) values, and then in the next period: (n + 1, d)."""
        errors = (values - self.centres).T
        return Garch().scales(self.table[:, :-1], errors, np.array(_TYPICAL_SIZE)).T

    def residuals(self, values: Array) -> Array:
        return (values - self.centres) / self.scales(values)[:-1]

    def paths(self, first_scales: Array, residuals: Array) -> Array:
        """The values that these residuals give, from one scale for each column. Both have shape (periods, paths, d)."""
        # The recursion takes a row for each column, and is fastest when each row is contiguous.
        errors = np.ascontiguousarray(residuals.swapaxes(1, 2))
        scales = first_scales[:, None]
        for period in errors:
            period *= scales
            scales = Garch().next_scale(self.table[:, :-1], period, scales)
        errors += self.centres[:, None]
        return errors.swapaxes(1, 2)
