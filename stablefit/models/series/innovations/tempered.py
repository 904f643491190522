"""Tempered stable innovations: z = skew (A - E A) + √(2A) N, where A is a tempered positive stable variable.

Its shape is (α, θ, skew), and its mean is zero. α, θ and the scale trade off along a long ridge of nearly equal laws,
which is close to straight in their logarithms.
"""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import lru_cache, partial
from itertools import product

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.mixtures.tempered import TemperedStable
from stablefit.laws.mixtures.tempered_batch import TemperedLaws
from stablefit.laws.mixtures.tempered_density import body_scale, mean_shift
from stablefit.laws.mixtures.tempered_lattice import TemperedDensities
from stablefit.laws.mixtures.tempered_moments import cumulants, mean_absolute_value
from stablefit.laws.univariate.tables import MIN_ALPHA
from stablefit.models.parameters import ALPHA, BETA, Parameter
from stablefit.models.priors import Fixed, Prior
from stablefit.models.series.innovations.base import Body, Innovations, LogDensities, mirrored
from stablefit.models.series.innovations.stable import ALPHA_COORDINATE, STARTING_ALPHAS
from stablefit.models.series.part import Coordinate, Moments, Setting
from stablefit.models.tempering import SKEW, THETA

# Next to no tempering, and about that of daily returns.
_STARTING_THETAS = (1e-4, 1.0)
# The ridge is about straight over this step in log θ.
_THETA_STEP = 2.0
# Each step at least halves the error of a body's width, unless the law is extremely skewed.
_WIDTH_STEPS = 4
# At this skew in body units, a law is one-sided in all but name. More would only make its density slow.
_MAX_SKEW = 30.0


@dataclass(frozen=True)
class TemperedInnovations(Innovations):
    name = "tempered"
    noun = "tempered stable law"
    description = "tempered tails"
    parameters = (ALPHA, THETA, SKEW)
    in_body_units = (SKEW,)
    starts = tuple(product(STARTING_ALPHAS, _STARTING_THETAS, [0.0]))
    tail_index = ALPHA
    closed_under_sums = True
    oldest_format = 2

    def laws(self, shapes: Array, sign: float = 1.0) -> TemperedLaws:
        return TemperedLaws(np.column_stack([mirrored(shapes, sign), np.ones(len(shapes)), np.zeros(len(shapes))]))

    def log_densities(self, shapes: Array) -> LogDensities:
        return TemperedDensities(shapes).logpdf

    def body(self, shapes: Array) -> Body:
        return _body(shapes.astype(float).tobytes())

    def unit(self, shapes: Array) -> Array:
        return body_scale(shapes[:, 0], shapes[:, 1])

    def moments(self, shapes: Array) -> Moments:
        variance, third, fourth = cumulants(shapes)
        return Moments(np.sqrt(variance), third / variance**1.5, 3 + fourth / variance**2, mean_absolute_value(shapes))

    def within_reach(self, shapes: Array) -> Array:
        return np.abs(shapes[:, 2]) * self.unit(shapes) <= _MAX_SKEW

    def public_law(self, row: Array) -> TemperedStable:
        return TemperedStable(*row)

    def values_of(self, law: object) -> dict[str, float] | None:
        return asdict(law) if isinstance(law, TemperedStable) else None

    def check_priors(self, priors: Mapping[str, Prior]) -> None:
        if not priors[THETA.name].proper:
            raise InputError("model.priors.theta needs finite bounds above 0, since the likelihood levels off at both")

    def least_tail_index(self, priors: Mapping[str, Prior]) -> float:
        return max(priors[ALPHA.name].low, MIN_ALPHA)

    def stable_rival(self, priors: Mapping[str, Prior]) -> dict[str, Prior]:
        """The rival's α is always free, and it is symmetric if this law is.

        Holding a tempered law's α only picks a point on a ridge of nearly equal laws, so it costs nothing. The same
        prior on a stable α would rule out most stable laws, and any data would then favour tempering.
        """
        return {BETA.name: Fixed(0.0)} if priors[SKEW.name] == Fixed(0.0) else {}

    def coordinate(self, parameter: Parameter, setting: Setting) -> Coordinate:
        if parameter == ALPHA:
            return ALPHA_COORDINATE
        if parameter == THETA:
            return Coordinate(logarithmic=True, ridge_step=_THETA_STEP)
        return Coordinate(ridge_frame=partial(_skew_frame, setting))

    def unidentified(self, values: Mapping[Parameter, float]) -> tuple[Parameter, ...]:
        """At α = 2 the law is normal."""
        return (THETA, SKEW) if values[ALPHA] == ALPHA.high else ()

    def ridge_ends(self) -> tuple[tuple[Parameter, ...], tuple[Parameter, ...]]:
        return (ALPHA,), (THETA,)

    def estimate_warnings(self, shape: Array, variances: Array) -> Iterator[str]:
        if variances[1] > shape[1] ** 2:
            yield (
                "alpha, theta and the scale trade off along a curved ridge, which standard errors describe poorly. "
                "The law itself is well determined; the method exact gives sound intervals."
            )


@lru_cache(maxsize=2)
def _body(packed_shapes: bytes) -> Body:
    """The centre and the width that the characteristic function has where it falls to 1/e.

    It is cached because one evaluation of a posterior asks for it several times, once for each coordinate that uses it.
    """
    alpha, theta, skew = np.frombuffer(packed_shapes).reshape(-1, 3).T
    at_zero = theta ** (alpha / 2)

    def exponent(width: Array) -> Array:
        """Minus the log characteristic function of the mixture, at 1 / width."""
        return np.asarray((theta + width**-2 - 1j * skew / width) ** (alpha / 2) - at_zero)

    width = body_scale(alpha, theta)
    for _ in range(_WIDTH_STEPS):
        width = width * np.sqrt(exponent(width).real)
    return Body(-exponent(width).imag * width - mean_shift(alpha, theta, skew), width)


def _skew_frame(setting: Setting, rows: Array) -> tuple[float, Array]:
    """The gain is about the posterior sd of the skew.

    Its information comes from the variance in excess of the body's, out to the largest value that the data can show.
    """
    alpha, theta = setting.values(rows, ALPHA, THETA).T
    unit = body_scale(alpha, theta)
    seen_theta = theta + setting.count ** (-2 / alpha)
    excess = mean_shift(alpha, seen_theta, 1.0) - body_scale(alpha, seen_theta) ** 2
    return 0.0, 1 / np.sqrt(unit**2 + setting.count * np.maximum(excess, 0) / 2)
