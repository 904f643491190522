"""Zolotarev's integrals for the density and the tails, in the form of Nolan (1997), for α other than 1.

Each is ∫ kernel(g(θ)) dθ with g monotone. The variable of integration here is the logit of θ's place in its
range, oriented so that g rises: power laws at both ends become straight lines, and neither end loses precision.
"""

from collections.abc import Callable
from math import atan2, lgamma, log, log1p, pi, sin
from typing import Literal

import numpy as np

from stablefit.arrays import Array, blocks

Quantity = Literal["density", "lower", "upper"]

_LOGIT_LIMIT = 700.0
_SEARCH_GRID = 4 * np.sinh(np.linspace(-1, 1, 1201) * np.arcsinh(_LOGIT_LIMIT / 4))
# Panels end where log(g - min g) takes these values, and at fixed logits that resolve dθ.
_LEVELS = np.array([-32, -16, -7, -2.5, 0, 1.5, 2.7, 3.7, 6.5])
_FIXED_BREAKS = np.array([-_LOGIT_LIMIT, -36, -16, -7, -2.5, 0, 2.5, 7, 16, 36, _LOGIT_LIMIT])
_TOLERANCE = 1e-12
_MAX_SPLITS = 12
# Past this minimum of g, Laplace's approximation is better than quadrature.
_LAPLACE_FROM = 1e5
# Closer to ζ than this, the peak of the integrand leaves the range of logits.
_AT_ZETA = 1e-280

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
# Columns give the integral over [-1, 1] and the two highest Legendre coefficients, which measure its error.
_RULE = _WEIGHTS[:, None] * np.polynomial.legendre.legvander(_NODES, 11)[:, [0, 10, 11]] * [1, 10.5, 11.5]


class RightOfZeta:
    """The standard law on x = ζ + y with y ≥ 0, where ζ = -β tan(πα/2)."""

    def __init__(self, alpha: float, beta: float) -> None:
        self.alpha = alpha
        tangent = sin(pi / 2 * min(alpha, 2 - alpha)) / sin(pi / 2 * abs(1 - alpha))
        rise, run = tangent * (1 + beta), 1 - beta * tangent**2
        # θ's range has `length`; `gap` is π - length and `scaled_gap` is π - α length, each without cancellation.
        if alpha < 1:
            self.length, self.scaled_gap = atan2(rise, run) / alpha, atan2(rise, -run)
            self.gap = atan2(tangent * (1 - beta), 1 + beta * tangent**2) / alpha
        else:
            self.length, self.scaled_gap = atan2(rise, -run) / alpha, atan2(rise, run)
            self.gap = ((alpha - 1) * pi + self.scaled_gap) / alpha
        self.log_secant = 0.5 * log1p((beta * tangent) ** 2)
        self.power = alpha / (alpha - 1)
        self.light = beta == (1 if alpha < 1 else -1)

    def log_value(self, y: Array, quantity: Quantity) -> Array:
        """The logarithm of the density, or of the probability below or above ζ + y."""
        if self.length == 0:
            return np.full(y.shape, 0.0 if quantity == "lower" else -np.inf)
        values = np.full(y.shape, self._log_at_zeta(quantity))
        away = y > _AT_ZETA
        log_y = np.log(y[away])
        offset = self.power * (log_y - self.log_secant) + self.log_secant
        if quantity == "density":
            values[away] = self._log_integral(offset, _peak) + log(abs(self.power) / pi) - log_y
            return values
        kernel = _falling if (quantity == "upper") == (self.alpha > 1) else _rising
        tail = self._log_integral(offset, kernel) - log(pi)
        values[away] = np.logaddexp(values[away], tail) if quantity == "lower" else tail
        return values

    def _log_at_zeta(self, quantity: Quantity) -> float:
        if quantity == "density":
            height = np.log(np.sin(min(self.gap, self.length)) / pi)
            return height + lgamma(1 + 1 / self.alpha) - self.log_secant / self.alpha
        return np.log((self.gap if quantity == "lower" else self.length) / pi)

    def _shape(self, logit: Array) -> tuple[Array, Array]:
        """The part of log g that does not depend on y, and dθ / d logit."""
        alpha = self.alpha
        odds = np.exp(logit if alpha < 1 else -logit)
        to_end = self.length / (1 + odds)
        from_start = to_end * odds
        # Each sine takes the smaller of its angle and the supplement.
        cosine = np.sin(np.minimum(to_end, self.gap + from_start))
        sine = np.sin(np.minimum(alpha * from_start, self.scaled_gap + alpha * to_end))
        supplement = self.gap + (1 - alpha) * from_start if alpha < 1 else self.scaled_gap + (alpha - 1) * to_end
        mixed = np.sin(np.minimum(alpha * from_start + to_end, supplement))
        return self.power * np.log(cosine / sine) + np.log(mixed / cosine), from_start * to_end / self.length

    def _floor(self, offset: Array) -> Array:
        """The minimum of g, which is above zero only in a light tail."""
        if not self.light:
            return np.zeros_like(offset)
        return np.exp(offset - self.power * log(self.alpha) + log(abs(1 - self.alpha)))

    def _log_integral(self, offset: Array, kernel: Callable[[Array, Array], Array]) -> Array:
        """log ∫ kernel(g) dθ, where log g = offset + shape."""
        floor = self._floor(offset)
        result = np.empty_like(offset)
        steep = floor > _LAPLACE_FROM
        if kernel is _rising:
            result[steep] = log(self.length)
        else:
            log_floor = np.log(np.minimum(floor[steep], 1e308))
            result[steep] = 0.5 * (log(pi / (2 * self.alpha)) + (log_floor if kernel is _peak else -log_floor))
        grid_shape = np.maximum.accumulate(np.clip(self._shape(_SEARCH_GRID)[0], -1e300, 1e300))
        rest = np.flatnonzero(~steep)
        for block in blocks(len(rest), 128):
            points = rest[block]
            breaks = self._breaks(offset[points], grid_shape)
            result[points] = np.log(self._integrate(breaks, offset[points], floor[points], kernel))
        return result if kernel is _rising else result - floor

    def _breaks(self, offset: Array, grid_shape: Array) -> Array:
        """Sorted panel ends for each point. False position finds the levels, since the peak is sharp near α = 1."""
        # Rounding lets neighbouring points share their panels, and with them the costly sines.
        rounded = np.round(2 * offset) / 2
        target = np.log(self._floor(rounded)[:, None] + np.exp(_LEVELS)) - rounded[:, None]
        cell = np.searchsorted(grid_shape, target).clip(1, len(grid_shape) - 1)
        low, high = _SEARCH_GRID[cell - 1], _SEARCH_GRID[cell]
        slope = (grid_shape[cell] - grid_shape[cell - 1]) / (high - low) + 1e-300
        logit = np.clip(low + (target - grid_shape[cell - 1]) / slope, low, high)
        for _ in range(3 if abs(self.power) > 50 else 0):
            logit = np.clip(logit + np.nan_to_num((target - self._shape(logit)[0]) / slope), low, high)
        return np.sort(np.hstack([logit, np.tile(_FIXED_BREAKS, (len(offset), 1))]), axis=1)

    def _integrate(self, breaks: Array, offset: Array, floor: Array, kernel: Callable[[Array, Array], Array]) -> Array:
        def height(shape: Array, point: Array) -> Array:
            return kernel(np.exp(np.minimum(shape + offset[point, None], 700)), floor[point, None])

        # The kernel is monotone on a panel, so its ends bound the integral. That settles the flat panels.
        count = len(offset)
        heights = height(self._shape(breaks)[0], np.arange(count))
        low, high = breaks[:, :-1], breaks[:, 1:]
        span = -self.length * np.expm1(low - high) / (1 + np.exp(-high)) / (1 + np.exp(low))
        least = np.minimum(heights[:, :-1], heights[:, 1:]) * span
        flat = np.abs(np.diff(heights)) * span <= _TOLERANCE * least.sum(axis=1, keepdims=True)
        total = (least * flat).sum(axis=1)

        point = np.nonzero(~flat)[0]
        middle, half = (low + high)[~flat] / 2, (high - low)[~flat] / 2
        for splits in range(_MAX_SPLITS + 1):
            distinct, panel = np.unique(middle + 1j * half, return_inverse=True)
            shape, jacobian = self._shape(distinct.real[:, None] + distinct.imag[:, None] * _NODES)
            area, *coefficients = ((height(shape[panel], point) * jacobian[panel]) @ _RULE).T * half
            roughness = np.hypot(*coefficients)
            # Gauss's rule is exact to twice the degree of these coefficients, so its relative error is their square.
            error = roughness * (roughness / (area + 1e-320))
            rough = error > 100 * _TOLERANCE * (total + np.bincount(point, area, count))[point]
            rough &= splits < _MAX_SPLITS
            total += np.bincount(point, area * ~rough, count)
            if not rough.any():
                break
            point, middle, half = np.tile(point[rough], 2), middle[rough], half[rough] / 2
            middle, half = np.concatenate([middle - half, middle + half]), np.tile(half, 2)
        return total


# The first two kernels are scaled by exp(floor), so that a light tail does not underflow.
def _peak(g: Array, floor: Array) -> Array:
    return g * np.exp(floor - g)


def _falling(g: Array, floor: Array) -> Array:
    return np.exp(floor - g)


def _rising(g: Array, floor: Array) -> Array:
    return -np.expm1(-g)
