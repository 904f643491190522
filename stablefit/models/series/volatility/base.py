"""What a volatility offers: the scale γ_t of each period, from the errors e_1, ..., e_(t-1) before it.

A subclass needs a `name`, a `description`, its `parameters`, `next_scale` and `starts`. The rest follows from those.
Coefficients have shape (m, k): a row of the k parameters for each of m models.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from stablefit.arrays import Array
from stablefit.models.parameters import Parameter
from stablefit.models.series.part import Moments, Part

# The first scale comes from this many errors: about as many as a typical memory spans.
START_ROWS = 21


class Volatility(Part, ABC):
    name: ClassVar[str]
    """Its name in configs and results."""
    description: ClassVar[str]
    """For a heading, such as "GARCH volatility"."""
    varies: ClassVar[bool] = True
    """Whether the scale changes from period to period."""
    least_rows: ClassVar[int] = START_ROWS

    @abstractmethod
    def next_scale(self, coefficients: Array, errors: Array, scales: Array) -> Array:
        """One step of the recursion: γ_(t+1) from e_t and γ_t, which have a row for each row of coefficients.

        The result must be positive even if both are zero, since a simulation starts there. No other state is kept.
        """

    @abstractmethod
    def starts(self, spread: float) -> Array:
        """Rows of coefficients from which to search, for errors whose median size is `spread`."""

    def derived(self, coefficients: Array, moments: Moments) -> dict[Parameter, Array]:
        """Quantities that are easier to read than the coefficients, for innovations with these moments."""
        return {}

    def least_scale(self, coefficients: Array) -> Array:
        """The scale after a period with no error and no scale, of shape (m, 1). A simulation starts from it."""
        zeros = np.zeros((len(coefficients), 1))
        return self.next_scale(coefficients, zeros, zeros)

    def first_scale(self, coefficients: Array, errors: Array, typical_size: Array) -> Array:
        """The median size of the first errors, over the `typical_size` of an error whose scale is 1: (m,)."""
        middle = START_ROWS // 2
        median = np.partition(np.abs(errors[:, :START_ROWS]), middle, axis=1)[:, middle]
        return np.maximum(median / typical_size, self.least_scale(coefficients)[:, 0])

    def scales(self, coefficients: Array, errors: Array, typical_size: Array) -> Array:
        """γ_t at each of the (m, n) errors, and then in the period after the last: (m, n + 1)."""
        scales = [self.first_scale(coefficients, errors, typical_size)[:, None]]
        for period in errors.T:
            scales.append(self.next_scale(coefficients, period[:, None], scales[-1]))
        return np.hstack(scales)

    def simulated_scales(self, coefficients: Array, z: Array, first: float) -> Array:
        """γ_t on the path whose errors are γ_t z_t, for a single row of coefficients."""
        scales = [np.full((1, 1), first)]
        for innovation in z[:-1]:
            scales.append(self.next_scale(coefficients[None], innovation * scales[-1], scales[-1]))
        return np.ravel(scales)
