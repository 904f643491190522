"""The standard law of z_t, stable or tempered. A shape is a row of its parameters.

Along the ridge of α, θ and the scale, standard tempered laws differ many times over in width while the fitted law
hardly changes. So each law has a body, a centre and a width that the data do determine, and laws are compared in its
units.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.line import UnivariateLaws
from stablefit.laws.mixtures.tempered_batch import TemperedLaws
from stablefit.laws.mixtures.tempered_density import body_scale, mean_shift
from stablefit.laws.mixtures.tempered_lattice import TemperedDensities
from stablefit.laws.univariate.fast import fast_logpdf
from stablefit.laws.univariate.parameterization import location_shift
from stablefit.laws.univariate.stable_batch import StableLaws
from stablefit.models.parameters import ALPHA, BETA, Parameter
from stablefit.models.tempering import SKEW, THETA

LogDensities = Callable[[Array, slice], Array]
"""Takes points with a row for each of a slice of the laws."""

# Each step at least halves the error of a body's width, unless the law is extremely skewed.
_WIDTH_STEPS = 4
# At this skew in body units, a law is one-sided in all but name. More would only make its density slow.
MAX_SKEW = 30.0


@dataclass(frozen=True)
class Body:
    """For each law, the centre and the width that its characteristic function has where it falls to 1/e.

    For a stable law these are δ and γ in S0.
    """

    centre: Array
    width: Array


class Innovations(ABC):
    parameters: tuple[Parameter, ...]

    @abstractmethod
    def laws(self, shapes: Array) -> UnivariateLaws: ...

    @abstractmethod
    def log_densities(self, shapes: Array) -> LogDensities: ...

    @abstractmethod
    def body(self, shapes: Array) -> Body: ...

    @abstractmethod
    def unit(self, shapes: Array) -> Array:
        """The width of the body without its skewness. Default priors are stated in this unit."""

    def within_reach(self, shapes: Array) -> Array:
        """Whether a fit considers each law at all."""
        return np.ones(len(shapes), dtype=bool)

    def signed(self, shapes: Array, sign: float) -> Array:
        """The shapes of z times this sign. The last parameter is the skewness."""
        return np.column_stack([shapes[:, :-1], np.copysign(1, sign) * shapes[:, -1]])

    def body_laws(self, shapes: Array) -> UnivariateLaws:
        """The laws of (z - centre) / width."""
        body = self.body(shapes)
        return self.laws(shapes).rescaled(-body.centre / body.width, 1 / body.width)


@dataclass(frozen=True)
class StableInnovations(Innovations):
    parameterization: str

    parameters = (ALPHA, BETA)

    def laws(self, shapes: Array) -> StableLaws:
        body = self.body(shapes)
        return StableLaws(np.column_stack([shapes, body.width, body.centre]))

    def log_densities(self, shapes: Array) -> LogDensities:
        alpha, beta = shapes.T
        centre = self.body(shapes).centre[:, None]
        return lambda z, laws: fast_logpdf(z - centre[laws], alpha[laws], beta[laws])

    def body(self, shapes: Array) -> Body:
        alpha, beta = shapes.T
        centre = np.zeros(len(shapes)) if self.parameterization == "S0" else location_shift(alpha, beta, 1.0)
        return Body(centre, self.unit(shapes))

    def unit(self, shapes: Array) -> Array:
        return np.ones(len(shapes))


@dataclass(frozen=True)
class TemperedInnovations(Innovations):
    parameters = (ALPHA, THETA, SKEW)

    def laws(self, shapes: Array) -> TemperedLaws:
        return TemperedLaws(np.column_stack([shapes, np.ones(len(shapes)), np.zeros(len(shapes))]))

    def log_densities(self, shapes: Array) -> LogDensities:
        return partial(TemperedDensities(shapes).logpdf, single=True)

    def body(self, shapes: Array) -> Body:
        alpha, theta, skew = shapes.T

        def exponent(width: Array) -> Array:
            """Minus the log characteristic function of the mixture, at 1 / width."""
            return np.asarray((theta + width**-2 - 1j * skew / width) ** (alpha / 2) - theta ** (alpha / 2))

        width = self.unit(shapes)
        for _ in range(_WIDTH_STEPS):
            width = width * np.sqrt(exponent(width).real)
        return Body(-exponent(width).imag * width - mean_shift(alpha, theta, skew), width)

    def unit(self, shapes: Array) -> Array:
        return body_scale(shapes[:, 0], shapes[:, 1])

    def within_reach(self, shapes: Array) -> Array:
        return np.abs(shapes[:, 2]) * self.unit(shapes) <= MAX_SKEW
