"""Standard S0 variates by the method of Chambers, Mallows and Stuck (1976)."""

from collections.abc import Callable, Iterator

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.laws.parameterization import distance_from_one, skew_factor

# Within this distance of α = 1, single precision cancels.
SINGLE_MIN_DISTANCE = 0.003
# Subtracting a ζ below this from a draw costs about one digit at most.
_LARGE_ZETA = 10.0

# This maps 32 random bits into (-1, 1), and 31 into (0, 1), strictly inside even after rounding.
_STEP = np.float32((1 - 2e-7) / 2**31)
# 2³² over the golden ratio. A word and its product with this lie on the most even lattice of 2³² points in the square,
# so one word serves for both of a draw's uniforms, and each of them alone still has all 32 bits.
_LATTICE = np.uint32(2654435769)


def _monic_fit(function: Callable[[Array], Array], degree: int) -> tuple[list[np.float32], float]:
    """For an even function on [-1, 1]: a monic polynomial in x², highest term dropped, and the factor that it lacks."""
    squares = (np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1)) + 1) / 2
    leading, *others = np.polyfit(squares, function(np.sqrt(squares)), degree)
    return [np.float32(coefficient / leading) for coefficient in others], leading


# On these short ranges a polynomial is twice as fast as NumPy's sine, and keeps its relative precision at the zeros.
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
    delicate = np.abs(alpha - 1) < SINGLE_MIN_DISTANCE
    zeta = beta * skew_factor(np.where(delicate, 2.0, alpha))
    with np.errstate(divide="ignore", over="ignore"):
        log_scale = np.log(gamma * abs(_SINE_FACTOR / _COSINE_FACTOR)) + np.log1p(zeta**2) / (2 * alpha)
        columns = [alpha / 2, np.arctan(zeta) / np.pi, 1 / alpha - 1, log_scale, delta - gamma * zeta]
        constants = np.array(columns, np.float32)[:, :, None]
    for block in blocks(len(laws), count):
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            draws = _single_rows(constants[:, block], count, rng)
            if delicate[block].any():
                rows = np.flatnonzero(delicate[block])
                index, skewness, scale, location = laws[block][rows].T
                draws[rows] = scale[:, None] * _double_rows(index, skewness, count, rng) + location[:, None]
        yield draws


def _double_rows(alpha: Array, beta: Array, count: int, rng: np.random.Generator) -> Array:
    """Every sine and cosine of the formula follows from two tangents: of the angle u, and of its lag (1 - α)u."""
    shape = (len(alpha), count)
    alpha, beta = alpha[:, None], beta[:, None]
    angle = (rng.random(shape) - (0.5 - 2.0**-54)) * np.pi
    exponential = np.maximum(rng.standard_exponential(shape), 1e-300)
    distance, zeta = distance_from_one(alpha), beta * skew_factor(alpha)
    tangent, lag = np.tan(angle), np.tan(distance * angle)
    secant = np.sqrt(lag * lag + 1)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        log_power = np.log(np.abs(zeta * lag + 1) * np.sqrt(tangent * tangent + 1) / secant / exponential)
        log_power *= distance / alpha
        if np.abs(zeta).max() < _LARGE_ZETA:
            return ((tangent * lag + 1) * zeta + tangent - lag) / secant * np.exp(log_power) - zeta
        # cos(αu)/cos(u) - 1 and the power - 1 both vanish at α = 1, where ζ has its pole.
        slope = (tangent - lag + zeta * lag * (tangent - lag / (secant + 1))) / secant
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


def _single_rows(constants: Array, count: int, rng: np.random.Generator) -> Array:
    half_index, tilt, power, log_scale, shift = constants
    size = len(tilt) * count
    words = rng.bit_generator.random_raw((size + 1) // 2).view(np.uint32)[:size].reshape(-1, count)
    # In quarter turns. The tilted angle is in half turns.
    angle = words.view(np.int32).astype(np.float32)
    angle *= _STEP
    words *= _LATTICE
    words >>= 1
    exponential = words.view(np.int32).astype(np.float32)
    exponential += np.float32(0.5)
    exponential *= _STEP
    np.log(exponential, out=exponential)

    tilted = angle * half_index
    tilted += tilt
    draws = _vanishing_at_ends(tilted, _SINE)
    draws *= tilted
    cosine = _vanishing_at_ends(angle, _COSINE)
    draws /= cosine
    exponential *= cosine
    angle -= tilted
    angle -= tilted
    base = _vanishing_at_ends(angle, _COSINE)
    base /= exponential
    # The absolute value undoes the sign of the logarithm, and rounding at the end of a one-sided law.
    np.log(np.abs(base, out=base), out=base)
    base *= power
    base += log_scale
    draws *= np.exp(base, out=base)
    # The two monic polynomials have opposite signs, so the draws are negated here.
    return np.subtract(shift, draws, out=draws)
