"""A fast log density of standard tempered laws, interpolated from a lattice, for many laws at once.

A skewed law is an exponential tilt of a symmetric one (see `tempered_density.py`), so only symmetric laws are
tabulated. Let x be the distance from the centre and r the tails' rate of decay, both in units of the peak's width. Then

    log f(x) = -r (√(4r² + x²) - 2r) + remainder(x; α, r).

The first term, the *envelope*, is quadratic near zero and linear in the tails, so the remainder varies slowly with α
and r. The lattice has a row of remainders at 192 values of x for each node (α, r). A law's row is interpolated from the
4 × 4 rows around it, tilted, and normalised to integrate to one. Points are then read from it by cubics.

Rows are computed when first needed; a posterior needs a few hundred.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from stablefit.arrays import Array
from stablefit.compiled.elementary import ONE, Single, exp2, log2
from stablefit.compiled.kernels import helper, kernel, summing_kernel
from stablefit.laws.mixtures.tempered_density import (
    FARTHEST,
    log_tilt_constant,
    mean_shift,
    peak_width,
    standard_tempered_logpdf,
    symmetric_logpdf,
    symmetric_theta,
)

# Along a row, nodes are evenly spaced in u / hypot(u, _SQUEEZE), where u = asinh(x), out to far beyond any data.
_NODES = 192
_SQUEEZE = 6.0
_MAX_REACH = 30.0
_NODE_STEP = _MAX_REACH / np.hypot(_MAX_REACH, _SQUEEZE) / (_NODES - 2)
# The first node mirrors the third, so that a cubic is centred on the interval that starts at 0.
_SQUEEZED = _NODE_STEP * np.arange(-1, _NODES - 1)
_REACHES = _SQUEEZE * _SQUEEZED / np.sqrt(1 - _SQUEEZED**2)
_DISTANCES = np.abs(np.sinh(_REACHES))
# The trapezoid rule's weights for an integral over x > 0.
_WEIGHTS = np.cosh(_REACHES) * _SQUEEZE * _NODE_STEP / (1 - _SQUEEZED**2) ** 1.5 * np.clip(np.arange(_NODES) / 2, 0, 1)
# An extremely skewed law has its mode far out along a row, where the nodes are too sparse. That shows as a total mass
# far from one, or as a large constant in the tilt. Beyond these limits the density is computed by quadrature.
_LARGEST_LOG_MASS = 5e-3
_LARGEST_TILT_CONSTANT = 25.0
# Row k holds the coefficients of offset^k in the Lagrange weights of the nodes -1, 0, 1 and 2.
_LAGRANGE = np.array([[0, 6, 0, 0], [-2, -3, 6, -1], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
# Points farther out than this are given the remainder at this distance, whose square is finite in single precision.
_LAST_DISTANCE = float(np.sinh(_REACHES[-3]))
# Slightly short, so that rounding cannot take a point past the last interval.
_NODES_PER_SQUEEZED = Single((1 - 1e-6) / _NODE_STEP)
_LOG_2 = np.log(2)
_SQUARED_SQUEEZE_IN_BITS = Single((_SQUEEZE / _LOG_2) ** 2)


@dataclass(frozen=True)
class _Axis:
    low: float
    step: float
    size: int

    def stencils(self, values: Array) -> tuple[Array, Array]:
        """The four nodes around each value, and their cubic weights. Values out of range are clipped."""
        positions = np.clip((values - self.low) / self.step, 1, self.size - 3)
        nodes = positions.astype(np.intp)
        weights = np.vander(positions - nodes, 4, increasing=True) @ _LAGRANGE
        return nodes[:, None] + np.arange(-1, 3), weights

    def value(self, node: int) -> float:
        return self.low + self.step * node


# The axis for α is log(exp(2/α - 1) - 1), from α = 2 - 2e-9 to 0.1. The log density is linear in it at both ends.
_HEAVINESS = _Axis(-21.0, 0.3, 137)
# The axis for r is log r, from a law that no data could tell from a stable one to a law that is normal.
_LOG_RATE = _Axis(-24.0, 0.4, 90)


class TemperedDensities:
    """The log densities of the m standard laws whose shapes are the rows (α, θ, skew)."""

    def __init__(self, shapes: Array) -> None:
        alpha, theta, skew = shapes.T[:, :, None]
        squared_rate = symmetric_theta(theta, skew)
        self._shapes = shapes
        shift = mean_shift(alpha, theta, skew)
        width = peak_width(alpha, squared_rate)
        rate = np.sqrt(squared_rate) * width
        tilt = skew / 2 * width

        constant = log_tilt_constant(alpha, theta, skew)
        on_lattice = ((constant > -_LARGEST_TILT_CONSTANT) & (alpha < 2))[:, 0]
        rows = np.zeros((len(shapes), _NODES))
        rows[on_lattice] = _interpolated_rows(alpha[on_lattice, 0], rate[on_lattice, 0]) + constant[on_lattice]
        log_mass = _log_mass(rows, rate, tilt)
        self._rows = rows - (log_mass + np.log(width))
        self._frames = np.hstack([shift, 1 / width, rate, tilt])
        self._off_lattice = ~on_lattice | (np.abs(log_mass[:, 0]) > _LARGEST_LOG_MASS)

    def logpdf(self, z: Array, laws: slice) -> Array:
        """The log density at z, which has a row for each of `laws`. It is finite for every finite z."""
        values = np.empty(z.shape)
        positions, cubics = np.empty(z.shape[1], Single), np.empty((_NODES, 4), Single)
        _look_up(np.ascontiguousarray(z, float), self._frames[laws], self._rows[laws], positions, cubics, values)
        for law in np.flatnonzero(self._off_lattice[laws]):
            values[law] = standard_tempered_logpdf(z[law], *self._shapes[laws][law])
        return values


def fast_tempered_logpdf(z: Array, shapes: Array) -> Array:
    """The log density at z, of shape (m, n), for m rows (α, θ, skew)."""
    return TemperedDensities(shapes).logpdf(z, slice(None))


@kernel
def _look_up(z: Array, frames: Array, rows: Array, positions: Array, cubics: Array, out: Array) -> None:
    """Fill `out` with log densities: the envelope, plus the tilt, plus a cubic through the row's four nearest nodes.

    The arithmetic has a loop of its own, which the compiler vectorises. `positions` and `cubics` are work space.
    """
    for law in range(len(z)):
        shift, gain, rate, tilt = frames[law, 0], frames[law, 1], frames[law, 2], frames[law, 3]
        for point in range(z.shape[1]):
            x = (z[law, point] + shift) * gain
            x = FARTHEST if x > FARTHEST else -FARTHEST if x < -FARTHEST else x
            out[law, point] = _envelope(x, rate) + tilt * x
            positions[point] = _position(x)
        for node in range(_NODES - 3):
            for power in range(4):
                coefficient = 0.0
                for neighbour in range(4):
                    coefficient += _LAGRANGE[power, neighbour] * rows[law, node + neighbour]
                cubics[node, power] = coefficient
        for point in range(z.shape[1]):
            cell = np.uint32(positions[point])
            t = positions[point] - Single(cell)
            out[law, point] += cubics[cell, 0] + t * (cubics[cell, 1] + t * (cubics[cell, 2] + t * cubics[cell, 3]))


@helper
def _position(x: float) -> Single:
    """The fractional index of |x| along a row. Single precision errs far less than the interpolation does."""
    distance = Single(abs(x) if abs(x) < _LAST_DISTANCE else _LAST_DISTANCE)
    reach_in_bits = log2(distance + np.sqrt(distance * distance + ONE))
    return Single(_NODES_PER_SQUEEZED * reach_in_bits / np.sqrt(reach_in_bits**2 + _SQUARED_SQUEEZE_IN_BITS))


@helper
def _envelope(x: Any, rate: float) -> Any:
    """At one point in a kernel, or at an array of them in Python."""
    return -rate * (np.sqrt(x * x + 4 * rate * rate) - 2 * rate)


def _log_mass(rows: Array, rate: Array, tilt: Array) -> Array:
    """The log integral of each interpolated density. Unless divided out, its error recurs in every observation."""
    totals = np.empty(len(rows))
    _integrate(rows, rate.ravel(), tilt.ravel(), totals)
    return np.log(totals)[:, None]


@summing_kernel
def _integrate(rows: Array, rates: Array, tilts: Array, totals: Array) -> None:
    for law in range(len(rows)):
        total = 0.0
        for node in range(_NODES):
            symmetric = rows[law, node] + _envelope(_DISTANCES[node], rates[law])
            lean = tilts[law] * _DISTANCES[node]
            total += _WEIGHTS[node] * (_exp(symmetric + lean) + _exp(symmetric - lean))
        totals[law] = total


@helper
def _exp(x: float) -> float:
    """To single precision. It stays above 0 and finite, so that a total always has a logarithm."""
    return float(exp2(Single(min(max(x, -80.0), 80.0) / _LOG_2)))


def _interpolated_rows(alpha: Array, rate: Array) -> Array:
    alpha_nodes, alpha_weights = _HEAVINESS.stencils(np.log(np.expm1(2 / alpha - 1)))
    rate_nodes, rate_weights = _LOG_RATE.stencils(np.log(rate))
    cells = (alpha_nodes[:, :, None] * _LOG_RATE.size + rate_nodes[:, None, :]).reshape(-1, 16)
    weights = (alpha_weights[:, :, None] * rate_weights[:, None, :]).reshape(-1, 16)

    lattice, filled = _lattice()
    for cell in np.unique(cells[~filled[cells]]):
        lattice[cell] = _row(*divmod(cell, _LOG_RATE.size))
        filled[cell] = True
    rows = np.zeros((len(cells), _NODES))
    _add_weighted_rows(lattice, cells, weights, rows)
    return rows


@kernel
def _add_weighted_rows(lattice: Array, cells: Array, weights: Array, rows: Array) -> None:
    for law in range(len(cells)):
        for corner in range(cells.shape[1]):
            cell, weight = cells[law, corner], weights[law, corner]
            for node in range(_NODES):
                rows[law, node] += weight * lattice[cell, node]


@cache
def _lattice() -> tuple[Array, Array]:
    """The rows, and a mask of those already computed. The operating system allocates no memory for the others."""
    size = _HEAVINESS.size * _LOG_RATE.size
    return np.zeros((size, _NODES)), np.zeros(size, dtype=bool)


def _row(alpha_node: int, rate_node: int) -> Array:
    index = 1 / (1 + np.logaddexp(0, _HEAVINESS.value(alpha_node)))
    rate = np.exp(_LOG_RATE.value(rate_node))
    # The inverse of rate = √θ peak_width(α, θ).
    theta = (index * np.expm1(index * np.log1p(1 / (index * rate**2)))) ** (-1 / index)
    width = rate / np.sqrt(theta)
    return symmetric_logpdf(width * _DISTANCES, 2 * index, theta) + np.log(width) - _envelope(_DISTANCES, rate)
