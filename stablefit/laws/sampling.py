"""Standard S0 variates by the method of Chambers, Mallows and Stuck (1976)."""

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.laws.parameterization import distance_from_one, skew_factor

# Single precision overflows below this α, and cancels within this distance of α = 1.
SINGLE_MIN_ALPHA = 0.4
SINGLE_MIN_DISTANCE = 0.01

# These map 32 random bits to an angle and to a uniform that stay strictly inside their intervals after rounding.
_ANGLE_STEP = np.float32(np.pi / 2**32 * (1 - 2e-7))
_UNIFORM_STEP = np.float32((1 - 2e-7) / 2**31)


def standard_sample(alpha: float, beta: float, count: int, rng: np.random.Generator) -> Array:
    """`count` draws from one law, in double precision."""
    draws = np.empty(count)
    for block in blocks(count, 1):
        draws[block] = _double_rows(np.array([alpha]), np.array([beta]), block.stop - block.start, rng)[0]
    return draws


def standard_rows(alpha: Array, beta: Array, count: int, rng: np.random.Generator) -> Array:
    """A row of `count` single-precision draws for each (α, β). Draws past that range are infinite."""
    delicate = (alpha < SINGLE_MIN_ALPHA) | (np.abs(alpha - 1) < SINGLE_MIN_DISTANCE)
    if not delicate.any():
        return _single_rows(alpha, beta, count, rng)
    draws = np.empty((len(alpha), count), dtype=np.float32)
    draws[~delicate] = _single_rows(alpha[~delicate], beta[~delicate], count, rng)
    with np.errstate(over="ignore"):
        draws[delicate] = _double_rows(alpha[delicate], beta[delicate], count, rng)
    return draws


def _double_rows(alpha: Array, beta: Array, count: int, rng: np.random.Generator) -> Array:
    shape = (len(alpha), count)
    alpha, beta = alpha[:, None], beta[:, None]
    angle = (rng.random(shape) - (0.5 - 2.0**-54)) * np.pi
    exponential = np.maximum(rng.standard_exponential(shape), 1e-300)
    distance, zeta = distance_from_one(alpha), beta * skew_factor(alpha)
    cosine = np.cos(angle)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        base = np.abs(np.cos(distance * angle) + zeta * np.sin(distance * angle)) / (exponential * cosine)
        log_power = distance / alpha * np.log(base)
        # cos(αu)/cos(u) - 1 and the power - 1 both vanish at α = 1, where ζ has its pole.
        excess = 2 * np.sin((1 + alpha) / 2 * angle) * np.sin(distance / 2 * angle) / cosine
        slope = np.sin(alpha * angle) / cosine + zeta * excess
        growth = np.expm1(log_power)
        return np.where(
            np.abs(log_power) < 1, slope * (growth + 1) + zeta * growth, (slope + zeta) * np.exp(log_power) - zeta
        )


def _single_rows(alpha: Array, beta: Array, count: int, rng: np.random.Generator) -> Array:
    zeta = beta / np.tan(np.pi / 2 * (1 - alpha))
    columns = np.array([alpha, np.arctan(zeta), 1 / alpha - 1, np.log1p(zeta**2) / (2 * alpha), zeta], np.float32)
    index, tilt, power, log_scale, shift = columns[:, :, None]

    bits = rng.bit_generator.random_raw(len(alpha) * count).view(np.int32).reshape(2, len(alpha), count)
    angle, exponential = bits.astype(np.float32)
    angle *= _ANGLE_STEP
    np.abs(exponential, out=exponential)
    exponential += np.float32(0.5)
    exponential *= _UNIFORM_STEP
    np.log(exponential, out=exponential)

    draws = angle * index
    draws += tilt
    base = angle - draws
    np.cos(base, out=base)
    np.sin(draws, out=draws)
    np.cos(angle, out=angle)
    draws /= angle
    exponential *= angle
    base /= exponential
    # The absolute value undoes the sign of the logarithm, and rounding at the end of a one-sided law.
    np.abs(base, out=base)
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        np.log(base, out=base)
        base *= power
        base += log_scale
        np.exp(base, out=base)
        draws *= base
    draws -= shift
    return draws
