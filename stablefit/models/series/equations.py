"""The equations of a series, y_t = mean_t + γ_t z_t, at many rows of parameters at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.models import volatility
from stablefit.models.mean import AR, SLOPE, Design
from stablefit.models.parameters import DELTA, GAMMA, Parameter
from stablefit.models.series.innovations import Innovations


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
    """A row is the innovations' shape; γ, or omega, rise, fall and memory; δ; the AR weights; and the slopes."""

    innovations: Innovations
    has_volatility: bool
    lags: int
    regressors: int

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        scale = volatility.VOLATILITY_PARAMETERS if self.has_volatility else (GAMMA,)
        weights = (AR.numbered(lag) for lag in range(1, self.lags + 1))
        slopes = (SLOPE.numbered(number) for number in range(1, self.regressors + 1))
        return (*self.innovations.parameters, *scale, DELTA, *weights, *slopes)

    @cached_property
    def delta_place(self) -> int:
        return self.parameters.index(DELTA)

    def shapes(self, rows: Array) -> Array:
        return rows[:, : len(self.innovations.parameters)]

    def scale_coefficients(self, rows: Array) -> Array:
        return rows[:, len(self.innovations.parameters) : self.delta_place]

    def delta(self, rows: Array) -> Array:
        return rows[:, self.delta_place]

    def coefficients(self, rows: Array) -> Array:
        """The AR weights, and then the slopes."""
        return rows[:, self.delta_place + 1 :]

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
        """The places of some rows, and their log densities. Rows whose laws are out of reach are left out."""
        indices = np.flatnonzero(self.innovations.within_reach(self.shapes(rows)))
        rows = rows[indices]
        logpdf = self.innovations.log_densities(self.shapes(rows))
        typical_sizes = self._typical_sizes(rows)
        for block in blocks(len(rows), len(design.response)):
            errors, scales = self._errors_and_scales(rows[block], design, typical_sizes[block])
            scales = scales[:, :-1] if self.has_volatility else scales[:, :1]
            errors /= scales
            densities = logpdf(errors, block)
            densities -= np.log(scales)
            yield indices[block], densities

    def _errors_and_scales(self, rows: Array, design: Design, typical_sizes: Array) -> tuple[Array, Array]:
        """e_t, and γ_t up to the period after the last."""
        errors = design.response - design.means(self.delta(rows), self.coefficients(rows))
        coefficients = self.scale_coefficients(rows)
        if self.has_volatility:
            return errors, volatility.scales(coefficients, errors, typical_sizes)
        return errors, np.broadcast_to(coefficients, (len(rows), errors.shape[1] + 1))

    def _typical_sizes(self, rows: Array) -> Array:
        """About the median of |z|."""
        body = self.innovations.body(self.shapes(rows))
        return np.hypot(body.centre, body.width)

    # Stepping forward.

    def next_mean(self, rows: Array, state: SeriesState, regressors: Array) -> Array:
        weights, slopes = np.split(self.coefficients(rows), [self.lags], axis=1)
        mean = (self.delta(rows) + slopes @ regressors)[:, None]
        for weight, values in zip(weights.T, state.lagged, strict=True):
            mean = mean + weight[:, None] * values
        return mean

    def step(self, rows: Array, state: SeriesState, regressors: Array, z: Array) -> tuple[Array, SeriesState]:
        """The next values on each path, given their innovations, and the state after them."""
        errors = state.scale * z
        values = self.next_mean(rows, state, regressors) + errors
        scale = state.scale
        if self.has_volatility:
            scale = volatility.next_scale(self.scale_coefficients(rows), errors, scale)
        return values, SeriesState((values, *state.lagged)[: self.lags], scale)
