"""Student's t innovations, with ν degrees of freedom:

    f(z) = Γ((ν + 1) / 2) / (Γ(ν / 2) √(νπ)) · (1 + z² / ν)^(-(ν + 1) / 2).

z has scale 1, as in SciPy, and not variance 1, as in most GARCH packages. So ν may be 2 or less, where the variance is
infinite. Above that, the sd of an error is its scale times √(ν / (ν - 2)).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf, lgamma, pi

import numpy as np

from stablefit.arrays import Array
from stablefit.compiled.kernels import kernel
from stablefit.compiled.logarithm import log
from stablefit.errors import InputError
from stablefit.models.parameters import Parameter, Role
from stablefit.models.priors import LogUniform, Prior
from stablefit.models.series.innovations.formula import FormulaInnovations
from stablefit.models.series.part import Coordinate, Setting

# Tails as heavy as those of the heaviest stable law that is fitted. Much heavier ones have quantiles that overflow.
_LEAST_NU = 0.3
# Beyond this the law is normal to any data, and the density's constant is lost in rounding.
_MOST_NU = 1e6
# The prior ends where a million observations could barely tell the law from the normal.
NU = Parameter(
    "nu",
    Role.DEGREES_OF_FREEDOM,
    "nu is the degrees of freedom: 1 is Cauchy, and more is nearer to Gaussian",
    0,
    inf,
    LogUniform(_LEAST_NU, 1000.0),
)
# The likelihood levels off towards the normal law, so a fit explores log ν in steps of this size.
_LOG_NU_STEP = 1.0
# With a smaller sd than this, the posterior is already negligible one step away.
_VAGUE_LOG_NU_SD = 0.2


@dataclass(frozen=True)
class StudentInnovations(FormulaInnovations):
    name = "student"
    noun = "Student's t law"
    description = "Student's t tails"
    parameters = (NU,)
    starts = ((1.0,), (4.0,), (15.0,))
    tail_index = NU

    def logpdf(self, z: Array, shapes: Array) -> Array:
        values = np.empty(z.shape)
        _log_density(np.ascontiguousarray(z, float), np.array(shapes[:, 0], float), values)
        return values

    def quantiles(self, log_odds: Array, shapes: Array) -> Array:
        """P(|z| > t) is the regularised incomplete beta function I_x(ν/2, 1/2) at x = ν / (ν + t²)."""
        from scipy.special import betaincinv, expit

        nu = shapes[:, :1]
        x = betaincinv(nu / 2, 0.5, 2 * expit(-np.abs(log_odds)))
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(np.sign(log_odds) * np.sqrt(nu * (1 - x) / x))

    def check_priors(self, priors: Mapping[str, Prior]) -> None:
        prior = priors[NU.name]
        if not prior.proper:
            raise InputError(
                "model.priors.nu must be proper, since the likelihood levels off as nu grows; give it finite bounds, "
                "above 0 if it is log-uniform"
            )
        if prior.high < _LEAST_NU or prior.low > _MOST_NU:
            raise InputError(f"model.priors.nu must allow a value from {_LEAST_NU} to {_MOST_NU:,.0f}")

    def least_tail_index(self, priors: Mapping[str, Prior]) -> float:
        return max(priors[NU.name].low, _LEAST_NU)

    def coordinate(self, parameter: Parameter, setting: Setting) -> Coordinate:
        reach = (np.log(_LEAST_NU), np.log(_MOST_NU))
        return Coordinate(logarithmic=True, reach=reach, ridge_step=_LOG_NU_STEP, ridge_least_sd=_VAGUE_LOG_NU_SD)


@kernel
def _log_density(z: Array, degrees: Array, out: Array) -> None:
    for law in range(len(z)):
        nu = degrees[law]
        constant = lgamma((nu + 1) / 2) - lgamma(nu / 2) - log(nu * pi) / 2
        for point in range(z.shape[1]):
            out[law, point] = constant - (nu + 1) / 2 * log(1 + z[law, point] ** 2 * (1 / nu))
