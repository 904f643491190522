"""Quantiles by inverting the table of tail probabilities: from log odds to the *reach* that `tables.py` defines.

Each law's row is interpolated in (α, β) and converted to log odds. Bisection finds the four nodes around each target,
and the reach is interpolated between them as a cubic in the log odds.
"""

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.laws.univariate import tables

# The search uses 64-bit indices, so its blocks are half the usual size. Interpolating one row costs about as much as
# finding `_ROW_COST` quantiles.
_BLOCK_ELEMENTS = 16_384
_ROW_COST = 32
_JUST_UNDER_ONE = np.float32(1 - 1e-7)
_REACHES = tables.TAIL_REACHES.astype(np.float32)


def tail_reaches(logit_p: Array, alpha: Array, beta: Array) -> Array:
    """The reaches of the quantiles at these log odds, of shape (m, q), for m laws with β ≥ 0."""
    reaches = np.empty(logit_p.shape)
    indices, weights = tables.stencils(alpha, beta)
    for laws in blocks(len(alpha), max(logit_p.shape[1], _ROW_COST), _BLOCK_ELEMENTS):
        logits = _log_odds(tables.interpolated_rows("tail", indices[laws], weights[laws]))
        reaches[laws] = _invert(logits, logit_p[laws].astype(np.float32))
    return reaches


def _log_odds(tails: Array) -> Array:
    """Convert rows of the tail table, in place, to the log odds of P(Z < z)."""
    np.clip(tails, tables.FLOOR, _JUST_UNDER_ONE, out=tails)
    tails /= 1 - tails
    logits = np.log(tails, out=tails)
    logits[:, tables.FIRST_UPPER :] *= -1
    return logits


def _invert(logits: Array, target: Array) -> Array:
    """The reach at which each row's log odds equal `target`, by a cubic through the four nodes around it."""
    row_starts = logits.shape[1] * np.arange(len(target))[:, None]
    cell = _bisect(logits, target, row_starts)
    a, b, c, d = (logits.ravel()[shift:].take(cell, mode="clip") for shift in range(4))
    cell -= row_starts
    at_a, at_b, at_c, at_d = (_REACHES[shift:].take(cell, mode="clip") for shift in range(4))

    # Newton's divided differences.
    inside = np.clip(target, a, d)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        slope = (at_c - at_b) / (c - b)
        early_bend = (slope - (at_b - at_a) / (b - a)) / (c - a)
        late_bend = ((at_d - at_c) / (d - c) - slope) / (d - b)
        bend = early_bend + (inside - a) * (late_bend - early_bend) / (d - a)
        reach = at_b + (inside - b) * (slope + (inside - c) * bend)

    # Next to an entry raised to `FLOOR` the cubic is meaningless, but the nodes still bracket the answer.
    reach = np.fmax(reach, np.where(inside < b, at_a, at_b))
    reach = np.fmin(reach, np.where(inside > c, at_d, at_c))
    # Beyond the table the tails are pure powers, so the reach is linear in the log odds, with slope one.
    return reach + (target - inside)


def _bisect(logits: Array, target: Array, row_starts: Array) -> Array:
    """The flat index of the first of the four nodes around each target."""
    cell = np.repeat(row_starts, target.shape[1], axis=1)
    remaining = logits.shape[1] - 3
    while remaining > 1:
        half = remaining // 2
        cell += half * (logits.ravel()[half + 1 :].take(cell, mode="clip") <= target)
        remaining -= half
    return cell
