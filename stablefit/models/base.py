"""What every model offers. A row holds one value for each of `names`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.batches import Laws
from stablefit.models.priors import Fixed, Prior


@dataclass(frozen=True)
class Units:
    """Data in the user's units are centre + spread · standardised data, column by column."""

    centre: Array
    spread: Array


class Model(ABC):
    priors: dict[str, Prior]
    parameterization: str

    @property
    @abstractmethod
    def family(self) -> str: ...

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]: ...

    @abstractmethod
    def laws(self, rows: Array) -> Laws: ...

    @abstractmethod
    def rows(self, laws: Laws) -> Array:
        """The inverse of `laws`."""

    @abstractmethod
    def standardised(self, units: Units) -> "Model":
        """The same model for standardised data."""

    def restored(self, rows: Array, units: Units) -> Array:
        """Rows for standardised data, in the user's units."""
        return self.with_fixed(self.rows(self.laws(rows).rescaled(units.centre, units.spread)))

    @property
    def fixed(self) -> dict[int, float]:
        """The value of each fixed column."""
        priors = (self.priors.get(name) for name in self.names)
        return {column: prior.value for column, prior in enumerate(priors) if isinstance(prior, Fixed)}

    @property
    def free(self) -> list[int]:
        fixed = self.fixed
        return [column for column in range(len(self.names)) if column not in fixed]

    def with_fixed(self, rows: Array) -> Array:
        """A copy in which the fixed columns hold their values exactly."""
        rows = rows.copy()
        for column, value in self.fixed.items():
            rows[..., column] = value
        return rows

    def centre_of(self, rows: Array, weights: Array) -> Array:
        """The MMSE estimate of aligned rows. A constant column keeps its exact value."""
        return rows[0] + weights @ (rows - rows[0])

    def deviations(self, rows: Array, centre: Array) -> Array:
        return rows - centre

    def aligned(self, rows: Array, weights: Array) -> Array:
        """The same laws, labelled alike."""
        return rows

    def relabelled(self, rows: Array, target: Array, source: Array | None = None) -> Array:
        """Each row labelled like `target`; or all rows given the one relabelling that takes `source` to `target`."""
        return rows

    def conventional(self, row: Array) -> Array:
        """The row with the labels that a report gives it."""
        return row


def log_prior_of(priors: dict[str, Prior], names: tuple[str, ...], rows: Array) -> Array:
    """The joint log density of the columns that have a prior of their own."""
    density = np.zeros(rows.shape[:-1])
    for name, column in zip(names, np.ascontiguousarray(np.moveaxis(rows, -1, 0)), strict=False):
        if name in priors:
            density += priors[name].log_density(column)
    return density
