"""What an innovation law offers: the standard law of z_t in y_t = mean_t + γ_t z_t.

A shape is a row of the law's parameters, and `shapes` has one row for each of m laws. A law whose density and quantiles
have formulas needs far less than all of this: see `formula.py`.

Standard laws of different shapes may differ many times over in width while the fitted law hardly changes, since γ
makes up for it. So each law has a body, which is a centre and a width that the data do determine, and laws are compared
in the units of their bodies.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.line import UnivariateLaws
from stablefit.models.parameters import Parameter
from stablefit.models.priors import Prior
from stablefit.models.series.part import Moments, Part

LogDensities = Callable[[Array, slice], Array]
"""Takes points with a row for each of a slice of the laws."""


@dataclass(frozen=True)
class Body:
    """The centre and the width of each law. For a stable law these are δ and γ in S0."""

    centre: Array
    width: Array


class Innovations(Part, ABC):
    name: ClassVar[str]
    """Its name in configs and results."""
    noun: ClassVar[str]
    """What messages call the law, such as "tempered stable law"."""
    description: ClassVar[str]
    """For a heading, such as "tempered tails"."""
    starts: ClassVar[tuple[tuple[float, ...], ...]]
    """Shapes from which to search. They should be symmetric laws."""
    tail_index: ClassVar[Parameter | None] = None
    """The parameter a, if the density can fall as slowly as |z|^-(1 + a). The mean is infinite for a ≤ 1."""
    closed_under_sums: ClassVar[bool] = False
    """Whether `laws` can give the law of a sum of independent draws. Otherwise sums are simulated."""
    has_parameterizations: ClassVar[bool] = False
    """Whether S0 and S1 give it different locations."""

    @classmethod
    def of(cls, parameterization: str) -> Self:
        return cls()

    @property
    def index_name(self) -> str:
        """What messages call the power of its tails."""
        return self.tail_index.name if self.tail_index else "the tail index"

    # The law.

    @abstractmethod
    def laws(self, shapes: Array, sign: float = 1.0) -> UnivariateLaws:
        """The laws of z, or of -z if the sign is negative."""

    @abstractmethod
    def log_densities(self, shapes: Array) -> LogDensities:
        """The same as the laws' `logpdf`, prepared for the many calls of a likelihood."""

    def body(self, shapes: Array) -> Body:
        return Body(np.zeros(len(shapes)), self.unit(shapes))

    def unit(self, shapes: Array) -> Array:
        """The width of the body without its skewness. Default priors are stated in this unit."""
        return np.ones(len(shapes))

    def body_laws(self, shapes: Array, sign: float = 1.0) -> UnivariateLaws:
        """The laws of (z - centre) / width, or of its negative."""
        body = self.body(shapes)
        return self.laws(shapes, sign).rescaled(-np.copysign(1, sign) * body.centre / body.width, 1 / body.width)

    def moments(self, shapes: Array) -> Moments | None:
        """None unless every such law has mean zero and four moments. With them, a fit leads with derived quantities."""
        return None

    def within_reach(self, shapes: Array) -> Array:
        """Whether a fit considers each law at all."""
        return np.ones(len(shapes), dtype=bool)

    def location_jumps(self, shapes: Array) -> bool:
        """Whether the location goes to infinity as α nears 1, as a skewed stable law's does in S1."""
        return False

    # Its public class, if it has one, such as `Stable`.

    def public_law(self, row: Array) -> Any | None:
        """The law of independent data with this shape, γ and δ."""
        return None

    def values_of(self, law: object) -> dict[str, float] | None:
        """The parameters of such a law, by name. None if the law is of another kind."""
        return None

    # Priors and fits.

    def check_priors(self, priors: Mapping[str, Prior]) -> None:
        """Refuses priors that would leave no posterior."""

    def least_tail_index(self, priors: Mapping[str, Prior]) -> float:
        """The heaviest power tail that the priors allow. It limits the share of the data that may be tied."""
        return priors[self.tail_index.name].low if self.tail_index else np.inf

    def stable_rival(self, priors: Mapping[str, Prior]) -> dict[str, Prior] | None:
        """The priors of α and β, beyond the defaults, of the stable tails that these are weighed against, if any."""
        return None

    def ridge_ends(self) -> tuple[tuple[Parameter, ...], tuple[Parameter, ...]]:
        """The parameters whose lower bounds, and those whose upper bounds, may cut a ridge of equal laws short."""
        return (), ()

    def estimate_warnings(self, shape: Array, variances: Array) -> Iterator[str]:
        """Reasons to distrust the standard errors of this estimate."""
        yield from ()


def mirrored(shapes: Array, sign: float) -> Array:
    """The shapes of z times this sign, for a law whose last parameter is its skewness."""
    return np.column_stack([shapes[:, :-1], np.copysign(1, sign) * shapes[:, -1]])
