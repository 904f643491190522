"""Density, distribution function and quantiles of the standard S0 law, to about nine digits.

Each point is computed by the method that is accurate there:

- closed forms for the normal law (α = 2) and the Cauchy law (α = 1, β = 0);
- in a heavy tail, the Fourier inversion integral with its contour rotated onto the imaginary axis;
- elsewhere, Zolotarev's integral in the form of Nolan (1997), from `zolotarev.py`;
- very near α = 1, where that integral is singular, interpolation between two values of α on either side.

Quantiles are found by Newton's method with bisection as a safeguard. ζ = -β tan(πα/2) is the origin of the S1
parameterization. `fast.py` interpolates tables of these functions, for likelihoods.
"""

from dataclasses import dataclass
from math import log, pi, sin

import numpy as np
from numpy.typing import ArrayLike

from stablefit.arrays import HUGE, Array, blocks
from stablefit.laws.univariate.parameterization import distance_from_one, skew_factor
from stablefit.laws.univariate.zolotarev import Quantity, RightOfZeta

# Zolotarev's integral loses digits as 1 / |α - 1|. Within this distance of 1, interpolate across.
_NEAR_ONE = 2e-6
# The least weight of either side in that interpolation, since zero times an infinite logarithm is NaN.
_LEAST_SHARE = 1e-16
# `_heavy_tail` is used for |x| above `_FAR`, if α is above `_MIN_LAPLACE_ALPHA`.
_FAR = 30.0
_MIN_LAPLACE_ALPHA = 0.5
# What each quantity becomes when x and β both change sign.
_MIRROR: dict[Quantity, Quantity] = {"density": "density", "lower": "upper", "upper": "lower"}

# A double-exponential rule for ∫ exp(-r) h(r) dr / r. The terms outside its range are below rounding.
_RULE_SPACING = 0.15
_STEPS = np.arange(-4.35, 4, _RULE_SPACING)
_LOG_RADII = _STEPS - np.exp(-_STEPS)
_RADIUS_WEIGHTS = _RULE_SPACING * (1 + np.exp(-_STEPS)) * np.exp(-np.exp(_LOG_RADII))

# Below this α the density is a spike near ζ, so the search for a quantile is centred there.
_SPIKED_ALPHA = 0.7
# The spike's width is about α^(1/α). Its logarithm is kept above this, well short of underflow.
_LEAST_LOG_WIDTH = -640.0
# The search stops this far short of the logarithm of the largest double, so that rounding cannot overflow.
_OVERFLOW_MARGIN = 1e-9
# A coarse grid over all doubles brackets each quantile.
_BRACKET_POINTS = 61
# Enough for bisection alone to close a bracket.
_MAX_NEWTON_STEPS = 80
# Newton's method converges quadratically, so one step from this error in log p leaves about 1e-12.
_LAST_ERROR = 1e-6


def standard_logpdf(x: ArrayLike, alpha: float, beta: float) -> Array:
    return _log_value(x, alpha, beta, "density")


def standard_logcdf(x: ArrayLike, alpha: float, beta: float) -> Array:
    return np.minimum(_log_value(x, alpha, beta, "lower"), 0.0)


def standard_cdf(x: ArrayLike, alpha: float, beta: float) -> Array:
    """P(X ≤ x), with full relative precision when it is small. The upper tail is `standard_cdf(-x, α, -β)`."""
    return np.exp(standard_logcdf(x, alpha, beta))


def standard_ppf(p: ArrayLike, alpha: float, beta: float) -> Array:
    """Quantiles. Levels 0 and 1 give the ends of the support, and a level outside them gives NaN."""
    p = np.asarray(p, dtype=float)
    x = np.full(p.shape, np.nan)
    lower = (p >= 0) & (p <= 0.5)
    upper = (p > 0.5) & (p <= 1)
    x[lower] = _lower_quantiles(p[lower], alpha, beta)
    x[upper] = -_lower_quantiles(1 - p[upper], alpha, -beta)
    return x


def _log_value(x: ArrayLike, alpha: float, beta: float, quantity: Quantity) -> Array:
    """The log density or log probability at any points."""
    x = np.asarray(x, dtype=float)
    values = np.full(x.shape, np.nan)
    values[x == -np.inf] = -np.inf
    values[x == np.inf] = 0.0 if quantity == "lower" else -np.inf
    finite = np.isfinite(x)
    with np.errstate(over="ignore", under="ignore", divide="ignore"):
        values[finite] = _finite_log_value(x[finite], float(alpha), float(beta), quantity)
    return values


def _finite_log_value(x: Array, alpha: float, beta: float, quantity: Quantity) -> Array:
    """The log density or log probability at finite points, each by the formula that is accurate there."""
    if alpha == 2:
        return _normal(x, quantity)
    if alpha == 1 and beta == 0:
        return _cauchy(x, quantity)
    values = np.empty_like(x)
    central = np.ones(len(x), dtype=bool)
    for sign, wanted in ((1, quantity), (-1, _MIRROR[quantity])):
        far = sign * x > _FAR
        is_heavy = sign * beta > -1
        if alpha > _MIN_LAPLACE_ALPHA and is_heavy and far.any():
            values[far] = _heavy_tail(sign * x[far], alpha, sign * beta, wanted)
            central &= ~far
    if central.any():
        formula = _across_one if abs(alpha - 1) < _NEAR_ONE else _integral
        values[central] = formula(x[central], alpha, beta, quantity)
    return values


def _normal(x: Array, quantity: Quantity) -> Array:
    if quantity == "density":
        return -((x / 2) ** 2) - 0.5 * log(4 * pi)
    from scipy.special import log_ndtr

    return log_ndtr(x / np.sqrt(2))


def _cauchy(x: Array, quantity: Quantity) -> Array:
    if quantity == "density":
        return -2 * np.log(np.hypot(1, x)) - log(pi)
    return np.log(np.arctan2(1, -x) / pi)


def _integral(x: Array, alpha: float, beta: float, quantity: Quantity) -> Array:
    """By Zolotarev's integral, which holds to the right of ζ. The left side uses f(x; α, β) = f(-x; α, -β)."""
    y = x + beta * skew_factor(alpha)
    values = np.empty_like(y)
    for sign, wanted, side in ((1, quantity, y >= 0), (-1, _MIRROR[quantity], y < 0)):
        if side.any():
            values[side] = RightOfZeta(alpha, sign * beta).log_value(sign * y[side], wanted)
    return values


def _across_one(x: Array, alpha: float, beta: float, quantity: Quantity) -> Array:
    """Linear interpolation across α = 1, of the arcsinh of the log value, which suits light tails too."""
    below = np.arcsinh(_integral(x, 1 - _NEAR_ONE, beta, quantity))
    above = np.arcsinh(_integral(x, 1 + _NEAR_ONE, beta, quantity))
    share = np.clip((alpha - 1 + _NEAR_ONE) / (2 * _NEAR_ONE), _LEAST_SHARE, 1 - _LEAST_SHARE)
    return np.sinh((1 - share) * below + share * above)


def _heavy_tail(x: Array, alpha: float, beta: float, quantity: Quantity) -> Array:
    """The log density or probability at large positive x, by the inversion integral along the imaginary axis.

    There the integrand hardly oscillates, so nothing cancels:

        f(x) = ∫ exp(-xs + R(s)) sin((1 + β) sin(πα/2) s^α) ds / π,
        R(s) = β (s^α - s sin(πα/2)) / cos(πα/2) - (1 + β) cos(πα/2) s^α.

    The upper tail probability is the same integral with ds / s in place of ds.
    """
    distance = float(distance_from_one(alpha))
    sine = sin(pi / 2 * min(alpha, 2 - alpha))
    cosine = sin(pi / 2 * distance)
    tail_exponent = alpha + 1 if quantity == "density" else alpha
    weights = _RADIUS_WEIGHTS * np.exp(tail_exponent * _LOG_RADII)
    log_x = np.log(x)
    total = np.empty_like(x)
    for block in blocks(len(x), len(weights)):
        log_s = _LOG_RADII - log_x[block, None]
        s = np.exp(log_s)
        power = np.exp(alpha * log_s)
        # s^α - s sin(πα/2), which vanishes with the cosine at α = 1.
        excess = s * (np.expm1(-distance * log_s) + cosine**2 / (1 + sine))
        exponent = beta * excess / cosine - (1 + beta) * cosine * power
        total[block] = (np.exp(exponent) * np.sinc((1 + beta) * sine / pi * power)) @ weights
    values = np.log((1 + beta) * sine / pi * total) - alpha * log_x
    if quantity == "density":
        return values - log_x
    return values if quantity == "upper" else np.log1p(-np.exp(values))


def _lower_quantiles(p: Array, alpha: float, beta: float) -> Array:
    """Quantiles at levels from 0 to one half."""
    is_bounded_below = alpha < 1 and beta == 1
    lower_end = -skew_factor(alpha) if is_bounded_below else -np.inf
    x = np.full(p.shape, lower_end)
    inside = p > 0
    if inside.any():
        x[inside] = _QuantileSearch.of(alpha, beta).quantiles(np.log(p[inside]))
    return x


@dataclass(frozen=True)
class _QuantileSearch:
    """Newton's method inside a bracket, in a variable t for which x = centre ± width (exp|t| - 1).

    That scale resolves the spike at ζ when α is small, and reaches the largest double.
    """

    alpha: float
    beta: float
    centre: float
    log_width: float

    @classmethod
    def of(cls, alpha: float, beta: float) -> "_QuantileSearch":
        centre = -beta * float(skew_factor(alpha)) if alpha < _SPIKED_ALPHA else 0.0
        log_width = max(min(log(alpha) / alpha, 0.0), _LEAST_LOG_WIDTH)
        return cls(alpha, beta, centre, log_width)

    def quantiles(self, log_p: Array) -> Array:
        """The quantiles at these log probabilities. One beyond the largest double is returned as infinite."""
        reach = log(np.finfo(float).max) - self.log_width - _OVERFLOW_MARGIN
        grid = np.sinh(np.linspace(-1, 1, _BRACKET_POINTS) * np.arcsinh(reach))
        grid_log_p = np.maximum.accumulate(standard_logcdf(self._position(grid), self.alpha, self.beta))
        cell = np.searchsorted(grid_log_p, log_p).clip(1, len(grid) - 1)
        low = grid[cell - 1]
        high = grid[cell]
        guess = np.interp(np.arcsinh(log_p), np.arcsinh(grid_log_p.clip(-HUGE)), grid)
        t = np.clip(guess, low, high)

        active = np.flatnonzero((log_p >= grid_log_p[0]) & (log_p <= grid_log_p[-1]))
        for _ in range(_MAX_NEWTON_STEPS):
            if not active.size:
                break
            error, proposal = self._newton_step(t[active], log_p[active])
            low[active] = np.where(error < 0, t[active], low[active])
            high[active] = np.where(error < 0, high[active], t[active])
            inside = (proposal >= low[active]) & (proposal <= high[active])
            t[active] = np.where(inside, proposal, (low[active] + high[active]) / 2)
            converged = inside & (np.abs(error) < _LAST_ERROR)
            closed = np.nextafter(self._position(low[active]), np.inf) >= self._position(high[active])
            active = active[~(converged | closed)]
        return np.select([log_p < grid_log_p[0], log_p > grid_log_p[-1]], [-np.inf, np.inf], self._position(t))

    def _position(self, t: Array) -> Array:
        return self.centre - np.sign(t) * np.exp(np.abs(t) + self.log_width) * np.expm1(-np.abs(t))

    def _newton_step(self, t: Array, log_p: Array) -> tuple[Array, Array]:
        """The error in log p at t, and the next t."""
        x = self._position(t)
        log_cdf = standard_logcdf(x, self.alpha, self.beta)
        with np.errstate(all="ignore"):
            slope = np.exp(standard_logpdf(x, self.alpha, self.beta) - log_cdf + np.abs(t) + self.log_width)
            # The step is taken on log(-log p), which is nearly straight in a light tail.
            proposal = t - np.log(log_cdf / log_p) * log_cdf / slope
        return log_cdf - log_p, proposal
