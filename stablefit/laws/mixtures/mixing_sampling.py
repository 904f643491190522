"""Exact draws of the tilted mixing variable A of `mixing.py`, by rejection, in a time bounded over α and θ.

Let a = α/2 and λ = θ^a. For a small λ, draw an untilted A by Kanter's (1975) formula, and accept it with probability
exp(-θA). That accepts only exp(-λ) of the draws, so a large λ needs a better envelope.

Let B = (K(U) / K(0))^(1 - a), with K as in `kanter.py`. Then A = mean(A) · B · R^(-(1 - a) / a), where the angle U in
(0, π) and the ratio R > 0 have a joint density proportional to

    B exp(-λ B φ(R)),    φ(r) = (1 - a) r + a r^(-(1 - a) / a).

B and φ are both at least 1, so Bφ ≥ B + φ - 1. That gives an envelope under which U and R are independent.
"""

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.batches import gaussian_multipliers
from stablefit.laws.mixtures.kanter import log_kanter_ratio
from stablefit.laws.mixtures.mixing import LARGEST_INDEX, mixing_mean

# Up to this λ, rejection from untilted draws is the faster method.
STRONG_TILT = 1.5


def sample_mixing(alpha: float, theta: float, count: int, rng: np.random.Generator) -> Array:
    """`count` draws of A, whose Laplace transform is exp(θ^(α/2) - (θ + s)^(α/2))."""
    if alpha == 2:
        return np.ones(count)
    if theta == 0:
        return _untilted(alpha, count, rng)
    propose = _strongly_tilted if theta ** (alpha / 2) > STRONG_TILT else _weakly_tilted
    draws = np.empty(count)
    filled = 0
    while filled < count:
        candidates, log_acceptance = propose(alpha, theta, count - filled, rng)
        kept = candidates[rng.standard_exponential(len(candidates)) > -log_acceptance]
        draws[filled : filled + len(kept)] = kept
        filled += len(kept)
    return draws


def _untilted(alpha: float, count: int, rng: np.random.Generator) -> Array:
    with np.errstate(over="ignore"):
        return gaussian_multipliers(np.array(alpha), (count,), rng) ** 2 / 2


def _weakly_tilted(alpha: float, theta: float, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    candidates = _untilted(alpha, count, rng)
    return candidates, -theta * candidates


def _strongly_tilted(alpha: float, theta: float, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    index = min(alpha / 2, LARGEST_INDEX)
    tilt = theta**index
    angle, log_angle_envelope = _propose_angles(index, tilt, count, rng)
    ratio, log_ratio_envelope = _propose_ratios(index, tilt, count, rng)
    log_b = (1 - index) * log_kanter_ratio(index, angle)
    # A ratio below 0 gives NaN, which is never accepted.
    with np.errstate(invalid="ignore", over="ignore"):
        log_target = log_b - tilt * (np.expm1(log_b) + np.exp(log_b) * _phi_excess(index, ratio))
        candidates = mixing_mean(alpha, theta) * np.exp(log_b) * ratio ** (1 - 1 / index)
    return candidates, log_target - log_angle_envelope - log_ratio_envelope


def _phi_excess(index: float, ratio: Array) -> Array:
    """φ(r) - 1."""
    return (1 - index) * (ratio - 1) + index * np.expm1((1 - 1 / index) * np.log(ratio))


def _propose_angles(index: float, tilt: float, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Angles from a half-normal law truncated at π, and the log envelope at each.

    The envelope bounds B exp(-λ(B - 1)), because B - 1 ≥ log B ≥ a(1 - a)u²/2.
    """
    from scipy.special import erf, erfinv

    rate = np.sqrt((tilt - 1) * index * (1 - index) / 2)
    scaled = erfinv((1 - rng.random(count)) * erf(rate * np.pi))
    return scaled / rate, -(scaled**2)


def _propose_ratios(index: float, tilt: float, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Ratios, and the log envelope at each: flat at the mode, with tails tangent to the concave -λ(φ(r) - 1)."""
    sd = np.sqrt(index / (tilt * (1 - index)))
    # When the peak is wide, the flat part reaches almost to 0, and the left tail has almost no area.
    ends = np.array([max(1 - sd, 1e-3), 1 + sd + 1 / (tilt * (1 - index))])
    log_heights = -tilt * _phi_excess(index, ends)
    slopes = tilt * (1 - index) * (1 - ends ** (-1 / index))
    areas = np.append(np.exp(log_heights) / np.abs(slopes), ends[1] - ends[0])

    piece = rng.choice(len(areas), count, p=areas / areas.sum())
    in_tail = piece < len(ends)
    side = piece[in_tail]
    fall = rng.standard_exponential(len(side))
    ratio = rng.uniform(ends[0], ends[1], count)
    ratio[in_tail] = ends[side] + fall / slopes[side]
    log_envelope = np.zeros(count)
    log_envelope[in_tail] = log_heights[side] - fall
    return ratio, log_envelope
