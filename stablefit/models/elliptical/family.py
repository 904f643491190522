"""What the stable and the tempered elliptical models share: the layout of a row, and projections.

The shape matrix is Σ = diag(γ) R diag(γ), where γ holds the d columns' scales and R is a correlation matrix. A row is

    α, γ₁ … γ_d, the d(d - 1)/2 entries of R above its diagonal, μ₁ … μ_d.

The linear combination with coefficients a has scale √(aᵀΣa) and location aᵀμ. With hundreds of columns a matrix for
each draw would take too much memory, so projections are computed directly from the rows.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations
from typing import Self, cast

import numpy as np

from stablefit.arrays import Array
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.models.base import Model
from stablefit.models.elliptical.forecasts import EllipticalForecasts, EllipticalLaw
from stablefit.models.parameters import ALPHA, GAMMA, MU, Accepts, Parameter, Role
from stablefit.models.priors import Prior
from stablefit.models.spec import ModelSpec

_COLUMN_SCALE = replace(GAMMA, default_prior=None, accepts=Accepts.NOTHING)
_RHO = Parameter("rho", Role.CORRELATION, "rho is a correlation of the shape matrix", -1, 1, accepts=Accepts.NOTHING)
# Jitter on the diagonal, so that the Cholesky factorisation succeeds when a correlation rounds to ±1.
_DIAGONAL_MARGIN = 1e-13


@lru_cache(maxsize=4)
def elliptical_parameters(dimension: int) -> tuple[Parameter, ...]:
    columns = range(dimension)
    scales = [_COLUMN_SCALE.of_columns(column) for column in columns]
    correlations = [_RHO.of_columns(*pair) for pair in combinations(columns, 2)]
    locations = [MU.of_columns(column) for column in columns]
    return (ALPHA, *scales, *correlations, *locations)


def elliptical_row(alpha: Array | float, factor: Array, location: Array) -> Array:
    """The row of the law whose shape matrix has this Cholesky factor, or rows for a stack of laws."""
    # Divide each row of the factor by its largest entry, so that squaring cannot overflow or underflow.
    largest = np.abs(factor).max(axis=-1)
    unit = factor / largest[..., None]
    lengths = np.linalg.norm(unit, axis=-1)
    unit /= lengths[..., None]
    above_diagonal = ~np.tri(factor.shape[-1], dtype=bool)
    correlations = (unit @ unit.swapaxes(-1, -2))[..., above_diagonal]
    return np.concatenate([np.asarray(alpha)[..., None], largest * lengths, correlations, location], axis=-1)


@dataclass(frozen=True)
class EllipticalFamily(Model):
    family = "elliptical"
    forecasts_jointly = True

    dimension: int
    priors: dict[str, Prior]
    parameterization: str = "S1"

    @classmethod
    def of(cls, spec: ModelSpec) -> Self:
        # During model choice the spec also holds the spectral families' prior on `scale`, which this family lacks.
        priors = {name: prior for name, prior in spec.priors.items() if name != "scale"}
        return cls(spec.dimension, priors, spec.parameterization)

    @classmethod
    def candidates(cls, spec: ModelSpec, rank: int) -> list[Self]:
        if rank < spec.dimension:
            raise InputError(
                "the columns are linearly dependent, or have too few rows, for an elliptical law; drop a column"
            )
        return [cls.of(spec)]

    @property
    @abstractmethod
    def theta_prior(self) -> Prior: ...

    @abstractmethod
    def row(self, alpha: float, theta: float, factor: Array, location: Array) -> Array:
        """The row of the law whose shape matrix has this Cholesky factor."""

    def scales(self, rows: Array) -> Array:
        return rows[..., 1 : 1 + self.dimension]

    def correlations(self, rows: Array) -> Array:
        """The correlations above the diagonal, in row-major order."""
        start = 1 + self.dimension
        return rows[..., start : start + self._pairs]

    def locations(self, rows: Array) -> Array:
        start = 1 + self.dimension + self._pairs
        return rows[..., start : start + self.dimension]

    def factors(self, rows: Array) -> Array:
        """The Cholesky factors of the shape matrices, of shape (len(rows), d, d). Mind the memory if both are large."""
        first, second = np.triu_indices(self.dimension, 1)
        correlation = np.tile(np.eye(self.dimension), (len(rows), 1, 1))
        correlation[:, first, second] = self.correlations(rows)
        correlation[:, second, first] = self.correlations(rows)
        try:
            roots = np.linalg.cholesky(correlation + _DIAGONAL_MARGIN * np.eye(self.dimension))
        except np.linalg.LinAlgError:
            # Rounding to single precision can give a nearly singular correlation matrix a negative eigenvalue.
            deficits = np.maximum(-np.linalg.eigvalsh(correlation)[:, :1, None], 0)
            roots = np.linalg.cholesky(correlation + (2 * deficits + _DIAGONAL_MARGIN) * np.eye(self.dimension))
        return self.scales(rows)[:, :, None] * roots

    def shape(self, row: Array) -> Array:
        factor = self.factors(row[None])[0]
        return factor @ factor.T

    def dispersion(self, rows: Array, weights: Array) -> Array:
        """The shape matrix built from the mean correlations and the scales' geometric means, up to a common factor."""
        centre = self.centre_of(rows, weights)
        log_scales = weights @ np.log(self.scales(rows))
        self.scales(centre)[:] = np.exp(log_scales - log_scales.mean())
        return self.shape(centre)

    def joint_forecasts(self, rows: Array, observations: Observations, start: int) -> EllipticalForecasts:
        scale, location = self.scales(rows)[:, 0], self.locations(rows)[:, 0]
        first_column = self.residual_laws(rows, np.eye(self.dimension)[0])
        return EllipticalForecasts(
            law_of=lambda row: cast(EllipticalLaw, self.law(row)),
            rows=rows,
            standard_laws=first_column.rescaled(-location / scale, 1 / scale),
            mean_shape=self.dispersion(rows, np.full(len(rows), 1 / len(rows))),
            coming=observations.values[start:],
        )

    def projection(self, rows: Array, direction: Array) -> tuple[Array, Array]:
        """Under each row, the scale and the location of this linear combination of the columns."""
        used = np.flatnonzero(direction)
        loadings = self.scales(rows)[:, used] * direction[used].astype(float)
        largest = np.abs(loadings).max(axis=1)
        loadings /= largest[:, None]

        correlations = self.correlations(rows)
        squares = np.square(loadings).sum(axis=1)
        for position, column in enumerate(used[:-1]):
            row_start = column * self.dimension - column * (column + 1) // 2
            line = correlations[:, row_start + used[position + 1 :] - column - 1]
            squares += 2 * loadings[:, position] * np.einsum("ij,ij->i", line, loadings[:, position + 1 :])
        # Rounding can take the variance of a perfect hedge below zero.
        scales = largest * np.sqrt(np.maximum(squares, np.finfo(float).eps))
        return scales, self.locations(rows)[:, used] @ direction[used].astype(float)

    @property
    def _pairs(self) -> int:
        return self.dimension * (self.dimension - 1) // 2
