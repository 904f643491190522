"""The univariate stable law."""

from dataclasses import dataclass, replace
from math import log

import numpy as np
from numpy.typing import ArrayLike

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.arguments import Seed, checked_alpha, checked_positive, finite_number, sampling_generator
from stablefit.laws.characteristic import standard_log_cf
from stablefit.laws.density import standard_cdf, standard_logpdf, standard_ppf
from stablefit.laws.parameterization import check_parameterization, location_shift
from stablefit.laws.sampling import standard_sample


@dataclass(frozen=True)
class Stable:
    """A stable law with index α, skewness β, scale γ and location δ, in Nolan's S0 or S1 parameterization."""

    alpha: float
    beta: float = 0.0
    gamma: float = 1.0
    delta: float = 0.0
    parameterization: str = "S0"

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", checked_alpha(self.alpha))
        object.__setattr__(self, "beta", finite_number("beta", self.beta))
        object.__setattr__(self, "gamma", checked_positive("gamma", self.gamma))
        object.__setattr__(self, "delta", finite_number("delta", self.delta))
        if abs(self.beta) > 1:
            raise InputError(f"beta must be from -1 to 1, not {self.beta}")
        check_parameterization(self.parameterization)

    def to(self, parameterization: str) -> "Stable":
        """The same law in S0 or S1. Only δ changes."""
        if parameterization == self.parameterization:
            return self
        shift = float(location_shift(self.alpha, self.beta, self.gamma))
        delta = self.delta + shift if parameterization == "S0" else self.delta - shift
        return replace(self, delta=delta, parameterization=parameterization)

    def sample(self, n: int, seed: Seed = None) -> Array:
        return self._from_standard(standard_sample(self.alpha, self.beta, n, sampling_generator(n, seed)))

    def cf(self, t: ArrayLike) -> Array:
        """The characteristic function E exp(itX)."""
        t = np.asarray(t, dtype=float)
        return np.exp(standard_log_cf(np.asarray(self.gamma * t), self.alpha, self.beta) + 1j * self.to("S0").delta * t)

    def pdf(self, x: ArrayLike) -> Array:
        return np.exp(self.logpdf(x))

    def logpdf(self, x: ArrayLike) -> Array:
        return standard_logpdf(self._to_standard(x), self.alpha, self.beta) - log(self.gamma)

    def cdf(self, x: ArrayLike) -> Array:
        return standard_cdf(self._to_standard(x), self.alpha, self.beta)

    def ppf(self, p: ArrayLike) -> Array:
        return self._from_standard(standard_ppf(p, self.alpha, self.beta))

    def _to_standard(self, x: ArrayLike) -> Array:
        return (np.asarray(x, dtype=float) - self.to("S0").delta) / self.gamma

    def _from_standard(self, z: Array) -> Array:
        with np.errstate(over="ignore"):
            return self.gamma * z + self.to("S0").delta
