"""The residuals of a panel through time, under the point estimates: all that a forecast of them depends on.

The residual is e_t = (I - b_t wᵀ) x_t, where x_t is elliptical with shape U = D_t C_t D_t, and D_t holds the columns'
scales. That is x_t with its part along b_t integrated out, so e_t is elliptical in d - 1 dimensions, with

    squared radius   q = eᵀU⁻¹e - (bᵀU⁻¹e)² / bᵀU⁻¹b,        determinant   |U| bᵀU⁻¹b.

Arrays with n + 1 rows end with the period after the data. Each row depends on the fitted rows and on earlier ones
alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stablefit.arrays import TINY, Array
from stablefit.models.factor.loadings import Loadings
from stablefit.models.factor.scales import ColumnScales, CommonScale
from stablefit.models.factor.shape import Shapes


@dataclass(frozen=True)
class Structure:
    """The parts of the model that are point estimates."""

    loadings: Loadings
    scales: ColumnScales
    shape_drift: float
    common_response: float
    common_memory: float


@dataclass(frozen=True)
class Whitening:
    """For a run of periods with one C_t = L Lᵀ."""

    periods: slice
    root: Array
    """L"""
    scales: Array
    loadings: Array

    @cached_property
    def _whitened_loadings(self) -> Array:
        return self._solved(self.loadings / self.scales)

    @cached_property
    def factor_axes(self) -> Array:
        """The unit vector along L⁻¹ D⁻¹ b in each period."""
        return np.asarray(self._whitened_loadings / np.linalg.norm(self._whitened_loadings, axis=1, keepdims=True))

    @property
    def log_determinants(self) -> Array:
        log_roots = np.log(self.scales).sum(axis=1) + np.log(np.diag(self.root)).sum()
        return np.asarray(2 * log_roots + np.log(np.square(self._whitened_loadings).sum(axis=1)))

    def whitened(self, vectors: Array) -> Array:
        """L⁻¹ D⁻¹ v, less its part along the factor's axis. For a residual, its squared length is q."""
        whitened = self._solved(vectors / self.scales)
        return np.asarray(whitened - self.factor_axes * (whitened * self.factor_axes).sum(axis=1, keepdims=True))

    def precision_times(self, vectors: Array) -> Array:
        """M v, for the matrix M with q = eᵀ M e."""
        return np.asarray(self._solved(self.whitened(vectors), transposed=True) / self.scales)

    def _solved(self, vectors: Array, transposed: bool = False) -> Array:
        from scipy.linalg.blas import dtrsm

        # The transpose of a lower triangle in C's order is an upper one in Fortran's, and needs no copy.
        return np.asarray(dtrsm(1.0, self.root.T, vectors.T, trans_a=not transposed).T)


@dataclass(frozen=True)
class History:
    structure: Structure
    factor: Array
    loadings: Array
    """(n + 1, d), like `scales`."""
    residuals: Array
    scales: Array
    shapes: Shapes

    @classmethod
    def of(cls, structure: Structure, values: Array, fitted_rows: int) -> "History":
        loadings = structure.loadings.daily(values, fitted_rows)
        residuals = structure.loadings.residuals(values, loadings)
        scales = structure.scales.of(residuals)
        shapes = Shapes.of(residuals / scales[:-1], fitted_rows)
        return cls(structure, structure.loadings.factor(values), loadings, residuals, scales, shapes)

    @property
    def dimension(self) -> int:
        """That of the residuals, which is one less than the number of columns."""
        return self.residuals.shape[1] - 1

    @property
    def fitted_rows(self) -> int:
        return int(self.shapes.edges[-1])

    def whitenings(self, start: int = 0) -> Iterator[Whitening]:
        for periods, shape in self.shapes.drifting(self.structure.shape_drift, start):
            yield Whitening(periods, np.linalg.cholesky(shape), self.scales[periods], self.loadings[periods])

    @cached_property
    def radii(self) -> tuple[Array, Array]:
        """log q and the log determinant of each row, before the common scale."""
        residuals = np.vstack([self.residuals, np.zeros_like(self.residuals[0])])
        squares, log_determinants = np.empty((2, len(residuals)))
        for run in self.whitenings():
            squares[run.periods] = np.square(run.whitened(residuals[run.periods])).sum(axis=1)
            log_determinants[run.periods] = run.log_determinants
        return np.log(np.maximum(squares[:-1], TINY)), log_determinants[:-1]

    @cached_property
    def common(self) -> CommonScale:
        fitted = self.radii[0][: self.fitted_rows]
        return CommonScale(self.structure.common_response, self.structure.common_memory, self.dimension, fitted)

    @cached_property
    def levels(self) -> Array:
        """The log squared common scale of each period."""
        return self.common.levels(self.radii[0])

    def exposures(self, portfolios: Array, start: int = 0) -> Array:
        """a · b_t in each period from `start` on, for weights a that are fixed or have a row for each of them."""
        return np.asarray((portfolios * self.loadings[start:]).sum(axis=1))

    def offsets(self, portfolios: Array, exposures: Array | float) -> Array:
        """a · y_t less (a · b_t) f_t and a · e_t."""
        loadings = self.structure.loadings
        return np.asarray(portfolios @ loadings.centres - exposures * loadings.factor_centre)

    def residual_scales(self, portfolios: Array, start: int = 0) -> Array:
        """The scale of a · e_t in each period from `start` on. It is that of c · x_t, with c = a - (a · b_t) w."""
        hedged = portfolios - np.outer(self.exposures(portfolios, start), self.structure.loadings.weights)
        hedged *= self.scales[start:]
        squares = np.empty(len(self.scales))
        for periods, shape in self.shapes.drifting(self.structure.shape_drift, start):
            own = hedged[periods.start - start : periods.stop - start]
            squares[periods] = (own @ shape * own).sum(axis=1)
        return np.asarray(np.sqrt(np.maximum(squares[start:], 0) * np.exp(self.levels[start:])))

    @cached_property
    def column_residual_scales(self) -> Array:
        """`residual_scales` of each column alone, in every period: the roots of U_ii - 2 b_i (Uw)_i + b_i² wᵀUw."""
        weights = self.structure.loadings.weights
        squares = np.empty(self.scales.shape)
        for periods, shape in self.shapes.drifting(self.structure.shape_drift):
            scales = self.scales[periods]
            loadings = self.loadings[periods]
            with_factor = (scales * weights) @ shape * scales
            of_factor = (with_factor @ weights)[:, None]
            squares[periods] = scales**2 * np.diag(shape) - 2 * loadings * with_factor + loadings**2 * of_factor
        return np.asarray(np.sqrt(np.maximum(squares, TINY) * np.exp(self.levels)[:, None]))

    def precision_times(self, vectors: Array, factor_variances: Array, radial_variance: float, start: int) -> Array:
        """Σ_t⁻¹ v_t in each period from `start` on. The quadratic form of Σ⁻¹ is f² / var f + q / radial variance."""
        weights = self.structure.loadings.weights
        solved = np.outer(vectors @ weights / factor_variances, weights)
        for run in self.whitenings(start):
            own = slice(run.periods.start - start, run.periods.stop - start)
            solved[own] += run.precision_times(vectors[own]) / (
                radial_variance * np.exp(self.levels[run.periods, None])
            )
        return solved
