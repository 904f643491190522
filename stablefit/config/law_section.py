"""The config's `data.law`: a law to simulate from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from stablefit.arrays import Array
from stablefit.config.fields import Number, Numbers, Section
from stablefit.config.memory import check_data_memory
from stablefit.data.observations import Observations
from stablefit.data.table.limits import MAX_FITTED_COLUMNS
from stablefit.errors import InputError
from stablefit.laws.mixtures.tempered import TemperedStable
from stablefit.laws.multi.elliptical import EllipticalStable, EllipticalTempered
from stablefit.laws.multi.multivariate import MultivariateStable
from stablefit.laws.multi.sphere import unit_vectors
from stablefit.laws.univariate.stable import Stable
from stablefit.models.base import Law
from stablefit.models.parameters import Role
from stablefit.models.series.equations import SeriesEquations
from stablefit.models.series.innovations.table import innovations_named
from stablefit.models.series.law import SeriesLaw
from stablefit.models.series.mean import LinearMean
from stablefit.models.series.volatility.constant import ConstantScale
from stablefit.models.series.volatility.garch import Garch

_VOLATILITY_KEYS = ("omega", "rise", "fall", "memory")
_MEAN_KEYS = ("ar", "slopes")


class LawConfig(Section):
    """A law to simulate from. The keys that are given decide its kind.

    It is spectral with `weights`, elliptical with `shape`, a time series with keys for a volatility or a mean, and
    otherwise univariate. With `theta` its tails are tempered. For one column, `nu` in place of `alpha` gives Student's
    t.
    """

    later_keys: ClassVar = ("theta", "skew", "nu", *_VOLATILITY_KEYS, *_MEAN_KEYS)

    alpha: Number | None = None
    beta: Number | None = None
    gamma: Number | None = None
    delta: Number | None = None
    parameterization: Literal["S0", "S1"] | None = None
    weights: Numbers | None = None
    angles: list[Numbers] | None = None
    directions: list[Numbers] | None = None
    scale: Number | None = None
    shape: list[Numbers] | None = None
    location: Numbers | None = None
    theta: Number | None = None
    skew: Number | None = None
    nu: Number | None = None
    omega: Number | None = None
    rise: Number | None = None
    fall: Number | None = None
    memory: Number | None = None
    ar: Numbers | None = None
    slopes: Numbers | None = None
    """The coefficients of simulated regressors, each of which is standard normal."""

    @model_validator(mode="after")
    def _is_a_law(self) -> Self:
        self.build()
        return self

    def build(self) -> Law:
        given = self.model_dump(exclude_none=True)
        kind = self._kind(given)
        if self.alpha is None and self.nu is None:
            raise InputError("a law needs alpha, or nu for Student's t")
        if strays := given.keys() - {"alpha" if self.nu is None else "nu", *kind.keys}:
            keys = ", ".join(sorted(kind.keys))
            raise InputError(f"{min(strays)} does not belong to a {kind.name} law, whose keys are {keys}")
        return kind.build(**given)

    def simulate(self, count: int, seed: int) -> Observations:
        law = self.build()
        width = law.sample(1, seed).size
        if width > MAX_FITTED_COLUMNS:
            raise InputError(f"data.law has {width} dimensions, but at most {MAX_FITTED_COLUMNS} can be fitted")
        check_data_memory(count, width + len(self.weights or self.slopes or ()))
        return simulated(law, count, seed)

    def _kind(self, given: dict[str, Any]) -> "_Kind":
        if self.nu is not None:
            scale_keys = _VOLATILITY_KEYS if given.keys() & _VOLATILITY_KEYS else ("gamma",)
            return _Kind("Student's t", (*scale_keys, "delta", *_MEAN_KEYS), _series_law)
        if self.weights is not None:
            return _Kind("spectral", ("weights", "angles", "directions", "scale", "location"), _spectral_law)
        if self.shape is not None:
            return _Kind("elliptical", ("shape", "location", "theta"), _elliptical_law)
        tempered = self.theta is not None or self.skew is not None
        if tempered and self.theta is None:
            raise InputError("skew goes with theta; the skewness of a stable law is beta")
        tail_keys = ("theta", "skew") if tempered else ("beta", "parameterization")
        if given.keys() & _VOLATILITY_KEYS:
            return _Kind("volatility", (*tail_keys, *_VOLATILITY_KEYS, "delta", *_MEAN_KEYS), _series_law)
        name = "tempered" if tempered else "univariate"
        if given.keys() & _MEAN_KEYS:
            return _Kind(name, (*tail_keys, "gamma", "delta", *_MEAN_KEYS), _series_law)
        return _Kind(name, (*tail_keys, "gamma", "delta"), TemperedStable if tempered else Stable)


def simulated(law: Law, count: int, seed: int) -> Observations:
    values, regressors = _values_and_regressors(law, count, seed)
    if not np.isfinite(values).all():
        raise InputError("data.law has draws too large for double precision; raise its alpha or lower its scale")
    return simulated_observations(values, regressors, seed)


def simulated_observations(values: Array, regressors: Array, seed: int) -> Observations:
    count = len(values)
    width = values.size // count
    return Observations(
        values.reshape(count, width),
        columns=("x",) if width == 1 else _numbered("x", width),
        note=f"{count} observations simulated with seed {seed}",
        warnings=(),
        returns="none",
        regressors=regressors,
        regressor_names=_numbered("regressor", regressors.shape[1]),
    )


@dataclass(frozen=True)
class _Kind:
    name: str
    keys: tuple[str, ...]
    """The keys that this kind of law accepts, besides alpha or nu."""
    build: Callable[..., Law]


def _spectral_law(
    angles: list[list[float]] | None = None, directions: list[list[float]] | None = None, **given: Any
) -> MultivariateStable:
    if (angles is None) == (directions is None):
        raise InputError("weights go with either angles or directions")
    if not angles:
        return MultivariateStable(directions=directions or [], **given)
    if len({len(mass) for mass in angles}) > 1 or not angles[0]:
        raise InputError("angles needs the same number of angles for each mass")
    return MultivariateStable(directions=unit_vectors(np.array(angles)), **given)


def _elliptical_law(theta: float = 0.0, **given: Any) -> EllipticalStable | EllipticalTempered:
    return EllipticalTempered(theta=theta, **given) if theta else EllipticalStable(**given)


def _series_law(
    parameterization: str = "S0", ar: list[float] | None = None, slopes: list[float] | None = None, **given: float
) -> SeriesLaw:
    volatility = Garch() if given.keys() & _VOLATILITY_KEYS else ConstantScale()
    if volatility.varies and "omega" not in given:
        raise InputError("rise, fall and memory go with omega, the constant part of the scale")
    tails = "student" if "nu" in given else "tempered" if "theta" in given else "stable"
    innovations = innovations_named(tails, parameterization)
    equations = SeriesEquations(innovations, volatility, LinearMean(len(ar or ()), len(slopes or ())))
    values = {"gamma": 1.0} | given
    named = [values.get(one.name, 0.0) for one in equations.parameters if one.role is not Role.COEFFICIENT]
    return SeriesLaw(equations, np.array([*named, *(ar or ()), *(slopes or ())]))


def _values_and_regressors(law: Law, count: int, seed: int) -> tuple[Array, Array]:
    if isinstance(law, SeriesLaw):
        return law.sample_with_regressors(count, seed)
    return law.sample(count, seed), np.empty((count, 0))


def _numbered(stem: str, count: int) -> tuple[str, ...]:
    return tuple(f"{stem}{number}" for number in range(1, count + 1))
