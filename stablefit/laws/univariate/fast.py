"""A fast log density and quantile function of the standard S0 law, for α from 0.3 to 2 and many laws at once.

Values are interpolated from the tables that `tables.py` describes:

1. Reflect each law so that β ≥ 0, and interpolate its row from the 4 × 4 table rows around its (α, β).
2. Map each point z to a position along that row, and interpolate the row's logarithm by a cubic.
3. Add back the log of the power-law envelope that the table divides out.

The tables are too coarse in two regions. Deep in a light tail, the saddle-point expansion of `light_tail.py` is used.
At the *cliff*, where the density of a nearly one-sided law with a small α falls steeply, `density.py` is used.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stablefit.arrays import Array, blocks
from stablefit.compiled.elementary import ONE, Single, log2
from stablefit.compiled.kernels import kernel
from stablefit.compiled.logarithm import log
from stablefit.laws.univariate import tables
from stablefit.laws.univariate.density import standard_logpdf
from stablefit.laws.univariate.light_tail import light_logpdf, light_quantile, position_and_width
from stablefit.laws.univariate.parameterization import skew_factor
from stablefit.laws.univariate.table_inversion import tail_reaches

# A tail counts as light if its power law's coefficient is below `_LIGHT_WEIGHT`. The saddle-point expansion then
# replaces the tables beyond this depth (see `light_tail.py`) for the density, and below these log odds for quantiles.
_LIGHT_WEIGHT = 1e-9
_LIGHT_DEPTH = 9.0
_LIGHT_LOGIT = -14.0
# Deep in a light tail, interpolation can undershoot. Values are floored at this fraction of the row's power-law limit.
_LEAST_OF_HEAVY_TAIL = np.float32(1e-7)
# The largest distance whose square is finite in single precision. The tails are pure powers well before it.
_FARTHEST = np.float32(1e18)
_NODES = len(tables.DENSITY_REACHES)
_NODES_PER_SQUEEZED = np.float32((_NODES - 1) / 2 / tables.MAX_SQUEEZED)
_POSITION_OF_CENTRE = np.float32((_NODES - 1) / 2 - 1)
_LOG_2 = np.float32(np.log(2))

# The cliff: the only region where the tables were measured to err by more than 1e-3. There 1 - |β| lies between the
# least and the most shortfall, and the most shrinks by a factor of e for each `_CLIFF_ALPHA_STEP` that α rises. z lies
# between a point just before ζ and the point at `_CLIFF_DEPTH`.
_CLIFF_MAX_ALPHA = 0.55
_CLIFF_LEAST_SHORTFALL = 1e-4
_CLIFF_MOST_SHORTFALL = 0.1
_CLIFF_ALPHA_STEP = 0.035
_CLIFF_BEFORE_ZETA = 1e-3
_CLIFF_DEPTH = 7.0


class _Frames(NamedTuple):
    """Each law's constants for mapping z to a position in its row, and a row's value to a density. Each is (m, 1)."""

    centre: Array
    gain: Array
    """The inverse of the width, negative for a law that is the mirror image of a tabulated one."""
    log_width: Array
    tail_power: Array
    squeeze: Array

    @classmethod
    def of(cls, alpha: Array, beta: Array) -> "_Frames":
        centre, width = tables.frame(alpha, beta)
        gain = np.copysign(1 / width, beta)
        squeeze = np.square(tables.SQUEEZE / alpha).astype(np.float32)
        return cls(*(column[:, None] for column in (centre, gain, np.log(width), -1 - alpha, squeeze)))

    def among(self, laws: slice) -> "_Frames":
        return _Frames(*(column[laws] for column in self))


def fast_logpdf(z: ArrayLike, alpha: ArrayLike, beta: ArrayLike, compiled: bool = False) -> Array:
    """The log density at z: of any shape for scalar α and β, or (m, n) for α and β of shape (m,).

    It is finite for every finite z, and keeps falling outside a one-sided support. The `compiled` look-up is several
    times as fast, but loading Numba takes longer than a whole fit of independent data, so only a series asks for it.
    """
    values = np.empty(np.shape(z))
    if not values.size:
        return values
    alpha, beta = np.array([alpha, beta], dtype=float).reshape(2, -1)
    z = np.asarray(z, dtype=float).reshape(len(alpha), -1)
    flat = values.reshape(z.shape)

    indices, weights = tables.stencils(alpha, np.abs(beta))
    frames = _Frames.of(alpha, beta)
    for laws in blocks(len(z), max(z.shape[1], _NODES)):
        cubics = _log_cubics(tables.interpolated_rows("density", indices[laws], weights[laws]))
        if compiled:
            frame_rows, positions = np.hstack(frames.among(laws)), np.empty(z.shape[1], Single)
            _evaluate_compiled(np.ascontiguousarray(z[laws]), cubics, frame_rows, positions, flat[laws])
            continue
        for points in blocks(z.shape[1], 1):
            _evaluate(z[laws, points], cubics, frames.among(laws), flat[laws, points])

    for sign, weight in _tail_weights(alpha, beta):
        (light,) = (weight < _LIGHT_WEIGHT).nonzero()
        if light.size:
            _correct_light_tail(flat, z, light, sign, alpha, weight)
    if alpha.min() < _CLIFF_MAX_ALPHA:
        _correct_cliff(flat, z, alpha, beta)
    return values


def fast_quantile(logit_p: Array, alpha: Array, beta: Array) -> Array:
    """Quantiles at the log odds `logit_p`, of shape (m, q), for α and β of shape (m,)."""
    logit_p, alpha, beta = (np.asarray(values, dtype=float) for values in (logit_p, alpha, beta))
    mirror = np.where(beta < 0, -1.0, 1.0)[:, None]
    reaches = tail_reaches(logit_p * mirror, alpha, np.abs(beta))
    centre, width = tables.frame(alpha, beta)
    with np.errstate(over="ignore"):
        quantiles = centre[:, None] + width[:, None] * mirror * np.sinh(reaches / alpha[:, None])

    for sign, weight in _tail_weights(alpha, beta):
        light = np.flatnonzero(weight == 0)
        row, column = np.nonzero(sign * logit_p[light] < _LIGHT_LOGIT)
        row = light[row]
        log_p = np.maximum(sign * logit_p[row, column], -1e300)
        quantiles[row, column] = sign * light_quantile(log_p, alpha[row])
    return quantiles


def _tail_weights(alpha: Array, beta: Array) -> list[tuple[int, Array]]:
    """For each tail, the sign that reflects it to the left, and its power law's factor (1 ∓ β) sin(πα/2)."""
    sine = np.sin(np.pi / 2 * (2 - alpha))
    return [(1, (1 - beta) * sine), (-1, (1 + beta) * sine)]


def _log_cubics(rows: Array) -> Array:
    """Coefficients, highest first, of the cubic through the logarithms of each four neighbouring entries."""
    floors = np.maximum(rows[:, :1] * _LEAST_OF_HEAVY_TAIL, tables.FLOOR)
    logs = np.log(np.maximum(rows, floors)).ravel()
    step = logs[1:] - logs[:-1]
    bend = step[1:] - step[:-1]
    cubics = np.empty((4, len(logs) - 3), dtype=np.float32)
    np.multiply(bend[1:] - bend[:-1], np.float32(1 / 6), out=cubics[0])
    np.multiply(bend[:-1], np.float32(0.5), out=cubics[1])
    np.subtract(step[1:-1], cubics[0] + cubics[1], out=cubics[2])
    cubics[3] = logs[1:-2]
    return cubics


def _evaluate(z: Array, cubics: Array, frames: _Frames, out: Array) -> None:
    """Write the log density at z to `out`.

    The work is in single precision, apart from two steps: z - centre, which can cancel, and the final sum, whose
    rounding errors would add up over the observations.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        np.subtract(z, frames.centre, out=out)
        out *= frames.gain
        sinh = out.astype(np.float32)
        sinh.clip(-_FARTHEST, _FARTHEST, out=sinh)
        cosh = np.square(sinh)
        cosh += 1
        np.sqrt(cosh, out=cosh)
        value = _interpolate(cubics, _row_positions(sinh, cosh, frames.squeeze))
        log_cosh = np.log(cosh)
        if not cosh.max() < _FARTHEST:
            far = np.abs(out) > _FARTHEST
            log_cosh = np.log(np.abs(out).clip(max=1e308), out=log_cosh.astype(float), where=far)
    np.multiply(log_cosh, frames.tail_power, out=out)
    out += value
    out -= frames.log_width


def _row_positions(sinh: Array, cosh: Array, squeeze: Array) -> Array:
    """Fractional indices along the rows, counted from the second node, where the first cubic's interval starts."""
    positions = np.abs(sinh)
    positions += cosh
    np.log(positions, out=positions)
    root = np.square(positions)
    root += squeeze
    np.sqrt(root, out=root)
    positions /= root
    np.copysign(positions, sinh, out=positions)
    positions *= _NODES_PER_SQUEEZED
    positions += _POSITION_OF_CENTRE
    return positions.clip(-1, _NODES - 2, out=positions)


def _interpolate(cubics: Array, positions: Array) -> Array:
    """Evaluate each law's cubics at its row of `positions`, which are overwritten."""
    start = positions.clip(0, _NODES - 4)
    np.floor(start, out=start)
    positions -= start
    start += np.arange(0, _NODES * len(positions), _NODES, dtype=np.float32)[:, None]
    cell = start.astype(np.intp)
    value = cubics[0].take(cell, mode="clip")
    for coefficient in cubics[1:]:
        value *= positions
        value += coefficient.take(cell, mode="clip", out=start)
    return value


@kernel
def _evaluate_compiled(z: Array, cubics: Array, frames: Array, positions: Array, out: Array) -> None:
    """The same as `_evaluate`. The arithmetic has a loop of its own, which the compiler vectorises."""
    for law in range(len(z)):
        centre, gain, log_width, tail_power, squeeze = frames[law]
        for point in range(z.shape[1]):
            x = (z[law, point] - centre) * gain
            is_near = abs(x) < _FARTHEST
            sinh = Single(abs(x)) if is_near else _FARTHEST
            log_cosh = log(1 + x * x if is_near else min(abs(x), 1e308)) * (0.5 if is_near else 1.0)
            out[law, point] = tail_power * log_cosh - log_width
            reach = _LOG_2 * log2(sinh + np.sqrt(sinh * sinh + ONE))
            offset = _NODES_PER_SQUEEZED * reach / np.sqrt(reach * reach + Single(squeeze))
            position = _POSITION_OF_CENTRE + (offset if x > 0 else -offset)
            positions[point] = min(max(position, -ONE), Single(_NODES - 2))
        for point in range(z.shape[1]):
            start = min(max(int(positions[point]), 0), _NODES - 4)
            t = positions[point] - Single(start)
            cell = np.uint32(law * _NODES + start)
            out[law, point] += ((cubics[0, cell] * t + cubics[1, cell]) * t + cubics[2, cell]) * t + cubics[3, cell]


def _correct_light_tail(values: Array, z: Array, light: Array, sign: int, alpha: Array, weight: Array) -> None:
    """Overwrite values deep in a light tail with the saddle-point density plus the weak power-law tail."""
    last, _ = position_and_width(_LIGHT_DEPTH, alpha[light])
    row, column = np.nonzero(sign * z[light] < last[:, None])
    if not row.size:
        return
    row = light[row]
    left = sign * z[row, column]
    with np.errstate(divide="ignore"):
        heavy = np.log(weight[row] * _gamma(1 + alpha[row]) / np.pi) - (1 + alpha[row]) * np.log(-left)
    values[row, column] = np.logaddexp(light_logpdf(left, alpha[row]), heavy)


def _correct_cliff(values: Array, z: Array, alpha: Array, beta: Array) -> None:
    """Overwrite values at the cliff, where the tables are too coarse, with the accurate density.

    With a small α and β close to ±1, the law is almost one-sided. Near ζ its density falls steeply onto a weak
    power-law tail.
    """
    shortfall = 1 - np.abs(beta)
    most_shortfall = _CLIFF_MOST_SHORTFALL * np.exp((tables.MIN_ALPHA - alpha) / _CLIFF_ALPHA_STEP)
    for law in np.flatnonzero((shortfall > _CLIFF_LEAST_SHORTFALL) & (shortfall < most_shortfall)):
        tangent = skew_factor(alpha[law])
        past_zeta = np.sign(beta[law]) * (z[law] + beta[law] * tangent)
        foot, _ = position_and_width(_CLIFF_DEPTH, alpha[law])
        near = (past_zeta > -_CLIFF_BEFORE_ZETA) & (past_zeta < foot + tangent)
        if near.any():
            values[law, near] = standard_logpdf(z[law, near], alpha[law], beta[law])


def _gamma(x: Array) -> Array:
    """The gamma function by Stirling's series, to 1e-4 for x ≥ 1.3. Importing SciPy's takes longer than a fit."""
    return np.sqrt(2 * np.pi / x) * (x / np.e) ** x * np.exp(1 / (12 * x) - 1 / (360 * x**3))
