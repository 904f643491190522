"""Standard S0 variates by the method of Chambers, Mallows and Stuck (1976)."""

from collections.abc import Callable, Iterator

import numpy as np

from stablefit.arrays import TINY, Array, blocks
from stablefit.laws.univariate.parameterization import distance_from_one, skew_factor

# Within this distance of α = 1, single precision cancels.
SINGLE_MIN_DISTANCE = 0.003
# Subtracting a ζ below this from a draw costs about one digit at most.
_LARGE_ZETA = 10.0
# NumPy's uniforms are multiples of 2⁻⁵³ in [0, 1). Less this centre they are symmetric, and never ±1/2.
_UNIFORM_CENTRE = 0.5 - 2.0**-54

# This maps 32 random bits into (-1, 1), and 31 into (0, 1), strictly inside even after rounding.
_STEP = np.float32((1 - 2e-7) / 2**31)
# 2³² over the golden ratio. A word and its product with this lie on the most even lattice of 2³² points in the square,
# so one word serves for both of a draw's uniforms, and each of them alone still has all 32 bits.
_LATTICE = np.uint32(2654435769)


def _monic_fit(function: Callable[[Array], Array], degree: int) -> tuple[list[np.float32], float]:
    """For an even function on [-1, 1]: a monic polynomial in x², highest term dropped, and the factor that it lacks."""
    chebyshev_nodes = np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))
    squares = (chebyshev_nodes + 1) / 2
    leading, *others = np.polyfit(squares, function(np.sqrt(squares)), degree)
    return [np.float32(coefficient / leading) for coefficient in others], leading


# On these short ranges a polynomial is twice as fast as NumPy's sine, and keeps its relative precision at the zeros.
# The degrees are the least that come near single precision.
_COSINE, _COSINE_FACTOR = _monic_fit(lambda x: np.cos(np.pi / 2 * x) / (1 - x**2), 3)
_SINE, _SINE_FACTOR = _monic_fit(lambda x: np.sin(np.pi * x) / (x * (1 - x**2)), 4)


def standard_sample(alpha: float, beta: float, count: int, rng: np.random.Generator) -> Array:
    """`count` draws from one law, in double precision."""
    draws = np.empty(count)
    for block in blocks(count, 1):
        draws[block] = _double_rows(np.array([alpha]), np.array([beta]), block.stop - block.start, rng)[0]
    return draws


def sample_rows(laws: Array, count: int, rng: np.random.Generator) -> Iterator[Array]:
    """Single-precision samples of `count` from S0 rows (α, β, γ, δ), a cache-sized block of rows at a time.

    Powers are taken through logarithms, so a draw overflows only if it lies past 1e38 itself. For α of 0.3 that is
    one in 1e11; for α near 0 it is common.
    """
    alpha, beta, gamma, delta = laws.T
    near_one = np.abs(alpha - 1) < SINGLE_MIN_DISTANCE
    # Rows near α = 1 are drawn again in double precision, so any harmless ζ will do for them.
    zeta = beta * skew_factor(np.where(near_one, 2.0, alpha))
    constants = _single_constants(alpha, zeta, gamma, delta)
    for block in blocks(len(laws), count):
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            draws = _single_rows(constants[:, block], count, rng)
            if near_one[block].any():
                rows = np.flatnonzero(near_one[block])
                index, skewness, scale, location = laws[block][rows].T
                draws[rows] = scale[:, None] * _double_rows(index, skewness, count, rng) + location[:, None]
        yield draws


def _double_rows(alpha: Array, beta: Array, count: int, rng: np.random.Generator) -> Array:
    """`count` standard draws for each law, from a uniform angle u and an exponential variate.

    Every sine and cosine of the formula follows from two tangents: of u, and of its lag (1 - α)u.
    """
    shape = (len(alpha), count)
    angle = (rng.random(shape) - _UNIFORM_CENTRE) * np.pi
    exponential = np.maximum(rng.standard_exponential(shape), TINY)

    alpha = alpha[:, None]
    distance = distance_from_one(alpha)
    zeta = beta[:, None] * skew_factor(alpha)
    tangent = np.tan(angle)
    lag = np.tan(distance * angle)
    lag_secant = np.sqrt(lag * lag + 1)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        log_power = np.log(np.abs(zeta * lag + 1) * np.sqrt(tangent * tangent + 1) / lag_secant / exponential)
        log_power *= distance / alpha
        if np.abs(zeta).max() < _LARGE_ZETA:
            return ((tangent * lag + 1) * zeta + tangent - lag) / lag_secant * np.exp(log_power) - zeta
        # cos(αu)/cos(u) - 1 and the power - 1 both vanish at α = 1, where ζ has its pole.
        slope = (tangent - lag + zeta * lag * (tangent - lag / (lag_secant + 1))) / lag_secant
        growth = np.expm1(log_power)
        return slope * (growth + 1) + zeta * growth


def _vanishing_at_ends(x: Array, coefficients: list[np.float32]) -> Array:
    """(1 - x²) times a monic polynomial in x²."""
    squares = x * x
    value = squares + coefficients[0]
    for coefficient in coefficients[1:]:
        value *= squares
        value += coefficient
    value *= np.subtract(np.float32(1), squares, out=squares)
    return value


def _single_constants(alpha: Array, zeta: Array, gamma: Array, delta: Array) -> Array:
    """What `_single_rows` needs of each law, of shape (5, laws, 1). One array is sliced faster than five."""
    with np.errstate(divide="ignore", over="ignore"):
        half_index = alpha / 2
        tilt = np.arctan(zeta) / np.pi
        power = 1 / alpha - 1
        log_scale = np.log(gamma * abs(_SINE_FACTOR / _COSINE_FACTOR)) + np.log1p(zeta**2) / (2 * alpha)
        shift = delta - gamma * zeta
        return np.array([half_index, tilt, power, log_scale, shift], np.float32)[:, :, None]


def _single_variates(rows: int, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Uniform angles in quarter turns, and the logarithms of uniforms, from 32 random bits for each pair."""
    size = rows * count
    words = rng.bit_generator.random_raw((size + 1) // 2).view(np.uint32)[:size].reshape(rows, count)
    angle = words.view(np.int32).astype(np.float32)
    angle *= _STEP

    words *= _LATTICE
    words >>= 1
    uniform = words.view(np.int32).astype(np.float32)
    uniform += np.float32(0.5)
    uniform *= _STEP
    return angle, np.log(uniform, out=uniform)


def _single_rows(constants: Array, count: int, rng: np.random.Generator) -> Array:
    """`count` draws for each law, with every step done in place, since this is where a run spends its time.

    For a uniform angle u, an exponential variate w and the tilted angle v = αu + arctan ζ, a draw is
    shift + scale · sin(v) / cos(u) · (cos(u - v) / (w cos(u)))^power.
    """
    half_index, tilt, power, log_scale, shift = constants
    angle, log_uniform = _single_variates(len(tilt), count, rng)

    # sin(v) / cos(u), with v in half turns.
    tilted = angle * half_index
    tilted += tilt
    draws = _vanishing_at_ends(tilted, _SINE)
    draws *= tilted
    cosine = _vanishing_at_ends(angle, _COSINE)
    draws /= cosine

    # cos(u - v) / (w cos(u)). Subtracting v twice turns its half turns into quarter turns.
    denominator = np.multiply(log_uniform, cosine, out=log_uniform)
    angle -= tilted
    angle -= tilted
    base = _vanishing_at_ends(angle, _COSINE)
    base /= denominator

    # The absolute value undoes the sign of the logarithm, and rounding at the end of a one-sided law.
    log_factor = np.log(np.abs(base, out=base), out=base)
    log_factor *= power
    log_factor += log_scale
    draws *= np.exp(log_factor, out=log_factor)
    # The two monic polynomials have opposite signs, so the draws are negated here.
    return np.subtract(shift, draws, out=draws)
