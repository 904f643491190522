"""Buckle's joint density of an observation and its auxiliary y, and a map from uniforms to y's conditional.

With v = |z / t(y)|^(α/(α-1)), the joint density is α/|α-1| · v exp(-v) / |z|, on an interval of y set by the sign
of z. A point of that interval is held as its logit, signed so that v rises with it, which keeps both ends precise.
"""

from functools import cache
from math import atan, ceil, log, log1p, log2, pi, tan

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.fourier import off_the_pole

# The map's knots are where v exceeds its least value by these amounts. The mass outside them is under 1e-12.
_LEVELS = np.exp([-300, -28, -10, -5, -2.8, -1.5, -0.6, 0.1, 0.7, 1.3, 1.9, 2.6, 4.4])[:, None]
_DECAYS = np.exp(-_LEVELS)
_RUNNING_SUM = np.tri(len(_LEVELS), len(_LEVELS) - 1, -1)
# An interval that ends this close to a zero of t's sines belongs to a light tail: the rest is rounding.
_ROUNDING = 1e-14


def _shares(logits: Array) -> Array:
    """The shares of the interval below and above each point, and a row of ones."""
    shares = np.ones((3, len(logits)))
    odds = np.exp(logits)
    np.reciprocal(1 + odds, out=shares[1])
    np.multiply(odds, shares[1], out=shares[0])
    return shares


@cache
def _table_nodes(refinement: int) -> tuple[Array, Array]:
    inner = 8 * np.sinh(np.linspace(-1.5, 1.5, 80 * 2**refinement + 1))
    outer = np.geomspace(inner[-1], 200, 6 * 2**refinement + 1)[1:]
    logits = np.concatenate([-outer[::-1], inner, outer])
    return logits, _shares(logits)


def _side(alpha: float, eta: float) -> tuple[float, list[tuple[float, float, float]]]:
    """The length of πy's interval for z > 0, and the three angles in t(y) followed by their supplements.

    The angles are linear in `_shares`. Taking the sine of an angle or its supplement, whichever is less, avoids
    cancellation near π.
    """
    length = pi / 2 + eta / alpha
    length = length if length > _ROUNDING else 0.0
    turn = alpha * length
    gap = pi - length if pi - length > _ROUNDING else 0.0
    turn_gap = pi - turn if pi - turn > _ROUNDING else 0.0
    if alpha < 1:
        angles = [(turn, 0.0, 0.0), (0.0, length, 0.0), (turn, length, 0.0)]
        return length, [*angles, (0.0, turn, turn_gap), (length, 0.0, gap), (length - turn, 0.0, gap)]
    angles = [(0.0, turn, 0.0), (length, 0.0, 0.0), (length, turn, 0.0)]
    return length, [*angles, (turn, 0.0, turn_gap), (0.0, length, gap), (turn - length, 0.0, turn_gap)]


class Auxiliaries:
    """The auxiliaries of standard S0 observations `z`, in increasing order, under one (α, β)."""

    def __init__(self, z: Array, alpha: float, beta: float) -> None:
        alpha = off_the_pole(alpha)
        skew = beta * tan(pi / 2 * alpha) if alpha < 2 else 0.0
        power = alpha / (alpha - 1)
        (left_length, left), (right_length, right) = _side(alpha, -atan(skew)), _side(alpha, atan(skew))
        self.angles = np.array([left, right])
        self.exponents = np.array([-power, power - 1, 1])

        s1 = z + skew
        self.split = int(s1.searchsorted(0))
        self.possible = (left_length > 0 or self.split == 0) and (right_length > 0 or self.split == len(z))
        if not self.possible:
            return
        # The density is continuous at the S1 origin, where the representation is 0/0.
        log_size = np.log(np.maximum(np.abs(s1), 1e-30))
        self.log_v_offset = power * (log_size - log1p(skew**2) / (2 * alpha))
        self.log_factor = -log_size
        self.log_factor[: self.split] += log(abs(power) * (left_length or 1) / pi)
        self.log_factor[self.split :] += log(abs(power) * (right_length or 1) / pi)
        # log v steepens like the power, so the table is refined near α = 1.
        self._fit_conditionals(max(0, ceil(log2(abs(power) / 8) / 2)))

    def log_joint(self, logits: Array) -> Array:
        """The log of Buckle's density of each observation and the logit of its auxiliary."""
        shares = _shares(logits)
        angles = np.concatenate(
            [self.angles[0] @ shares[:, : self.split], self.angles[1] @ shares[:, self.split :]], axis=1
        )
        log_v = self._log_v_shape(angles) + self.log_v_offset
        return log_v - np.exp(log_v) + np.log(shares[0] * shares[1]) + self.log_factor

    def log_weights(self, uniforms: Array) -> Array:
        """The log density of each observation and the uniform that maps to its auxiliary.

        It would not depend on the uniform if the map were the exact conditional quantile function.
        """
        mass = uniforms * self.cumulative[-1]
        count = len(mass)
        piece = (self.cumulative[1:-1] < mass).sum(axis=0) * count + np.arange(count)
        slope, height = self.slopes.take(piece), self.heights.take(piece)
        growth = (mass - self.cumulative.take(piece)) * slope / height
        logits = self.knots.take(piece) + np.log1p(growth) / slope
        return self.log_joint(logits) - np.log(height * (1 + growth) / self.cumulative[-1])

    def _log_v_shape(self, angles: Array) -> Array:
        """The part of log v that depends on y."""
        return self.exponents @ np.log(np.sin(np.minimum(angles[..., :3, :], angles[..., 3:, :])))

    def _fit_conditionals(self, refinement: int) -> None:
        """Approximate each conditional by exponential pieces, between knots read from a table of log v."""
        nodes, shares = _table_nodes(refinement)
        left, right = np.maximum.accumulate(self._log_v_shape(self.angles @ shares), axis=1)
        least = self.log_v_offset.copy()
        least[: self.split] += left[0]
        least[self.split :] += right[0]
        v = np.exp(least) + _LEVELS
        shapes = np.log(v) - self.log_v_offset
        self.knots = np.concatenate(
            [np.interp(shapes[:, : self.split], left, nodes), np.interp(shapes[:, self.split :], right, nodes)], axis=1
        )
        odds = np.exp(self.knots)
        self.heights = v * _DECAYS * odds / np.square(1 + odds)
        self.slopes = np.log(self.heights[1:] / self.heights[:-1]) / (self.knots[1:] - self.knots[:-1])
        self.cumulative = _RUNNING_SUM @ ((self.heights[1:] - self.heights[:-1]) / self.slopes)
