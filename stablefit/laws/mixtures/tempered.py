"""The normal tempered stable law (Barndorff-Nielsen and Levendorskii, 2001), as a public distribution.

It is a normal variance-mean mixture over a tilted positive stable variable. Draws come from `mixing_sampling.py`, the
density from `tempered_density.py`, and probabilities and quantiles from the table in `tempered_cumulative.py`.
"""

from dataclasses import dataclass
from functools import cached_property
from math import log, prod

import numpy as np
from numpy.typing import ArrayLike

from stablefit.arrays import Array, log_sum_exp
from stablefit.errors import InputError
from stablefit.laws.arguments import (
    Seed,
    Shape,
    checked_alpha,
    checked_positive,
    finite_number,
    sample_shape,
    seeded_generator,
)
from stablefit.laws.continuous import ContinuousLaw
from stablefit.laws.mixtures.tempered_batch import standard_tempered_sample
from stablefit.laws.mixtures.tempered_cumulative import LogOddsTable
from stablefit.laws.mixtures.tempered_density import mean_shift, standard_tempered_logpdf
from stablefit.laws.univariate.stable import Stable

# With this many nodes, a tail probability has a relative error of about 1e-5.
_TABLE_NODES = 40_001
# The table reaches out to tail probabilities of exp(-700). Smaller ones would soon underflow.
_TABLE_DEPTH = 700.0
# Below this log probability, the truncation of the table would show, so the tail is integrated directly.
_FAR_LOG_TAIL = -600.0
# Such a tail is so nearly exponential that few Gauss-Laguerre nodes are needed.
_FAR_NODES, _FAR_WEIGHTS = np.polynomial.laguerre.laggauss(8)
# The relative step of the finite difference that measures its rate of decay.
_RATE_STEP = 1e-4


@dataclass(frozen=True)
class TemperedStable(ContinuousLaw):
    """A law whose centre looks stable and whose far tails are exponential: the normal tempered stable law.

    It is the law of δ + γ (skew (A - E A) + √(2A) Z), where Z is standard normal and A is positive, with
    E exp(-sA) = exp(θ^(α/2) - (θ + s)^(α/2)). At α = 1 it is the normal inverse Gaussian law.

    It has the methods of a frozen SciPy distribution. Each parameter is one number.

    Parameters
    ----------
    alpha : float
        The index of the stable law that is tempered: above 0 and at most 2, which gives a normal law.
    theta : float
        The tempering. The tails turn exponential at about γ / √θ from the centre. Zero gives the symmetric stable law.
    skew : float, default 0
        Positive for a longer right tail. It must be 0 if `theta` is.
    gamma : float, default 1
        The scale.
    delta : float, default 0
        The mean.

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> law = TemperedStable(alpha=1.5, theta=0.2, skew=-0.3)
    >>> round(float(law.cdf(law.ppf(0.01))), 6)
    0.01
    >>> law.sample(1000, seed=1).shape
    (1000,)
    """

    alpha: float
    theta: float
    skew: float = 0.0
    gamma: float = 1.0
    delta: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", checked_alpha(self.alpha))
        object.__setattr__(self, "theta", finite_number("theta", self.theta))
        object.__setattr__(self, "skew", finite_number("skew", self.skew))
        object.__setattr__(self, "gamma", checked_positive("gamma", self.gamma))
        object.__setattr__(self, "delta", finite_number("delta", self.delta))
        if self.theta < 0:
            raise InputError(f"theta must be at least 0, not {self.theta}")
        if self.theta == 0 and self.skew != 0:
            raise InputError("skew needs theta above 0; for a skewed law with power tails, use Stable and its beta")

    def sample(self, n: Shape = None, seed: Seed = None) -> Array:
        """Independent draws. `n` is their number or their shape, and `seed` a whole number or a NumPy Generator."""
        if self._stable:
            return self._stable.sample(n, seed)
        shape = sample_shape(n)
        draws = standard_tempered_sample(self.alpha, self.theta, self.skew, prod(shape), seeded_generator(seed))
        return self.delta + self.gamma * draws.reshape(shape)

    def cf(self, t: ArrayLike) -> Array:
        """The characteristic function E exp(itX)."""
        if self._stable:
            return self._stable.cf(t)
        from scipy.special import log1p

        t = np.asarray(t, dtype=float)
        scaled = self.gamma * t
        index = self.alpha / 2
        # With s = (γt)² - i skew γt, the exponent θ^(α/2) - (θ + s)^(α/2) is written as -θ^(α/2) × growth, because the
        # difference would cancel when θ is large. The log1p is SciPy's, since NumPy's loses digits on complex numbers.
        growth = np.expm1(index * log1p((scaled**2 - 1j * self.skew * scaled) / self.theta))
        phase = self.delta * t - mean_shift(self.alpha, self.theta, self.skew) * scaled
        return np.exp(1j * phase - self.theta**index * growth)

    def pdf(self, x: ArrayLike) -> Array:
        """The density, with the shape of `x`."""
        return np.exp(self.logpdf(x))

    def logpdf(self, x: ArrayLike) -> Array:
        """The log density, which stays accurate where the density underflows."""
        if self._stable:
            return self._stable.logpdf(x)
        return self._standard_logpdf(self._to_standard(x))[()] - log(self.gamma)

    def cdf(self, x: ArrayLike) -> Array:
        """P(X ≤ x)."""
        return np.exp(self._log_tail(x, upper=False))

    def ppf(self, p: ArrayLike) -> Array:
        """The quantiles: the inverse of `cdf`. They are NaN outside [0, 1]."""
        return self._stable.ppf(p) if self._stable else self._quantiles(p, upper=False)

    def isf(self, p: ArrayLike) -> Array:
        """The inverse of `sf`: the value that is exceeded with probability `p`, however small that is."""
        return self._stable.isf(p) if self._stable else self._quantiles(p, upper=True)

    def mean(self) -> float:
        """δ. Without tempering, and with α ≤ 1, there is no mean, which gives NaN."""
        return float(self._stable.mean()) if self._stable else self.delta

    def _quantiles(self, p: ArrayLike, upper: bool) -> Array:
        p = np.asarray(p, dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):
            log_odds = (-1 if upper else 1) * (np.log(p) - np.log1p(-p))
        z = self._table.quantiles(log_odds.reshape(1, -1)).reshape(p.shape)
        # At p = 0 or 1 the quantile is infinite, as the log odds are. Indexing by () turns a 0-d array into a scalar.
        return self.delta + self.gamma * np.where(np.isinf(log_odds), log_odds, z)[()]

    def _log_tail(self, x: ArrayLike, upper: bool) -> Array:
        if self._stable:
            return self._stable._log_tail(x, upper)
        standard = self._to_standard(x)
        z = standard.ravel()
        table = self._table
        # The table holds this one law, in row 0. Its nodes are evenly spaced in the "reach", an asinh of z.
        reaches = np.arcsinh((z - table.centre[0]) / table.width[0])
        log_odds = np.interp(reaches, table.reaches[0], table.log_odds[0], left=-np.inf, right=np.inf)
        with np.errstate(invalid="ignore"):
            log_tails = -np.logaddexp(0, log_odds if upper else -log_odds)
        far = (log_tails < _FAR_LOG_TAIL) & np.isfinite(z)
        if far.any():
            log_tails[far] = self._far_log_tail(z[far], outwards=1 if upper else -1)
        return log_tails.reshape(standard.shape)[()]

    def _far_log_tail(self, z: Array, outwards: int) -> Array:
        """The log probability beyond z: to the right if `outwards` is 1, and to the left if it is -1.

        This is log ∫ f(z + outwards · u) du over u > 0, where f is the density. So far out, f falls nearly as
        exp(-rate · u). Substituting v = rate · u then gives an integral that suits Gauss-Laguerre quadrature.
        """
        step = _RATE_STEP * np.abs(z)
        with np.errstate(all="ignore"):
            log_density = self._standard_logpdf(z)
            rate = (log_density - self._standard_logpdf(z + outwards * step)) / step
            log_terms = self._standard_logpdf(z[:, None] + outwards * _FAR_NODES / rate[:, None]) + _FAR_NODES
            log_tails = log_sum_exp(log_terms + np.log(_FAR_WEIGHTS)) - np.log(rate)
        return np.where(np.isfinite(log_density), log_tails, -np.inf)

    @property
    def _stable(self) -> Stable | None:
        """The equal stable law if θ = 0 or α = 2, and otherwise None."""
        if self.theta == 0 or self.alpha == 2:
            return Stable(self.alpha, 0, self.gamma, self.delta)
        return None

    @cached_property
    def _table(self) -> LogOddsTable:
        shapes = np.array([[self.alpha, self.theta, self.skew]])
        return LogOddsTable.of(shapes, self._standard_logpdf, _TABLE_NODES, _TABLE_DEPTH)

    def _standard_logpdf(self, z: Array) -> Array:
        """The log density of the standard law, which has γ = 1 and δ = 0."""
        finite = np.isfinite(z)
        log_densities = np.where(np.isnan(z), np.nan, -np.inf)
        log_densities[finite] = standard_tempered_logpdf(z[finite], self.alpha, self.theta, self.skew)
        return log_densities

    def _to_standard(self, x: ArrayLike) -> Array:
        return np.asarray((np.asarray(x, dtype=float) - self.delta) / self.gamma)
