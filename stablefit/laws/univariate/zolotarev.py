"""Zolotarev's integrals for the standard S0 density and tails, in the form of Nolan (1997), for α other than 1.

Let ζ = -β tan(πα/2), θ₀ = arctan(-ζ) / α and y = x - ζ > 0. For θ from -θ₀ to π/2, define

    g(θ) = (y cos θ / sin α(θ₀ + θ))^(α / (α - 1)) · cos(αθ₀)^(1 / (α - 1)) · cos(αθ₀ + (α - 1)θ) / cos θ.

The density is α / (π |α - 1| y) ∫ g exp(-g) dθ. The upper tail probability is ∫ exp(-g) dθ / π for α > 1, and
∫ (1 - exp(-g)) dθ / π for α < 1. The three integrands, as functions of g, are called *kernels* here.

g is monotone in θ. The variable of integration is the logit of θ's relative position in its range, signed so that g
increases: power laws at both ends become straight lines, and neither end loses precision. The range is cut into panels
at set levels of g, and each panel is integrated by Gauss-Legendre quadrature and halved until it is accurate.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import atan2, lgamma, log, log1p, pi, sin
from typing import Literal

import numpy as np

from stablefit.arrays import HUGE, TINY, Array, blocks

Quantity = Literal["density", "lower", "upper"]
# A function of g and of its minimum.
Kernel = Callable[[Array, Array], Array]

# The exponential of this is still a double. It bounds the logits and log g.
_MAX_EXPONENT = 700.0
# Logits at which g is tabulated, to find panel ends: even in the middle, and geometric far out.
_SEARCH_GRID = 4 * np.sinh(np.linspace(-1, 1, 1201) * np.arcsinh(_MAX_EXPONENT / 4))
# Panels end where log(g - min g) takes these values, and at fixed logits that resolve dθ.
_LEVELS = np.array([-32, -16, -7, -2.5, 0, 1.5, 2.7, 3.7, 6.5])
_FIXED_BREAKS = np.array([-_MAX_EXPONENT, -36, -16, -7, -2.5, 0, 2.5, 7, 16, 36, _MAX_EXPONENT])
# Past this |α / (α - 1)| the peak is too sharp for the table alone, and false position refines the panel ends.
_SHARP_POWER = 50
_REFINEMENTS = 3
# Tolerances on a panel's error, relative to the whole integral: for treating the kernel as constant, and for accepting
# the Gauss rule. They leave about nine correct digits.
_FLAT_TOLERANCE = 1e-12
_GAUSS_TOLERANCE = 100 * _FLAT_TOLERANCE
# Any error that remains after this many halvings is rounding error.
_MAX_SPLITS = 12
# About how many nodes one point needs, which sizes a block of points for the cache.
_NODES_PER_POINT = 128
# Past this minimum of g, Laplace's approximation is better than quadrature.
_LAPLACE_FROM = 1e5
# Closer to ζ than this, the peak of the integrand leaves the range of logits.
_AT_ZETA = 1e-280
# Near the largest and smallest doubles, to keep a logarithm or a ratio finite without changing it otherwise.
_LARGEST = 1e308
_SMALLEST = 1e-320

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
# Columns give the integral over [-1, 1] and the two highest Legendre coefficients, which measure its error.
# The coefficient of degree k is (k + 1/2) times the integral against that polynomial.
_RULE = _WEIGHTS[:, None] * np.polynomial.legendre.legvander(_NODES, 11)[:, [0, 10, 11]] * [1, 10.5, 11.5]


@dataclass(frozen=True)
class _Panels:
    """Intervals of the logit, each with the index of the point whose integral it belongs to."""

    point: Array
    middle: Array
    half_width: Array

    def halved(self, chosen: Array) -> "_Panels":
        """Both halves of each chosen panel."""
        middle = self.middle[chosen]
        quarter = self.half_width[chosen] / 2
        middles = np.concatenate([middle - quarter, middle + quarter])
        return _Panels(np.tile(self.point[chosen], 2), middles, np.tile(quarter, 2))


class RightOfZeta:
    """The standard law on x = ζ + y with y ≥ 0, where ζ = -β tan(πα/2)."""

    def __init__(self, alpha: float, beta: float) -> None:
        self.alpha = alpha
        tangent = sin(pi / 2 * min(alpha, 2 - alpha)) / sin(pi / 2 * abs(1 - alpha))
        rise = tangent * (1 + beta)
        run = 1 - beta * tangent**2
        # θ's range has `length`; `gap` is π - length and `scaled_gap` is π - α length, each without cancellation.
        if alpha < 1:
            self.length = atan2(rise, run) / alpha
            self.scaled_gap = atan2(rise, -run)
            self.gap = atan2(tangent * (1 - beta), 1 + beta * tangent**2) / alpha
        else:
            self.length = atan2(rise, -run) / alpha
            self.scaled_gap = atan2(rise, run)
            self.gap = ((alpha - 1) * pi + self.scaled_gap) / alpha
        self.log_secant = 0.5 * log1p((beta * tangent) ** 2)
        self.power = alpha / (alpha - 1)
        self.has_light_tail = beta == (1 if alpha < 1 else -1)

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
        falling_tail = "upper" if self.alpha > 1 else "lower"
        kernel = _falling if quantity == falling_tail else _rising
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
        shape = self.power * np.log(cosine / sine) + np.log(mixed / cosine)
        jacobian = from_start * to_end / self.length
        return shape, jacobian

    def _floor(self, offset: Array) -> Array:
        """The minimum of g, which is above zero only in a light tail."""
        if not self.has_light_tail:
            return np.zeros_like(offset)
        return np.exp(offset - self.power * log(self.alpha) + log(abs(1 - self.alpha)))

    def _log_integral(self, offset: Array, kernel: Kernel) -> Array:
        """log ∫ kernel(g) dθ, where log g = offset + shape."""
        floor = self._floor(offset)
        result = np.empty_like(offset)
        steep = floor > _LAPLACE_FROM
        result[steep] = self._log_laplace(floor[steep], kernel)
        grid_shape, _ = self._shape(_SEARCH_GRID)
        grid_shape = np.maximum.accumulate(np.clip(grid_shape, -HUGE, HUGE))
        rest = np.flatnonzero(~steep)
        for block in blocks(len(rest), _NODES_PER_POINT):
            points = rest[block]
            breaks = self._breaks(offset[points], grid_shape)
            result[points] = np.log(self._integrate(breaks, offset[points], floor[points], kernel))
        return result if kernel is _rising else result - floor

    def _log_laplace(self, floor: Array, kernel: Kernel) -> Array | float:
        """Laplace's approximation to the integral, deep in a light tail."""
        if kernel is _rising:
            return log(self.length)
        log_floor = np.log(np.minimum(floor, _LARGEST))
        floor_power = 1 if kernel is _peak else -1
        return 0.5 * (log(pi / (2 * self.alpha)) + floor_power * log_floor)

    def _breaks(self, offset: Array, grid_shape: Array) -> Array:
        """Sorted panel ends for each point. Near α = 1, where the peak is sharp, false position refines them."""
        # Rounding the offset lets neighbouring points share their panels, so the costly sines are computed once.
        rounded = np.round(2 * offset) / 2
        target = np.log(self._floor(rounded)[:, None] + np.exp(_LEVELS)) - rounded[:, None]
        cell = np.searchsorted(grid_shape, target).clip(1, len(grid_shape) - 1)
        low = _SEARCH_GRID[cell - 1]
        high = _SEARCH_GRID[cell]
        slope = (grid_shape[cell] - grid_shape[cell - 1]) / (high - low) + TINY
        logit = np.clip(low + (target - grid_shape[cell - 1]) / slope, low, high)
        if abs(self.power) > _SHARP_POWER:
            for _ in range(_REFINEMENTS):
                shape, _jacobian = self._shape(logit)
                logit = np.clip(logit + np.nan_to_num((target - shape) / slope), low, high)
        fixed = np.tile(_FIXED_BREAKS, (len(offset), 1))
        return np.sort(np.hstack([logit, fixed]), axis=1)

    def _integrate(self, breaks: Array, offset: Array, floor: Array, kernel: Kernel) -> Array:
        """∫ kernel(g) dθ for each point, over the panels between its row of `breaks`."""

        def height(shape: Array, point: Array) -> Array:
            g = np.exp(np.minimum(shape + offset[point, None], _MAX_EXPONENT))
            return kernel(g, floor[point, None])

        # The kernel is monotone on a panel, so its values at the ends bound the integral. Where they nearly agree, the
        # panel needs no quadrature.
        shape, _ = self._shape(breaks)
        heights = height(shape, np.arange(len(offset)))
        low = breaks[:, :-1]
        high = breaks[:, 1:]
        span = -self.length * np.expm1(low - high) / (1 + np.exp(-high)) / (1 + np.exp(low))
        least = np.minimum(heights[:, :-1], heights[:, 1:]) * span
        flat = np.abs(np.diff(heights)) * span <= _FLAT_TOLERANCE * least.sum(axis=1, keepdims=True)
        total = (least * flat).sum(axis=1)

        point, _ = np.nonzero(~flat)
        panels = _Panels(point, middle=(low + high)[~flat] / 2, half_width=(high - low)[~flat] / 2)
        for splits in range(_MAX_SPLITS + 1):
            area, error = self._gauss_rule(panels, height)
            estimate = total + np.bincount(panels.point, area, len(total))
            rough = error > _GAUSS_TOLERANCE * estimate[panels.point]
            rough &= splits < _MAX_SPLITS
            total += np.bincount(panels.point, area * ~rough, len(total))
            if not rough.any():
                break
            panels = panels.halved(rough)
        return total

    def _gauss_rule(self, panels: _Panels, height: Callable[[Array, Array], Array]) -> tuple[Array, Array]:
        """Each panel's integral, and an estimate of its error."""
        # Each panel is encoded as one complex number, so that panels shared by several points are evaluated once.
        distinct, which = np.unique(panels.middle + 1j * panels.half_width, return_inverse=True)
        shape, jacobian = self._shape(distinct.real[:, None] + distinct.imag[:, None] * _NODES)
        integrand = height(shape[which], panels.point) * jacobian[which]
        area, *coefficients = (integrand @ _RULE).T * panels.half_width
        roughness = np.hypot(*coefficients)
        # Gauss's rule is exact to twice the degree of these coefficients, so its relative error is their square.
        return area, roughness * (roughness / (area + _SMALLEST))


# The first two kernels are scaled by exp(floor), so that a light tail does not underflow.
def _peak(g: Array, floor: Array) -> Array:
    return g * np.exp(floor - g)


def _falling(g: Array, floor: Array) -> Array:
    return np.exp(floor - g)


def _rising(g: Array, floor: Array) -> Array:
    return -np.expm1(-g)
