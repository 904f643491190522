"""Coordinates in which the posterior of a series is nearly Gaussian and free of the data's units.

Each part of the series says how its parameters are to be moved (`part.Coordinate`), and this module puts those maps
together, with their Jacobian and their bounds. A parameter with a prior of the user's own keeps a constant offset and
gain, so that the prior's bounds are the coordinate's.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from stablefit.arrays import Array
from stablefit.models.parameters import Parameter
from stablefit.models.series.design import Design
from stablefit.models.series.model import SeriesModel
from stablefit.models.series.part import Coordinate
from stablefit.models.series.regression import RoughFit

# A parameter that must be above 0, such as omega, keeps its coordinate above this.
_LEAST_POSITIVE = 1e-12


@dataclass(frozen=True)
class Axis:
    """One free parameter: its column in a row, its coordinate, and the coordinate's bounds."""

    index: int
    coordinate: Coordinate
    follows_ridge: bool
    low: float
    high: float

    def frame(self, rows: Array) -> tuple[Array | float, Array | float]:
        coordinate = self.coordinate
        if self.follows_ridge and coordinate.ridge_frame:
            return coordinate.ridge_frame(rows)
        return coordinate.offset, coordinate.gain


class SeriesSpace:
    def __init__(self, model: SeriesModel, design: Design, rough: RoughFit) -> None:
        self.model = model
        self.design = design.condensed() if model.spec.independent else design
        self.count = len(design.response)
        self.rough = rough
        self.axes = sorted(map(self._axis, model.free), key=lambda axis: axis.coordinate.late)
        self.indices = [axis.index for axis in self.axes]
        self.low = np.array([axis.low for axis in self.axes])
        self.high = np.array([axis.high for axis in self.axes])

    def rows(self, points: Array) -> Array:
        return self.rows_and_log_jacobian(points)[0]

    def rows_and_log_jacobian(self, points: Array) -> tuple[Array, Array]:
        rows = self.model.with_fixed(np.zeros((len(points), len(self.model.names))))
        log_jacobian = np.zeros(len(points))
        for axis, values in zip(self.axes, points.T, strict=True):
            offset, gain = axis.frame(rows)
            log_jacobian += np.log(np.abs(gain))
            if axis.coordinate.logarithmic:
                log_jacobian += values
                values = np.exp(values)
            prior = self.model.priors[self.model.names[axis.index]]
            # Rounding must not take a coordinate at its bound outside the prior.
            rows[:, axis.index] = np.minimum(np.maximum(offset + gain * values, prior.low), prior.high)
        return rows, log_jacobian

    def points(self, rows: Array) -> Array:
        """The inverse of `rows`, moved into the bounds."""
        columns = []
        for axis in self.axes:
            offset, gain = axis.frame(rows)
            columns.append(_unlinked((rows[:, axis.index] - offset) / gain, axis.coordinate.logarithmic))
        return np.clip(np.column_stack(columns), self.low, self.high)

    def starting_points(self, rough: RoughFit) -> Array:
        """Each of the innovations' starts with each of the volatility's, around this fit of the mean."""
        equations = self.model.equations
        pairs = product(equations.innovations.starts, equations.volatility.starts(rough.spread))
        rows = np.array([[*shape, *scale, rough.intercept, *rough.coefficients] for shape, scale in pairs])
        priors = [self.model.priors[name] for name in self.model.names]
        return self.points(np.clip(rows, [prior.low for prior in priors], [prior.high for prior in priors]))

    def log_prior(self, points: Array) -> Array:
        rows, log_jacobian = self.rows_and_log_jacobian(points)
        return self.model.log_prior(rows) + log_jacobian

    def log_posterior(self, points: Array) -> Array:
        """With the likelihood's constants, so that its integral is the evidence. It is -inf outside the bounds."""
        inside = ((points >= self.low) & (points <= self.high)).all(axis=1)
        density = np.full(len(points), -np.inf)
        with np.errstate(all="ignore"):
            rows, log_jacobian = self.rows_and_log_jacobian(points[inside])
            log_likelihood = self.model.equations.log_likelihood(rows, self.design)
            density[inside] = log_likelihood + self.model.log_prior(rows) + log_jacobian
        return np.where(np.isnan(density), -np.inf, density)

    # The `Setting` on which the parts' coordinates draw.

    def has_default_prior(self, parameter: Parameter) -> bool:
        return self.model.has_default_prior(parameter)

    def values(self, rows: Array, *parameters: Parameter) -> Array:
        return rows.take([self.model.names.index(parameter.name) for parameter in parameters], axis=1)

    def body_width(self, rows: Array) -> Array:
        equations = self.model.equations
        return equations.innovations.body(equations.shapes(rows)).width

    def body_shift(self, rows: Array) -> Array:
        equations = self.model.equations
        body = equations.innovations.body(equations.shapes(rows))
        if equations.volatility.varies:
            return self.rough.spread / body.width * body.centre
        return equations.scale_coefficients(rows)[:, 0] * body.centre

    def _axis(self, index: int) -> Axis:
        parameter = self.model.parameters[index]
        prior = self.model.priors[parameter.name]
        part = next(part for part in self.model.equations.parts if parameter in part.parameters)
        coordinate = part.coordinate(parameter, self)
        follows_ridge = coordinate.ridge_frame is not None and self.has_default_prior(parameter)
        bounds = np.array([prior.low, prior.high])
        if not follows_ridge:
            bounds = np.sort((bounds - coordinate.offset) / coordinate.gain)
        low, high = np.clip(coordinate.reach, *_unlinked(bounds, coordinate.logarithmic))
        if low == prior.low == 0 and not parameter.allows(0):
            low = min(_LEAST_POSITIVE, high / 2)
        return Axis(index, coordinate, follows_ridge, low, high)


def _unlinked(values: Array, logarithmic: bool) -> Array:
    if not logarithmic:
        return values
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(values, 0))
