"""Coordinates in which the posterior of a series is nearly Gaussian and free of the data's units.

Each free parameter is offset + gain × coordinate, or that with the coordinate's exponential, where the offset and the
gain depend only on parameters that come before it. They take out the ridges: a scale is measured in the width of the
innovations' body, δ at the centre of that body and of the terms, and omega, rise and fall by their share in the lasting
level of the scale. A parameter with a prior of the user's own keeps a constant offset and gain, so that the prior's
bounds are the coordinate's.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.mixtures.tempered_density import body_scale, mean_shift
from stablefit.laws.univariate.tables import MIN_ALPHA
from stablefit.models.mean import Design
from stablefit.models.parameters import ALPHA, DELTA, GAMMA, Parameter, Role
from stablefit.models.series.model import SeriesModel
from stablefit.models.series.regression import RoughFit
from stablefit.models.tempering import SKEW, THETA
from stablefit.models.volatility import FALL, MEMORY, OMEGA, RISE

# A scale stays within this many factors of e of the errors' spread. Only ties drive it so far.
LOG_SCALE_REACH = 25.0
# Keeps omega, and so the scale, above 0.
_LEAST_OMEGA = 1e-12

Frame = Callable[[Array], tuple[Array | float, Array | float]]
"""A parameter's offset and gain, from rows in which the parameters before it are set."""


@dataclass(frozen=True)
class _Coordinate:
    place: int
    frame: Frame
    logarithmic: bool
    low: float
    high: float


class SeriesSpace:
    def __init__(self, model: SeriesModel, design: Design, rough: RoughFit) -> None:
        self.model = model
        self.design = design.condensed() if model.spec.independent else design
        self.count = len(design.response)
        self.spread = rough.spread
        self._rough = rough
        self._term_centres = np.median(design.terms, axis=1)
        # The gain of omega, rise and fall needs the memory, and the offset of δ needs all the rest.
        late = [OMEGA, RISE, FALL, DELTA]
        order = sorted(model.free, key=lambda place: model.parameters[place] in late)
        self.coordinates = [self._coordinate(place) for place in order]
        self.indices = order
        self.low = np.array([coordinate.low for coordinate in self.coordinates])
        self.high = np.array([coordinate.high for coordinate in self.coordinates])

    def rows(self, points: Array) -> Array:
        return self.rows_and_log_jacobian(points)[0]

    def rows_and_log_jacobian(self, points: Array) -> tuple[Array, Array]:
        rows = self.model.with_fixed(np.zeros((len(points), len(self.model.names))))
        log_jacobian = np.zeros(len(points))
        for coordinate, values in zip(self.coordinates, points.T, strict=True):
            offset, gain = coordinate.frame(rows)
            log_jacobian += np.log(np.abs(gain))
            if coordinate.logarithmic:
                log_jacobian += values
                values = np.exp(values)
            prior = self.model.priors[self.model.names[coordinate.place]]
            # Rounding must not take a coordinate at its bound outside the prior.
            rows[:, coordinate.place] = np.clip(offset + gain * values, prior.low, prior.high)
        return rows, log_jacobian

    def points(self, rows: Array) -> Array:
        """The inverse of `rows`, moved into the bounds."""
        columns = []
        for coordinate in self.coordinates:
            offset, gain = coordinate.frame(rows)
            columns.append(_unlinked((rows[:, coordinate.place] - offset) / gain, coordinate.logarithmic))
        return np.clip(np.column_stack(columns), self.low, self.high)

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

    def _coordinate(self, place: int) -> _Coordinate:
        parameter = self.model.parameters[place]
        prior = self.model.priors[parameter.name]
        # The ridge of α and θ is nearly straight in their logarithms.
        logarithmic = parameter in (ALPHA, THETA, GAMMA)
        if parameter == MEMORY:
            # With constant gains, omega, rise and fall trade off against the memory itself along a straight line.
            logarithmic = all(map(self.model.has_default_prior, (OMEGA, RISE, FALL)))
        frame = self._ridge_frame(parameter) if self.model.has_default_prior(parameter) else None
        if frame:
            bounds = np.array([prior.low, prior.high])
        else:
            offset, gain = self._constant_frame(place)
            frame = _ConstantFrame(offset, gain)
            bounds = np.sort((np.array([prior.low, prior.high]) - offset) / gain)
        low, high = _unlinked(bounds, logarithmic)
        if parameter == ALPHA:
            low = max(low, np.log(MIN_ALPHA))
        elif parameter == GAMMA:
            low, high = np.clip([-LOG_SCALE_REACH, LOG_SCALE_REACH], low, high)
        elif parameter == OMEGA:
            low = low or min(_LEAST_OMEGA, high / 2)
        return _Coordinate(place, frame, logarithmic, low, high)

    def _constant_frame(self, place: int) -> tuple[float, float]:
        parameter = self.model.parameters[place]
        if parameter == MEMORY:
            return 1 + self._least_forgetting, -1.0
        if parameter == DELTA:
            return self._rough.intercept, self.spread
        if parameter.role is Role.COEFFICIENT:
            term = place - self.model.equations.delta_place - 1
            centred = self.design.terms[term] - self._term_centres[term]
            largest = np.abs(centred).max()
            return self._rough.coefficients[term], self.spread / largest / np.sqrt(np.mean((centred / largest) ** 2))
        return 0.0, self.spread if parameter.role is Role.SCALE else 1.0

    def _ridge_frame(self, parameter: Parameter) -> Frame | None:
        frames: dict[Parameter, Frame] = {
            SKEW: self._skew_frame,
            GAMMA: self._gamma_frame,
            OMEGA: self._omega_frame,
            RISE: self._response_frame,
            FALL: self._response_frame,
            DELTA: self._delta_frame,
        }
        return frames.get(parameter)

    def _skew_frame(self, rows: Array) -> tuple[float, Array]:
        """About its posterior sd. The information comes from the variance in excess of the body's, as far as seen."""
        alpha, theta = rows[:, :2].T
        unit = body_scale(alpha, theta)
        seen_theta = theta + self.count ** (-2 / alpha)
        excess = mean_shift(alpha, seen_theta, 1.0) - body_scale(alpha, seen_theta) ** 2
        return 0.0, 1 / np.sqrt(unit**2 + self.count * np.maximum(excess, 0) / 2)

    def _gamma_frame(self, rows: Array) -> tuple[float, Array]:
        equations = self.model.equations
        return 0.0, self.spread / equations.innovations.body(equations.shapes(rows)).width

    def _omega_frame(self, rows: Array) -> tuple[float, Array]:
        return 0.0, self.spread * self._response_frame(rows)[1]

    def _response_frame(self, rows: Array) -> tuple[float, Array]:
        equations = self.model.equations
        forgetting = 1 + self._least_forgetting - rows[:, self.model.names.index(MEMORY.name)]
        return 0.0, forgetting / equations.innovations.body(equations.shapes(rows)).width

    def _delta_frame(self, rows: Array) -> tuple[Array, float]:
        equations = self.model.equations
        body = equations.innovations.body(equations.shapes(rows))
        scale = self.spread / body.width if equations.has_volatility else equations.scale_coefficients(rows)[:, 0]
        shift = (equations.coefficients(rows) - self._rough.coefficients) @ self._term_centres
        return self._rough.intercept - shift - scale * body.centre, self.spread

    @property
    def _least_forgetting(self) -> float:
        """The data cannot tell 1 - memory from 0 once it is as small as this."""
        return 2 / self.count


@dataclass(frozen=True)
class _ConstantFrame:
    offset: float
    gain: float

    def __call__(self, rows: Array) -> tuple[float, float]:
        return self.offset, self.gain


def _unlinked(values: Array, logarithmic: bool) -> Array:
    if not logarithmic:
        return values
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(values, 0))
