"""A batch of univariate stable laws, evaluated from the tables of `fast.py`, or by `density.py` if α < 0.3."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import gamma as gamma_function

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.line import TAIL_DEPTH, UnivariateLaws, estimation_noise
from stablefit.laws.univariate.density import standard_logpdf, standard_ppf
from stablefit.laws.univariate.fast import fast_logpdf, fast_quantile
from stablefit.laws.univariate.parameterization import distance_from_one, skew_factor
from stablefit.laws.univariate.sampling import standard_sample
from stablefit.laws.univariate.tables import MIN_ALPHA

# Rounding can leave a projection's β this far from ±1, and an α at its prior's bound this far below `MIN_ALPHA`.
_ROUNDING = 1e-12
# The standard error of β grows like 1 / (2 - α). Using 2.01 in place of 2 keeps it finite at α = 2.
_JUST_ABOVE_TWO = 2.01


@dataclass(frozen=True, eq=False)
class StableLaws(UnivariateLaws):
    rows: Array
    """(α, β, γ, δ) in S0, of shape (m, 4)."""

    @property
    def noun(self) -> str:
        return "stable law"

    @property
    def alpha(self) -> Array:
        return self.rows[:, 0].astype(float)

    @property
    def beta(self) -> Array:
        beta = self.rows[:, 1].astype(float)
        return np.where(np.abs(beta) > 1 - _ROUNDING, np.sign(beta), beta)

    @property
    def gamma(self) -> Array:
        return self.rows[:, 2]

    @property
    def delta(self) -> Array:
        return self.rows[:, 3]

    def __getitem__(self, chosen: slice | Array) -> "StableLaws":
        return StableLaws(self.rows[chosen])

    def quantiles(self, log_odds: Array) -> Array:
        log_odds = self.each(log_odds)
        standard = fast_quantile(log_odds, self.alpha.clip(MIN_ALPHA), self.beta)
        for law in np.flatnonzero(self.is_slow):
            levels = 1 / (1 + np.exp(-log_odds[law]))
            standard[law] = standard_ppf(levels, self.alpha[law], self.beta[law])
        return self._from_standard(standard)

    def logpdf(self, x: Array) -> Array:
        z = (self.each(x) - self.delta[:, None]) / self.gamma[:, None]
        standard = fast_logpdf(z, self.alpha.clip(MIN_ALPHA), self.beta)
        for law in np.flatnonzero(self.is_slow):
            standard[law] = standard_logpdf(z[law], self.alpha[law], self.beta[law])
        return standard - np.log(self.gamma)[:, None]

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        shapes = zip(self.alpha, self.beta, strict=True)
        return self._from_standard(np.array([standard_sample(alpha, beta, count, rng) for alpha, beta in shapes]))

    def summed(self, horizon: int) -> "StableLaws":
        """The sum is γ h^(1/α) (Z + shift) + hδ, continuously through α = 1."""
        alpha = self.alpha
        shift = -self.beta * skew_factor(alpha) * np.expm1(-distance_from_one(alpha) / alpha * np.log(horizon))
        with np.errstate(over="ignore", invalid="ignore"):
            gamma = _zero_for_nan(self.gamma * float(horizon) ** (1 / alpha))
            # If the scale has overflowed, the shift no longer matters.
            delta = np.where(np.isfinite(gamma), gamma * shift, 0) + horizon * self.delta
        return StableLaws(np.column_stack([alpha, self.beta, gamma, delta]))

    def rescaled(self, centre: Array | float, scale: Array | float) -> "StableLaws":
        return StableLaws(np.column_stack([self.alpha, self.beta, scale * self.gamma, centre + scale * self.delta]))

    def tail_mean(self, probability: float) -> Array:
        finite = ~self.has_infinite_tail_mean
        standard = self[finite]._standardised()
        beyond = standard._power_tail_integral(probability * np.exp(-TAIL_DEPTH))
        means = np.full(len(self), -np.inf)
        means[finite] = UnivariateLaws.tail_mean(standard, probability) + beyond / probability
        return self._from_standard(means[:, None])[:, 0]

    @property
    def has_infinite_tail_mean(self) -> Array:
        return (self.alpha <= 1) & (self.beta < 1) & (self.gamma > 0)

    @property
    def is_finite(self) -> Array:
        return np.asarray(np.isfinite(self.rows).all(axis=1))

    @property
    def is_slow(self) -> Array:
        return self.alpha < MIN_ALPHA - _ROUNDING

    def tabulated(self) -> "StableLaws":
        return StableLaws(np.column_stack([self.alpha.clip(MIN_ALPHA, 2), self.beta, self.gamma, self.delta]))

    def scattered(self, n: int, known: Sequence[int], count: int, rng: np.random.Generator) -> "StableLaws":
        alpha, beta, gamma, delta = self.rows[0]
        noise = estimation_noise(n, known, count, rng)
        alphas = alpha + noise[:, 0]
        betas = beta + noise[:, 1] * (1 + 1 / (_JUST_ABOVE_TWO - alpha))
        gammas = gamma * np.exp(noise[:, 2] / alpha)
        deltas = delta + gamma * noise[:, 3]
        return StableLaws(np.column_stack([alphas, betas, gammas, deltas])).tabulated()

    def _standardised(self) -> "StableLaws":
        return StableLaws(np.column_stack([self.alpha, self.beta, np.ones(len(self)), np.zeros(len(self))]))

    def _from_standard(self, z: Array) -> Array:
        """δ + γz, where a law with no spread stays at δ even for an infinite z."""
        with np.errstate(over="ignore", invalid="ignore"):
            return self.delta[:, None] + _zero_for_nan(self.gamma[:, None] * z)

    def _power_tail_integral(self, end: float) -> Array:
        """The integral of the standard quantile function from 0 to `end`, where P(Z < -z) = weight / z^α.

        As α falls to 1, this part dominates the tail mean.
        """
        alpha = self.alpha
        gammas = np.array([gamma_function(value) for value in alpha])
        weight = (1 - self.beta) * np.sin(np.pi / 2 * (2 - alpha)) * gammas / np.pi
        weight[alpha <= 1] = 0
        return end * (weight / end) ** (1 / alpha) * alpha / distance_from_one(alpha)


def _zero_for_nan(products: Array) -> Array:
    """Takes zero times infinity to be zero."""
    return np.where(np.isnan(products), 0, products)
