"""The interpolated log density of standard tempered laws, for many laws at once.

A skewed law is a tilt of a symmetric one, so one lattice over α and the tail's rate serves all. Its rows are computed
when they are first needed, and a posterior needs a few hundred. In units of the peak's width, with r the rate, a row
holds the log density less -r (√(4r² + x²) - 2r). That envelope is normal in the middle and exponential in the tails,
so what is left varies slowly with both α and r.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.laws.mixtures.tempered_density import (
    FARTHEST,
    log_tilt_constant,
    mean_shift,
    peak_width,
    standard_tempered_logpdf,
    symmetric_logpdf,
    symmetric_theta,
)

# Along a row, nodes are even in u / hypot(u, _SQUEEZE), with u = asinh(x), out to where no data reach.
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
# An extremely skewed law has its body far out in a row, where the lattice is too coarse. It shows in the law's total
# mass or in the constant of its tilt, and past these limits the accurate density is used.
_LARGEST_LOG_MASS = 5e-3
_LARGEST_TILT_CONSTANT = 25.0
# Row k holds the coefficients of offset^k in the Lagrange weights of the nodes -1, 0, 1 and 2.
_LAGRANGE = np.array([[0, 6, 0, 0], [-2, -3, 6, -1], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
# Single precision serves while a square does not overflow, and the envelope's terms stay below this depth.
_SINGLE_REACH = 1e15
_SINGLE_DEPTH = 300.0


@dataclass(frozen=True)
class _Axis:
    low: float
    step: float
    size: int

    def stencils(self, values: Array) -> tuple[Array, Array]:
        """The four nodes around each value, and their weights. A value past an end counts as at that end."""
        positions = np.clip((values - self.low) / self.step, 1, self.size - 3)
        nodes = positions.astype(np.intp)
        weights = np.vander(positions - nodes, 4, increasing=True) @ _LAGRANGE
        return nodes[:, None] + np.arange(-1, 3), weights

    def value(self, node: int) -> float:
        return self.low + self.step * node


# log(exp(2/α - 1) - 1), from α = 2 - 2e-9 to 0.1. The log density is linear in it at both ends.
_HEAVINESS = _Axis(-21.0, 0.3, 137)
# log r, from a law that is stable as far as any data reach, to one that is normal.
_LOG_RATE = _Axis(-24.0, 0.4, 90)


class TemperedDensities:
    """The log densities of the m standard laws whose shapes are the rows (α, θ, skew)."""

    def __init__(self, shapes: Array) -> None:
        alpha, theta, skew = shapes.T[:, :, None]
        squared_rate = symmetric_theta(theta, skew)
        self._shapes = shapes
        self._shift = mean_shift(alpha, theta, skew)
        self._width = peak_width(alpha, squared_rate)
        self._rate = np.sqrt(squared_rate) * self._width
        self._tilt = skew / 2 * self._width

        constant = log_tilt_constant(alpha, theta, skew)
        on_lattice = ((constant > -_LARGEST_TILT_CONSTANT) & (alpha < 2))[:, 0]
        rows = np.zeros((len(shapes), _NODES))
        rows[on_lattice] = _interpolated_rows(alpha[on_lattice, 0], self._rate[on_lattice, 0]) + constant[on_lattice]
        log_mass = _log_mass(rows, self._rate, self._tilt)
        self._rows = rows - (log_mass + np.log(self._width))
        self._off_lattice = ~on_lattice | (np.abs(log_mass[:, 0]) > _LARGEST_LOG_MASS)

    def logpdf(self, z: Array, laws: slice, single: bool = False) -> Array:
        """At z, which has a row for each of `laws`. It is finite for every finite z.

        `single` allows single precision wherever that keeps five decimals. Rounding then depends on the other points.
        """
        cubics = _cubics(self._rows[laws])
        values = np.empty(z.shape)
        for points in blocks(z.shape[1], len(z)):
            x = z[:, points] + self._shift[laws]
            x /= self._width[laws]
            values[:, points] = _at_widths(x, cubics, self._rate[laws], self._tilt[laws], single)
        for law in np.flatnonzero(self._off_lattice[laws]):
            values[law] = standard_tempered_logpdf(z[law], *self._shapes[laws][law])
        return values


def fast_tempered_logpdf(z: Array, shapes: Array) -> Array:
    """The log density at z, of shape (m, n), for m rows (α, θ, skew)."""
    densities = TemperedDensities(shapes)
    values = np.empty(z.shape)
    for laws in blocks(len(z), z.shape[1]):
        values[laws] = densities.logpdf(z[laws], laws)
    return values


def _at_widths(x: Array, cubics: Array, rate: Array, tilt: Array, single: bool) -> Array:
    """The log density at points in units of the width."""
    farthest = max(x.max(), -x.min())
    if single and farthest < _SINGLE_REACH and (farthest + 2 * rate.max()) * rate.max() < _SINGLE_DEPTH:
        x, rate, tilt = (values.astype(np.float32) for values in (x, rate, tilt))
    else:
        x = x.clip(-FARTHEST, FARTHEST)
    values = _envelope(x, rate, tilt)
    values += _along_rows(cubics, x)
    return values


def _envelope(x: Array, rate: Array, tilt: Array | float = 0.0) -> Array:
    value = x * x
    value += 4 * rate**2
    np.sqrt(value, out=value)
    value -= 2 * rate
    value *= -rate
    value += tilt * x
    return value


def _log_mass(rows: Array, rate: Array, tilt: Array) -> Array:
    """Each interpolated law's total. Left in, its error would count once for every observation."""
    symmetric = rows + _envelope(np.broadcast_to(_DISTANCES, rows.shape), rate)
    lean = tilt * _DISTANCES
    # Exponentials that underflow are slow.
    both_sides = np.exp((symmetric + lean).clip(-100, 100)) + np.exp((symmetric - lean).clip(-100, 100))
    return np.asarray(np.log(both_sides @ _WEIGHTS[:, None]))


def _cubics(rows: Array) -> Array:
    """Coefficients, lowest first, of the cubic through each four neighbouring entries."""
    entries = rows.ravel()
    neighbours = np.stack([entries[:-3], entries[1:-2], entries[2:-1], entries[3:]])
    return (_LAGRANGE @ neighbours).astype(np.float32)


def _along_rows(cubics: Array, x: Array) -> Array:
    """Single precision is twice as fast, and its rounding is far below the error of interpolation."""
    with np.errstate(over="ignore"):
        reach = np.abs(x, dtype=np.float32)
    np.arcsinh(reach, out=reach)
    np.minimum(reach, np.float32(_REACHES[-3]), out=reach)
    offset = reach * reach
    offset += np.float32(_SQUEEZE**2)
    np.sqrt(offset, out=offset)
    np.divide(reach, offset, out=offset)
    offset *= np.float32((1 - 1e-6) / _NODE_STEP)
    start = np.floor(offset)
    offset -= start
    start += np.arange(0, _NODES * len(x), _NODES, dtype=np.float32)[:, None]
    with np.errstate(invalid="ignore"):
        cell = start.astype(np.intp)
    value = cubics[3].take(cell, mode="clip")
    for coefficient in cubics[2::-1]:
        value *= offset
        value += coefficient.take(cell, mode="clip")
    return value


def _interpolated_rows(alpha: Array, rate: Array) -> Array:
    across, across_weights = _HEAVINESS.stencils(np.log(np.expm1(2 / alpha - 1)))
    along, along_weights = _LOG_RATE.stencils(np.log(rate))
    cells = (across[:, :, None] * _LOG_RATE.size + along[:, None, :]).reshape(-1, 16)
    weights = (across_weights[:, :, None] * along_weights[:, None, :]).reshape(-1, 1, 16)

    lattice, filled = _lattice()
    for cell in np.unique(cells[~filled[cells]]):
        lattice[cell] = _row(*divmod(cell, _LOG_RATE.size))
        filled[cell] = True
    rows = np.empty((len(cells), 1, _NODES))
    for block in blocks(len(cells), 8 * _NODES):
        np.matmul(weights[block], lattice.take(cells[block], axis=0), out=rows[block])
    return rows[:, 0]


@cache
def _lattice() -> tuple[Array, Array]:
    """The rows, and which have been computed. The others take no memory."""
    size = _HEAVINESS.size * _LOG_RATE.size
    return np.zeros((size, _NODES)), np.zeros(size, dtype=bool)


def _row(across: int, along: int) -> Array:
    index = 1 / (1 + np.logaddexp(0, _HEAVINESS.value(across)))
    rate = np.exp(_LOG_RATE.value(along))
    # The inverse of rate = √θ peak_width(α, θ).
    theta = (index * np.expm1(index * np.log1p(1 / (index * rate**2)))) ** (-1 / index)
    width = rate / np.sqrt(theta)
    return symmetric_logpdf(width * _DISTANCES, 2 * index, theta) + np.log(width) - _envelope(_DISTANCES, rate)
