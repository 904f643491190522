"""A single-precision log density, with derivatives, of stable laws that share one β.

It serves the multivariate likelihoods, which need millions of values. The density is that of Y = (Z - centre) / width,
where Z is standard S0 and `tables.frame` gives the centre and the width. In these units the mode and the light tail
barely move with α.

The log density is tabulated on an even grid in two variables, in each of which it is nearly linear at the ends:

- the *reach* α · arcsinh(y), which is interpolated linearly;
- logit(α / 2), which is interpolated by cubics.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.univariate.fast import fast_logpdf
from stablefit.laws.univariate.tables import MIN_ALPHA, frame

# Past this reach the tails are pure powers, to one part in 1e5.
_MAX_REACH = 12.0
# Linear interpolation between this many nodes is good to about 1e-4.
_NODES = 2048
_NODES_PER_REACH = (_NODES - 1) / (2 * _MAX_REACH)
_LEAST_LOG_ODDS = float(np.log(MIN_ALPHA / (2 - MIN_ALPHA)))
_LOG_ODDS_STEP = 0.06
# The last row is at α = 2 - 1e-5, which no sample can distinguish from 2.
_ROWS = 233
# The steepest slope of the log density in the reach. A light tail is steeper only where the density is below exp(-40).
_STEEPEST = 200.0
# Row k holds the coefficients of offset^k in the Lagrange weights of the nodes 0, 1, 2 and 3.
_LAGRANGE = np.array([[6, 0, 0, 0], [-11, 18, -9, 2], [6, -15, 12, -3], [-1, 3, -3, 1]]) / 6
_POWERS = np.arange(4)
_LAGRANGE_SLOPES = _POWERS[1:, None] * _LAGRANGE[1:]


@dataclass(frozen=True)
class FramedDensity:
    """The log densities of a batch of laws. Its methods take single-precision y, and each y's index in the batch."""

    alpha: Array
    heights: Array
    """(laws, nodes): the log density at each node."""
    heights_by_alpha: Array
    """The derivative of `heights` with respect to α, at a fixed reach."""

    @classmethod
    def of(cls, alpha: Array, beta: float) -> "FramedDensity":
        tabulated = np.minimum(alpha, _row_alphas()[-1])[:, None]
        position = (np.log(tabulated / (2 - tabulated)) - _LEAST_LOG_ODDS) / _LOG_ODDS_STEP
        first = np.minimum(np.maximum(position - 1, 0), _ROWS - 4).astype(np.intp)
        powers = (position - first) ** _POWERS
        position_by_alpha = 2 / (_LOG_ODDS_STEP * tabulated * (2 - tabulated))
        weights = np.array([powers @ _LAGRANGE, powers[:, :-1] @ _LAGRANGE_SLOPES * position_by_alpha], np.float32)
        heights, heights_by_alpha = (weights[:, :, None] @ _table(beta)[first + _POWERS])[:, :, 0]
        return cls(alpha.astype(np.float32), heights, heights_by_alpha)

    def logpdf(self, y: Array, law: Array) -> Array:
        node, fraction = self._locate(np.arcsinh(y), law)
        fraction *= _rises(self.heights).take(node, mode="clip")
        fraction += self.heights.take(node, mode="clip")
        return fraction

    def slopes(self, y: Array, law: Array) -> tuple[Array, Array]:
        """The derivatives of the log density with respect to y and to α."""
        stretched = np.arcsinh(y)
        node, fraction = self._locate(stretched, law)
        by_reach = (_rises(self.heights) * _NODES_PER_REACH).take(node, mode="clip")
        by_y = by_reach * self.alpha[law] / np.sqrt(1 + y * y)
        by_alpha = by_reach * stretched
        by_alpha += self.heights_by_alpha.take(node, mode="clip")
        by_alpha += fraction * _rises(self.heights_by_alpha).take(node, mode="clip")
        return by_y, by_alpha

    def _locate(self, stretched: Array, law: Array) -> tuple[Array, Array]:
        """The flat index of the node before each arcsinh(y), and the offset from it. The end cells extrapolate."""
        position = stretched * (self.alpha * _NODES_PER_REACH).take(law, mode="clip")
        position += (_NODES - 1) / 2
        node = np.floor(position).clip(0, _NODES - 2)
        position -= node
        return node.astype(np.intp) + law * _NODES, position


def _rises(heights: Array) -> Array:
    """The differences between neighbouring nodes, in the flattened array."""
    flat = heights.ravel()
    return flat[1:] - flat[:-1]


@cache
def _row_alphas() -> Array:
    return 2 / (1 + np.exp(-_LEAST_LOG_ODDS - _LOG_ODDS_STEP * np.arange(_ROWS)))


@cache
def _table(beta: float) -> Array:
    alpha = _row_alphas()
    betas = np.full(_ROWS, beta)
    centre, width = frame(alpha, betas)
    y = np.sinh(np.linspace(-_MAX_REACH, _MAX_REACH, _NODES) / alpha[:, None])
    z = centre[:, None] + width[:, None] * y
    heights = fast_logpdf(z, alpha, betas) + np.log(width)[:, None]
    for row in heights:
        _straighten_cliff(row)
    return heights.astype(np.float32)


def _straighten_cliff(row: Array) -> None:
    """Continue a light left tail as a straight line, in place, from where it grows too steep to interpolate."""
    steepest = _STEEPEST / _NODES_PER_REACH
    too_steep = np.flatnonzero(np.diff(row) > steepest)
    if too_steep.size:
        foot = too_steep[-1] + 1
        row[:foot] = row[foot] - steepest * np.arange(foot, 0, -1)
