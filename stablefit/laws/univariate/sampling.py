"""Stable variates in Nolan's S0 form, by the method of Chambers, Mallows and Stuck (1976).

Let u be uniform on (-π/2, π/2), w standard exponential, ζ = β tan(πα/2), and v = αu + arctan ζ. A standard draw is

    (1 + ζ²)^(1/2α) · sin v / cos u · (cos(u - v) / (w cos u))^(1/α - 1) - ζ.

`standard_rows` evaluates this in double precision, with NumPy, for users' samples and the checks. `sample_rows`
evaluates it in single precision, in a compiled kernel, for the millions of data sets that ABC simulates.
"""

from collections.abc import Iterator

import numpy as np

from stablefit.arrays import BLOCK_ELEMENTS, TINY, Array, blocks
from stablefit.compiled.elementary import LANES, ONE, Single, exp2, interpolating, log2, polynomial
from stablefit.compiled.kernels import helper, kernel
from stablefit.compiled.random_bits import RandomBits
from stablefit.laws.univariate.parameterization import distance_from_one, skew_factor

# Within this distance of α = 1, ζ is so large that subtracting it in single precision would lose too many digits.
SINGLE_MIN_DISTANCE = 0.003
# Subtracting a ζ below this from a draw costs about one digit at most.
_LARGE_ZETA = 10.0
# NumPy's uniforms are multiples of 2⁻⁵³ in [0, 1). Subtracting this value makes them symmetric, and never ±1/2.
_UNIFORM_CENTRE = 0.5 - 2.0**-54

# A block of draws and its random bits fit in a core's L2 cache together.
_BLOCK_DRAWS = 2 * BLOCK_ELEMENTS
# This maps 32 random bits into (-1, 1), and 31 into (0, 1), strictly inside even after rounding.
_STEP = Single((1 - 2e-7) / 2**31)
# 2³² divided by the golden ratio. The pairs (word, word × this mod 2³²) form an evenly spread lattice in the square, so
# one random word gives both of a draw's uniforms, and each of them alone still has all 32 bits.
_LATTICE = np.uint32(2654435769)
# At the end of a one-sided law cos(u - v) tends to zero, and rounding can leave it at or below zero.
_LEAST_COSINE = Single(1e-7)

# Polynomials in x² for cos(πx/2) and sin(πx), with the zeros in [-1, 1] divided out. Multiplying the zeros back in
# keeps the relative precision near them, which is where the tails come from.
_COSINE = interpolating(lambda square: np.cos(np.pi / 2 * square**0.5) / (1 - square), 0, 1, degree=3)
_SINE = interpolating(lambda square: np.sin(np.pi * square**0.5) / (square**0.5 * (1 - square)), 0, 1, degree=4)


def standard_sample(alpha: float, beta: float, count: int, rng: np.random.Generator) -> Array:
    """`count` standard draws from one law, in double precision."""
    draws = np.empty(count)
    for block in blocks(count, 1):
        draws[block] = standard_rows(np.array([alpha]), np.array([beta]), block.stop - block.start, rng)[0]
    return draws


def standard_rows(alpha: Array, beta: Array, count: int, rng: np.random.Generator) -> Array:
    """Standard draws of shape (laws, count), in double precision.

    The formula is rewritten in terms of tan u and tan((1 - α)u), which keeps it accurate as α passes through 1.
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


def sample_rows(laws: Array, count: int, rng: np.random.Generator) -> Iterator[Array]:
    """Single-precision samples of `count` from S0 rows (α, β, γ, δ), a cache-sized block of rows at a time.

    Powers are taken through logarithms, so a draw overflows only if it lies past about 1e38 itself. For α of 0.3 that
    is one draw in 1e11; for α near 0 it is common.
    """
    alpha, beta, gamma, delta = laws.T
    near_one = np.abs(alpha - 1) < SINGLE_MIN_DISTANCE
    # Rows near α = 1 are drawn again in double precision, so any harmless ζ will do for them.
    zeta = beta * skew_factor(np.where(near_one, 2.0, alpha))
    constants = _single_constants(alpha, zeta, gamma, delta)
    bits = RandomBits(rng)
    precise_samples = _precise_samples(laws[near_one], count, rng)
    for block in _row_blocks(len(laws), count):
        draws = np.empty((block.stop - block.start, count), Single)
        _fill_with_draws(draws, bits.words(draws.shape), constants[block], np.empty(count, Single))
        for row in near_one[block].nonzero()[0]:
            draws[row] = next(precise_samples)
        yield draws


def _precise_samples(laws: Array, count: int, rng: np.random.Generator) -> Iterator[Array]:
    """One sample from each S0 row in turn, drawn in double precision and rounded to single."""
    for block in blocks(len(laws), count):
        alpha, beta, gamma, delta = laws[block].T
        with np.errstate(over="ignore", invalid="ignore"):
            samples = (gamma[:, None] * standard_rows(alpha, beta, count, rng) + delta[:, None]).astype(Single)
        yield from samples


def _row_blocks(rows: int, count: int) -> Iterator[slice]:
    """Blocks of about `_BLOCK_DRAWS` draws, in whole groups of the `LANES` rows that a summary takes together."""
    size = _BLOCK_DRAWS // count
    return blocks(rows, 1, size - size % LANES if size > LANES else size)


def _single_constants(alpha: Array, zeta: Array, gamma: Array, delta: Array) -> Array:
    """For each law, a row of the terms of the formula that do not depend on the draw."""
    with np.errstate(divide="ignore", over="ignore"):
        log2_scale = np.log2(gamma) + np.log2(1 + zeta**2) / (2 * alpha)
        columns = [alpha / 2, np.arctan(zeta) / np.pi, 1 / alpha - 1, log2_scale, delta - gamma * zeta]
        return np.stack(columns, axis=1, dtype=Single)


@helper
def _cos_half_pi(x: Single) -> Single:
    """cos(πx/2), for |x| ≤ 1."""
    return (ONE - x * x) * polynomial(_COSINE, x * x)


@helper
def _sin_pi(x: Single) -> Single:
    """sin(πx), for |x| ≤ 1."""
    return x * (ONE - x * x) * polynomial(_SINE, x * x)


@helper
def _exponential(word: np.uint32) -> Single:
    """A standard exponential variate, -log U."""
    uniform = (Single(np.int32(np.uint32(word * _LATTICE) >> 1)) + Single(0.5)) * _STEP
    return Single(-0.6931471805599453) * log2(uniform)


@kernel
def _fill_with_draws(draws: Array, words: Array, constants: Array, factor: Array) -> None:
    """The formula at the top of this module, with one 32-bit word for each draw. `factor` is a row of workspace.

    u is held in units of π/2, and v in units of π. Four short loops are faster than one long one, whose steps would
    each wait for the last.
    """
    laws, count = draws.shape
    for law in range(laws):
        half_alpha, tilt, power = constants[law, 0], constants[law, 1], constants[law, 2]
        log2_scale, shift = constants[law, 3], constants[law, 4]
        for i in range(count):
            factor[i] = _exponential(words[law, i])
        for i in range(count):
            u = Single(np.int32(words[law, i])) * _STEP
            v = half_alpha * u + tilt
            cos_u = _cos_half_pi(u)
            draws[law, i] = _sin_pi(v) / cos_u
            factor[i] = max(_cos_half_pi(u - v - v), _LEAST_COSINE) / (factor[i] * cos_u)
        for i in range(count):
            factor[i] = log2_scale + power * log2(factor[i])
        for i in range(count):
            draws[law, i] = shift + draws[law, i] * exp2(factor[i])
