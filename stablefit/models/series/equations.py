"""The equations of a series, y_t = mean_t + γ_t z_t, at many rows of parameters at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.compiled.kernels import kernel
from stablefit.compiled.logarithm import log
from stablefit.models.parameters import Parameter
from stablefit.models.series.design import Design
from stablefit.models.series.innovations.base import Innovations
from stablefit.models.series.mean import LinearMean
from stablefit.models.series.part import Part
from stablefit.models.series.volatility.base import Volatility

# The likelihood takes rows of parameters in blocks of this many errors: few enough to stay in the processor's cache
# from the recursion to the density, and enough that Python's share of the time is small.
_BLOCK_ELEMENTS = 131_072


@dataclass(frozen=True)
class SeriesState:
    """All that the next period depends on, with a row for each row of parameters and a column for each path."""

    lagged: tuple[Array, ...]
    """The latest values, latest first."""
    scale: Array

    def __getitem__(self, rows: slice) -> "SeriesState":
        return SeriesState(tuple(values[rows] for values in self.lagged), self.scale[rows])


@dataclass(frozen=True)
class SeriesEquations:
    """A row of parameters holds the innovations' shape, then the volatility's coefficients, then the mean's."""

    innovations: Innovations
    volatility: Volatility
    mean: LinearMean

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.innovations, self.volatility, self.mean

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(parameter for part in self.parts for parameter in part.parameters)

    @property
    def lags(self) -> int:
        return self.mean.lags

    @cached_property
    def delta_index(self) -> int:
        return len(self.parameters) - len(self.mean.parameters)

    def shapes(self, rows: Array) -> Array:
        return rows[:, : len(self.innovations.parameters)]

    def scale_coefficients(self, rows: Array) -> Array:
        return rows[:, len(self.innovations.parameters) : self.delta_index]

    def mean_coefficients(self, rows: Array) -> Array:
        return rows[:, self.delta_index :]

    def delta(self, rows: Array) -> Array:
        return rows[:, self.delta_index]

    def coefficients(self, rows: Array) -> Array:
        """The AR weights, and then the slopes."""
        return rows[:, self.delta_index + 1 :]

    # Looking back over the data.

    def log_densities(self, rows: Array, design: Design) -> Array:
        """Of each response, given the earlier ones: (m, n)."""
        densities = np.full((len(rows), len(design.response)), -np.inf)
        for indices, block in self._blocks_of_log_densities(rows, design):
            densities[indices] = block
        return densities

    def log_likelihood(self, rows: Array, design: Design) -> Array:
        totals = np.full(len(rows), -np.inf)
        for indices, block in self._blocks_of_log_densities(rows, design):
            totals[indices] = block @ design.counts
        return totals

    def centres_and_scales(self, rows: Array, design: Design) -> tuple[Array, Array]:
        """Those of the body of each response's law, given the earlier ones. Each is (m, n)."""
        body = self.innovations.body(self.shapes(rows))
        scales = self._errors_and_scales(rows, design, self._typical_sizes(rows))[1][:, :-1]
        centres = design.means(self.delta(rows), self.coefficients(rows)) + scales * body.centre[:, None]
        return centres, scales * body.width[:, None]

    def last_state(self, rows: Array, design: Design) -> SeriesState:
        typical_sizes = self._typical_sizes(rows)
        next_scales = np.empty((len(rows), 1))
        for block in blocks(len(rows), len(design.response)):
            next_scales[block] = self._errors_and_scales(rows[block], design, typical_sizes[block])[1][:, -1:]
        latest = design.response[::-1][: self.lags]
        return SeriesState(tuple(np.full((len(rows), 1), value) for value in latest), next_scales)

    def _blocks_of_log_densities(self, rows: Array, design: Design) -> Iterator[tuple[Array, Array]]:
        """The indices of some rows, and their log densities. Rows whose laws are out of reach are left out."""
        indices = np.flatnonzero(self.innovations.within_reach(self.shapes(rows)))
        rows = rows[indices]
        logpdf = self.innovations.log_densities(self.shapes(rows))
        typical_sizes = self._typical_sizes(rows)
        for block in blocks(len(rows), len(design.response), _BLOCK_ELEMENTS):
            errors, scales = self._errors_and_scales(rows[block], design, typical_sizes[block])
            errors /= scales[:, :-1]
            densities = logpdf(errors, block)
            if self.volatility.varies:
                _subtract_logs(densities, scales)
            else:
                densities -= np.log(scales[:, :1])
            yield indices[block], densities

    def _errors_and_scales(self, rows: Array, design: Design, typical_sizes: Array) -> tuple[Array, Array]:
        """e_t, and γ_t up to the period after the last."""
        errors = design.response - design.means(self.delta(rows), self.coefficients(rows))
        return errors, self.volatility.scales(self.scale_coefficients(rows), errors, typical_sizes)

    def _typical_sizes(self, rows: Array) -> Array:
        """About the median of |z|."""
        body = self.innovations.body(self.shapes(rows))
        return np.hypot(body.centre, body.width)

    # Stepping forward.

    def next_mean(self, rows: Array, state: SeriesState, regressors: Array) -> Array:
        return self.mean.next_mean(self.mean_coefficients(rows), state.lagged, regressors)

    def step(self, rows: Array, state: SeriesState, regressors: Array, z: Array) -> tuple[Array, SeriesState]:
        """The next values on each path, given their innovations, and the state after them."""
        errors = state.scale * z
        values = self.next_mean(rows, state, regressors) + errors
        scale = self.volatility.next_scale(self.scale_coefficients(rows), errors, state.scale)
        return values, SeriesState((values, *state.lagged)[: self.lags], scale)


@kernel
def _subtract_logs(densities: Array, scales: Array) -> None:
    """Turns log densities of the innovations into those of the errors."""
    for row in range(len(densities)):
        for period in range(densities.shape[1]):
            densities[row, period] -= log(scales[row, period])
