"""Density, distribution function and quantiles of the standard S0 law, to about nine digits."""

from math import log, pi, sin

import numpy as np
from numpy.typing import ArrayLike

from stablefit.arrays import Array, blocks
from stablefit.laws.parameterization import distance_from_one, skew_factor
from stablefit.laws.zolotarev import Quantity, RightOfZeta

# Zolotarev's integral loses digits as 1 / |α - 1|. Within this distance of 1, interpolate across.
_NEAR_ONE = 2e-6
# From here on, and for α above one half, a heavy tail comes from a Laplace transform instead.
_FAR = 30.0
_MIRROR: dict[Quantity, Quantity] = {"density": "density", "lower": "upper", "upper": "lower"}

# A double-exponential rule for ∫ exp(-r) h(r) dr / r.
_STEPS = np.arange(-4.35, 4, 0.15)
_LOG_RADII = _STEPS - np.exp(-_STEPS)
_RADIUS_WEIGHTS = 0.15 * (1 + np.exp(-_STEPS)) * np.exp(-np.exp(_LOG_RADII))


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
    for sign, tail, chosen in ((1, p, p <= 0.5), (-1, 1 - p, p > 0.5)):
        x[chosen & (tail == 0)] = -beta * skew_factor(alpha) if alpha < 1 and sign * beta == 1 else -sign * np.inf
        inside = chosen & (tail > 0)
        if inside.any():
            x[inside] = sign * _lower_quantile(np.log(tail[inside]), alpha, sign * beta)
    return x


def _log_value(x: ArrayLike, alpha: float, beta: float, quantity: Quantity) -> Array:
    x = np.asarray(x, dtype=float)
    alpha, beta = float(alpha), float(beta)
    values = np.full(x.shape, np.nan)
    values[x == -np.inf] = -np.inf
    values[x == np.inf] = 0.0 if quantity == "lower" else -np.inf
    rest = np.isfinite(x)
    with np.errstate(over="ignore", under="ignore", divide="ignore"):
        if alpha == 2 or (alpha == 1 and beta == 0):
            values[rest] = (_normal if alpha == 2 else _cauchy)(x[rest], quantity)
            return values
        for sign, wanted in ((1, quantity), (-1, _MIRROR[quantity])):
            far = rest & (sign * x > _FAR)
            if alpha > 0.5 and sign * beta > -1 and far.any():
                values[far] = _heavy_tail(sign * x[far], alpha, sign * beta, wanted)
                rest = rest & ~far
        if rest.any():
            values[rest] = (_across_one if abs(alpha - 1) < _NEAR_ONE else _integral)(x[rest], alpha, beta, quantity)
    return values


def _normal(x: Array, quantity: Quantity) -> Array:
    if quantity == "density":
        return -((x / 2) ** 2) - 0.5 * log(4 * pi)
    from scipy.special import log_ndtr

    return log_ndtr(x / np.sqrt(2))


def _cauchy(x: Array, quantity: Quantity) -> Array:
    return -2 * np.log(np.hypot(1, x)) - log(pi) if quantity == "density" else np.log(np.arctan2(1, -x) / pi)


def _integral(x: Array, alpha: float, beta: float, quantity: Quantity) -> Array:
    y = x + beta * skew_factor(alpha)
    values = np.empty_like(y)
    for sign, wanted, side in ((1, quantity, y >= 0), (-1, _MIRROR[quantity], y < 0)):
        if side.any():
            values[side] = RightOfZeta(alpha, sign * beta).log_value(sign * y[side], wanted)
    return values


def _across_one(x: Array, alpha: float, beta: float, quantity: Quantity) -> Array:
    """Linear in α, on a scale that also suits a light tail's doubly exponential fall."""
    below, above = (np.arcsinh(_integral(x, 1 + step, beta, quantity)) for step in (-_NEAR_ONE, _NEAR_ONE))
    share = np.clip((alpha - 1 + _NEAR_ONE) / (2 * _NEAR_ONE), 1e-16, 1 - 1e-16)
    return np.sinh((1 - share) * below + share * above)


def _heavy_tail(x: Array, alpha: float, beta: float, quantity: Quantity) -> Array:
    """The inversion integral turned onto the imaginary axis, where nothing cancels, for large positive x.

    f(x) = ∫ exp(-xs + R(s)) sin((1 + β) sin(πα/2) s^α) ds / π, and the upper tail has ds / s.
    """
    distance = float(distance_from_one(alpha))
    sine, cosine = sin(pi / 2 * min(alpha, 2 - alpha)), sin(pi / 2 * distance)
    weights = _RADIUS_WEIGHTS * np.exp((alpha + (quantity == "density")) * _LOG_RADII)
    log_x = np.log(x)
    total = np.empty_like(x)
    for block in blocks(len(x), len(weights)):
        log_s = _LOG_RADII - log_x[block, None]
        s, power = np.exp(log_s), np.exp(alpha * log_s)
        # s^α - s sin(πα/2), which vanishes with the cosine at α = 1.
        excess = s * (np.expm1(-distance * log_s) + cosine**2 / (1 + sine))
        exponent = beta * excess / cosine - (1 + beta) * cosine * power
        total[block] = (np.exp(exponent) * np.sinc((1 + beta) * sine / pi * power)) @ weights
    values = np.log((1 + beta) * sine / pi * total) - alpha * log_x
    if quantity == "density":
        return values - log_x
    return values if quantity == "upper" else np.log1p(-np.exp(values))


def _lower_quantile(log_p: Array, alpha: float, beta: float) -> Array:
    """Newton's method inside a bracket, on a logarithmic scale that resolves the spike at ζ when α is small."""
    centre = -beta * float(skew_factor(alpha)) if alpha < 0.7 else 0.0
    log_width = max(min(log(alpha) / alpha, 0.0), -640.0)

    def position(t: Array) -> Array:
        return centre - np.sign(t) * np.exp(np.abs(t) + log_width) * np.expm1(-np.abs(t))

    reach = log(np.finfo(float).max) - log_width - 1e-9
    grid = np.sinh(np.linspace(-1, 1, 61) * np.arcsinh(reach))
    grid_log_p = np.maximum.accumulate(standard_logcdf(position(grid), alpha, beta))
    cell = np.searchsorted(grid_log_p, log_p).clip(1, len(grid) - 1)
    low, high = grid[cell - 1], grid[cell]
    t = np.clip(np.interp(np.arcsinh(log_p), np.arcsinh(grid_log_p.clip(-1e300)), grid), low, high)
    active = np.flatnonzero((log_p >= grid_log_p[0]) & (log_p <= grid_log_p[-1]))
    for _ in range(80):
        if not active.size:
            break
        now = t[active]
        x = position(now)
        log_cdf = standard_logcdf(x, alpha, beta)
        miss = log_cdf - log_p[active]
        low[active], high[active] = np.where(miss < 0, now, low[active]), np.where(miss < 0, high[active], now)
        with np.errstate(all="ignore"):
            slope = np.exp(standard_logpdf(x, alpha, beta) - log_cdf + np.abs(now) + log_width)
            # The step is taken on log(-log p), which is nearly straight in a light tail.
            proposal = now - np.log(log_cdf / log_p[active]) * log_cdf / slope
        inside = (proposal >= low[active]) & (proposal <= high[active])
        t[active] = np.where(inside, proposal, (low[active] + high[active]) / 2)
        stuck = np.nextafter(position(low[active]), np.inf) >= position(high[active])
        active = active[~((inside & (np.abs(miss) < 1e-6)) | stuck)]
    return np.select([log_p < grid_log_p[0], log_p > grid_log_p[-1]], [-np.inf, np.inf], position(t))
