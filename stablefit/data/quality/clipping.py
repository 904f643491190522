"""Clipping: values piled up at the largest or the smallest, as when a recorder saturates or a figure is capped.

The limit is seldom declared, and a later gain can move it, so it is found from the values. Without clipping, the most
extreme value is no likelier to recur than the distinct values next to it. Among all the repeats of those few values,
the number that fall on the extreme is then at most binomial, and a number far too large for that is clipping.
"""

import math
from collections.abc import Sequence

import numpy as np

from stablefit.arrays import Array
from stablefit.data.table.raw_table import abridged, shorten

_NEIGHBOURS = 30  # With so many, five equal extremes in otherwise distinct values are enough.
_LOG_CHANCE = math.log(1e-5)  # Rare enough for hundreds of clean columns to pass.
_FEWEST_CLIPPED = 4
_SYMMETRY = 0.01  # Limits such as -128 and 127 count as one full scale.
_COLUMNS_NAMED = 8


def clipping_warning(names: Sequence[str], values: Array) -> str | None:
    """For values of shape (n, d)."""
    facts = []
    for name, column in zip(names, values.T, strict=True):
        if limits := _clipped_at(column):
            count = np.count_nonzero(np.isin(column, limits))
            at = " or ".join(f"{limit:.8g}" for limit in limits)
            facts.append(f"{shorten(name)} has {count:,} of {len(column):,} values at full scale ({at})")
    if not facts:
        return None
    return (
        f"The data look clipped: {abridged(facts, _COLUMNS_NAMED)}. They were fitted as they are, so the tails look "
        "lighter than they were: α is biased upwards, and tempered tails may seem to fit better. "
        "Record with a lower gain, or use data that are not capped."
    )


def _clipped_at(column: Array) -> list[float]:
    """The limits at which the values are clipped: none, one or both."""
    lowest, highest = float(column.min()), float(column.max())
    if np.count_nonzero((column == lowest) | (column == highest)) < _FEWEST_CLIPPED:
        return []
    _, counts = np.unique(column, return_counts=True)
    lower_quartile, median, upper_quartile = np.quantile(column, [0.25, 0.5, 0.75], method="nearest").tolist()
    log_chances = {}
    for limit, inwards in ((lowest, counts), (highest, counts[::-1])):
        # A pile at zero, or near the centre, is the peak of a one-sided law and not a cut tail.
        if limit != 0 and abs(limit - median) > upper_quartile - lower_quartile > 0:
            log_chances[limit] = _log_chance_of_pile(inwards[: _NEIGHBOURS + 1] - 1)
    is_symmetric = abs(lowest + highest) <= _SYMMETRY * highest
    if is_symmetric and sum(log_chances.values()) < _LOG_CHANCE:
        return list(log_chances)
    return [limit for limit, log_chance in log_chances.items() if log_chance < _LOG_CHANCE]


def _log_chance_of_pile(repeats: Array) -> float:
    """Chernoff's bound on log P(so many repeats fall on the first value), if each value is as likely as the others."""
    total = int(repeats.sum())
    on_first = int(repeats[0])
    expected = total / len(repeats)
    if on_first <= expected:
        return 0.0
    elsewhere = total - on_first
    divergence = on_first * math.log(on_first / expected)
    if elsewhere:
        divergence += elsewhere * math.log(elsewhere / (total - expected))
    return -divergence
