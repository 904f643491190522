"""`Parameter` describes one parameter of a model: its name, role, range and default prior."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from math import inf

from stablefit.laws.univariate.tables import MIN_ALPHA
from stablefit.models.priors import LogUniform, Prior, Uniform


class Role(Enum):
    """What a parameter does to the law. A saved config lists the default priors in this order."""

    INDEX = auto()
    DEGREES_OF_FREEDOM = auto()
    SKEWNESS = auto()
    TEMPERING = auto()
    SCALE = auto()
    VOLATILITY = auto()
    LOCATION = auto()
    COEFFICIENT = auto()
    WEIGHT = auto()
    ANGLE = auto()
    CORRELATION = auto()
    USER = auto()
    """A parameter of a user's simulator, whose meaning is not known."""
    STRUCTURE = auto()
    """A point estimate that is the same in every draw, and so is left out of draws.csv."""


class Accepts(Enum):
    """What a config may specify for a parameter. A parameter that is part of a joint prior accepts less."""

    ANY_PRIOR = auto()
    FIXED_VALUE = auto()
    NOTHING = auto()


@dataclass(frozen=True, slots=True)
class Parameter:
    stem: str
    """The name without its numbers, such as `mu` for `mu2`."""
    role: Role
    meaning: str
    """A clause that explains the parameter in the legend under a table."""
    low: float = -inf
    high: float = inf
    default_prior: Prior | None = None
    """None where the model supplies the prior itself."""
    accepts: Accepts = Accepts.ANY_PRIOR
    may_be_zero: bool = False
    """Whether a lower bound of 0 is itself a possible value."""
    suffix: str = ""
    columns: tuple[int, ...] = ()
    """The zero-based indices of the data columns that the parameter belongs to. Empty if it belongs to all."""

    @property
    def name(self) -> str:
        return self.stem + self.suffix

    @property
    def limits(self) -> str:
        """Its range in words, to follow "must be"."""
        if self.low == 0 and not self.may_be_zero:
            return "above 0" if self.high == inf else f"above 0 and at most {self.high:g}"
        return f"at least {self.low:g}" if self.high == inf else f"from {self.low:g} to {self.high:g}"

    def allows(self, value: float) -> bool:
        barred_zero = value == self.low == 0 and not self.may_be_zero
        return self.low <= value <= self.high and not barred_zero

    def numbered(self, *numbers: int, columns: tuple[int, ...] = ()) -> "Parameter":
        """A copy with these numbers as its suffix, such as `phi1_2`."""
        return replace(self, suffix="_".join(map(str, numbers)), columns=columns)

    def of_columns(self, *columns: int) -> "Parameter":
        """A copy that belongs to these data columns, such as `rho1_3` for columns 0 and 2."""
        return self.numbered(*(column + 1 for column in columns), columns=columns)


# No default prior depends on the data's units.
ALPHA = Parameter(
    "alpha", Role.INDEX, "alpha is the tail index: 2 is Gaussian, and less is heavier", 0, 2, Uniform(MIN_ALPHA, 2.0)
)
BETA = Parameter("beta", Role.SKEWNESS, "beta is the skewness", -1, 1, Uniform(-1.0, 1.0))
GAMMA = Parameter("gamma", Role.SCALE, "gamma is the scale", 0, inf, LogUniform())
DELTA = Parameter("delta", Role.LOCATION, "delta is the location", default_prior=Uniform())
MU = Parameter("mu", Role.LOCATION, "mu is a column's location", default_prior=Uniform())
