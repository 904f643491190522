"""Buckle's (1995) joint density of an observation and its auxiliary variable y, and a map from uniforms to y.

Let z be the observation in Buckle's standard form, whose origin is that of the S1 parameterization. Then

    f(z, y) = α / |α − 1| · v exp(−v) / |z|,    where v = |z / t(y)|^(α / (α − 1)),
    t(y) = sin(παy + η) / cos(πy) · (cos(πy) / cos(π(α − 1)y + η))^((α − 1) / α),

and η = arctan(β tan(πα / 2)). y lies in (−η / (πα), 1/2) if z > 0, and in (−1/2, −η / (πα)) if z < 0. It is stored as
the logit of its position in that interval, signed so that v increases with it, which keeps both ends precise.

The conditional density of each logit is approximated by exponential pieces, whose quantile function has a closed form
and maps a uniform to y. The tables of that approximation have shape (knots, observations).
"""

from dataclasses import dataclass
from functools import cache
from math import atan, ceil, log, log1p, log2, pi, tan

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.univariate.fourier import off_the_pole

# The knots are where v exceeds its minimum by these amounts. The conditional mass outside them is under 1e-12.
_LEVELS = np.exp([-300, -28, -10, -5, -2.8, -1.5, -0.6, 0.1, 0.7, 1.3, 1.9, 2.6, 4.4])[:, None]
_DECAYS = np.exp(-_LEVELS)
_RUNNING_SUM = np.tri(len(_LEVELS), len(_LEVELS) - 1, -1)
# Angles below this are rounding errors, and are set to zero. They arise on the light side of a totally skewed law.
_ROUNDING = 1e-14
# The density is continuous at the S1 origin, where the representation is 0/0. So |z| counts as at least this.
_LEAST_SIZE = 1e-30
# The table of log v has this many cells where most auxiliaries lie, out to logits of ±17, and this many in each tail.
_INNER_CELLS = 80
_OUTER_CELLS = 6
_LAST_LOGIT = 200
# log v steepens like |α / (α - 1)|. Past this value, the cells are halved for each factor of four.
_COARSE_POWER = 8


def _shares(logits: Array) -> Array:
    """A (3, count) array: the fractions of the interval below and above each logit, and a row of ones."""
    shares = np.ones((3, len(logits)))
    odds = np.exp(logits)
    np.reciprocal(1 + odds, out=shares[1])
    np.multiply(odds, shares[1], out=shares[0])
    return shares


@cache
def _table_nodes(refinement: int) -> tuple[Array, Array]:
    """The logits at which log v is tabulated, and their `_shares`. Each refinement halves the cells."""
    inner = 8 * np.sinh(np.linspace(-1.5, 1.5, _INNER_CELLS * 2**refinement + 1))
    outer = np.geomspace(inner[-1], _LAST_LOGIT, _OUTER_CELLS * 2**refinement + 1)[1:]
    logits = np.concatenate([-outer[::-1], inner, outer])
    return logits, _shares(logits)


@dataclass(slots=True)
class _Side:
    """The range and the angles of the auxiliary variable, for observations on one side of the S1 origin."""

    length: float
    """The length of the interval of πy. It is zero if the law has no mass on this side."""
    angles: list[tuple[float, float, float]]
    """The three angles in t(y) and then their supplements, each as its coefficients on `_shares`.

    Taking the sine of an angle or its supplement, whichever is less, avoids cancellation near π.
    """


def _side(alpha: float, eta: float) -> _Side:
    """The side z > 0. The other side is that of -η."""
    length = _zero_if_tiny(pi / 2 + eta / alpha)
    turn = alpha * length
    gap = _zero_if_tiny(pi - length)
    turn_gap = _zero_if_tiny(pi - turn)
    if alpha < 1:
        angles = [(turn, 0.0, 0.0), (0.0, length, 0.0), (turn, length, 0.0)]
        supplements = [(0.0, turn, turn_gap), (length, 0.0, gap), (length - turn, 0.0, gap)]
    else:
        angles = [(0.0, turn, 0.0), (length, 0.0, 0.0), (length, turn, 0.0)]
        supplements = [(turn, 0.0, turn_gap), (0.0, length, gap), (turn - length, 0.0, turn_gap)]
    return _Side(length, angles + supplements)


def _zero_if_tiny(angle: float) -> float:
    return angle if angle > _ROUNDING else 0.0


class Auxiliaries:
    """The auxiliary variables' densities under one (α, β), for standard S0 observations `z` in increasing order."""

    def __init__(self, z: Array, alpha: float, beta: float) -> None:
        alpha = off_the_pole(alpha)
        skew = beta * tan(pi / 2 * alpha) if alpha < 2 else 0.0
        power = alpha / (alpha - 1)
        left = _side(alpha, -atan(skew))
        right = _side(alpha, atan(skew))
        self.angles = np.array([left.angles, right.angles])
        self.exponents = np.array([-power, power - 1, 1])

        s1 = z + skew
        # The observations before this index lie to the left of the S1 origin.
        self.split = int(s1.searchsorted(0))
        left_is_possible = left.length > 0 or self.split == 0
        right_is_possible = right.length > 0 or self.split == len(z)
        self.possible = left_is_possible and right_is_possible
        if not self.possible:
            return
        log_size = np.log(np.maximum(np.abs(s1), _LEAST_SIZE))
        self.log_v_offset = power * (log_size - log1p(skew**2) / (2 * alpha))
        self.log_factor = -log_size
        self.log_factor[: self.split] += log(abs(power) * (left.length or 1) / pi)
        self.log_factor[self.split :] += log(abs(power) * (right.length or 1) / pi)
        refinement = max(0, ceil(log2(abs(power) / _COARSE_POWER) / 2))
        self._fit_conditionals(refinement)

    def log_joint(self, logits: Array) -> Array:
        """The log of Buckle's density of each observation and the logit of its auxiliary."""
        shares = _shares(logits)
        left = self.angles[0] @ shares[:, : self.split]
        right = self.angles[1] @ shares[:, self.split :]
        angles = np.concatenate([left, right], axis=1)
        log_v = self._log_v_shape(angles) + self.log_v_offset
        return log_v - np.exp(log_v) + np.log(shares[0] * shares[1]) + self.log_factor

    def log_weights(self, uniforms: Array) -> Array:
        """The joint log density of each observation and the uniform that maps to its auxiliary variable.

        It would not depend on the uniform if the map were the exact conditional quantile function.
        """
        mass = uniforms * self.cumulative[-1]
        count = len(mass)
        piece = (self.cumulative[1:-1] < mass).sum(axis=0)
        # Each observation's piece, as an index into the flattened (pieces, observations) tables.
        piece = piece * count + np.arange(count)
        slope = self.slopes.take(piece)
        height = self.heights.take(piece)
        growth = (mass - self.cumulative.take(piece)) * slope / height
        logits = self.knots.take(piece) + np.log1p(growth) / slope
        map_density = height * (1 + growth) / self.cumulative[-1]
        return self.log_joint(logits) - np.log(map_density)

    def _log_v_shape(self, angles: Array) -> Array:
        """The part of log v that depends on y."""
        acute = np.minimum(angles[..., :3, :], angles[..., 3:, :])
        return self.exponents @ np.log(np.sin(acute))

    def _fit_conditionals(self, refinement: int) -> None:
        """Approximate each conditional by exponential pieces, between knots read from a table of log v."""
        nodes, shares = _table_nodes(refinement)
        left, right = np.maximum.accumulate(self._log_v_shape(self.angles @ shares), axis=1)
        least = self.log_v_offset.copy()
        least[: self.split] += left[0]
        least[self.split :] += right[0]
        v = np.exp(least) + _LEVELS
        shapes = np.log(v) - self.log_v_offset
        left_knots = np.interp(shapes[:, : self.split], left, nodes)
        right_knots = np.interp(shapes[:, self.split :], right, nodes)
        self.knots = np.concatenate([left_knots, right_knots], axis=1)
        odds = np.exp(self.knots)
        self.heights = v * _DECAYS * odds / np.square(1 + odds)
        self.slopes = np.log(self.heights[1:] / self.heights[:-1]) / (self.knots[1:] - self.knots[:-1])
        masses = (self.heights[1:] - self.heights[:-1]) / self.slopes
        self.cumulative = _RUNNING_SUM @ masses
