"""What the three parts of a series have in common: its mean, its volatility and its innovation law.

A part brings its own parameters, with their default priors, and says in which coordinates a fit should move them.
Every method here has a default that is correct. Overriding one makes a fit quicker, or its messages more specific.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf
from typing import ClassVar, Protocol

from stablefit.arrays import Array
from stablefit.models.parameters import Parameter, Role
from stablefit.models.series.design import Design
from stablefit.models.series.regression import RoughFit

Frame = Callable[[Array], tuple[Array | float, Array | float]]
"""A parameter's offset and gain under each row, in which the parameters before it are already set."""


@dataclass(frozen=True)
class Coordinate:
    """How a fit moves one parameter: parameter = offset + gain × x, or offset + gain × exp(x) if it is logarithmic."""

    logarithmic: bool = False
    offset: float = 0.0
    gain: float = 1.0
    ridge_frame: Frame | None = None
    """An offset and a gain that follow the other parameters, and so straighten a ridge of the posterior.

    They replace the constant ones while the parameter has its default prior, whose bounds must be 0 or infinite.
    """
    late: bool = False
    """Whether the ridge frame needs parameters that come later in the row. Late parameters are set last."""
    reach: tuple[float, float] = (-inf, inf)
    """Bounds on x, beside the prior's."""
    ridge_step: float | None = None
    """The step in x with which to explore a long ridge, if the posterior may have one along this coordinate."""
    ridge_least_sd: float = 0.0
    """The ridge is explored only if the sd of x at the mode is above this."""


@dataclass(frozen=True)
class Moments:
    """Of standard innovations whose mean is zero, with one value for each law."""

    sd: Array
    skewness: Array
    kurtosis: Array
    """3 for a normal law."""
    mean_absolute_value: Array


class Setting(Protocol):
    """What a coordinate may depend on: the data, a rough fit to them, and the other parameters."""

    design: Design
    rough: RoughFit
    count: int
    """The number of observations."""

    def has_default_prior(self, parameter: Parameter) -> bool: ...

    def values(self, rows: Array, *parameters: Parameter) -> Array:
        """These parameters' columns of the rows."""

    def body_width(self, rows: Array) -> Array:
        """The width of the standard innovation's body."""

    def body_shift(self, rows: Array) -> Array:
        """How far the centre of a typical error's body is from zero, in the data's units."""


class Part:
    parameters: tuple[Parameter, ...]
    in_body_units: tuple[Parameter, ...] = ()
    """Parameters whose size goes inversely with the width of the standard innovation.

    Their default priors are those of the value times that width. Otherwise the priors alone would favour some
    innovation laws over others that fit equally well.
    """
    oldest_format: ClassVar[int] = 3
    """The first results format whose readers know this part."""

    def coordinate(self, parameter: Parameter, setting: Setting) -> Coordinate:
        """By default a parameter is its own coordinate, and a scale is measured in the spread of the errors."""
        return Coordinate(gain=setting.rough.spread if parameter.role is Role.SCALE else 1.0)

    def unidentified(self, values: Mapping[Parameter, float]) -> tuple[Parameter, ...]:
        """The parameters on which the likelihood does not depend when the others have these values."""
        return ()
