"""Compares one series with its posterior predictive law, by counts between predicted quantiles and by its extremes.

Each posterior draw's quantiles cut the line into cells of known probability, which narrow into the tails. The count in
each cell becomes a deviance residual, which is nearly normal. Averaged over the draws, the residuals have the
multinomial covariance plus their covariance between draws. The centre and the tails then each get a χ² test.

Everything is read off the sorted sample, so no sample is simulated and the cost beyond the sort is independent of n.
"""

from dataclasses import dataclass
from math import log, sqrt

import numpy as np

from stablefit.analysis.significance import chi_squared_tail, two_sided_p
from stablefit.arrays import Array
from stablefit.laws.line import UnivariateLaws, log_odds_of

TAIL_SHARE = 0.1
# Each tail cell holds this many times fewer values than the last, down to a least expected count.
_TAIL_RATIO = 3.0
_LEAST_COUNT = 3.0
# The centre gains a pair of cells for this many observations, until more cells would only dilute the test.
_ROWS_PER_CENTRE_PAIR = 50
_MAX_CENTRE_CELLS = 10
# Counts in this many cells at each end are pooled, to tell too many extreme values from too few.
_OUTERMOST_CELLS = 2
# The extremes are placed among quantiles that a sample's maximum passes with these log probabilities.
_EXTREME_LOG_CHANCES = -np.arange(0.0, 31.0, 1.5)
# How the tails' false alarms are shared among all their cells, the outermost cells together, and the extremes.
_CELLS_SHARE = 0.3
_OUTERMOST_SHARE = 0.5
_EXTREMES_SHARE = 0.2
# The edges of the cells that are one and two steps out from the tail's own, at 10% / 3 and 10% / 9.
_INNER_STEPS = (1, 2)
# An extreme this improbable is enough to fail the tails of a single series.
_STRAY_CHANCE = 0.002


@dataclass(frozen=True)
class Tail:
    """How one tail departs from its law. A standard score is positive if there are more values than predicted."""

    outer_score: float
    """Of the count in the outermost cells."""
    inner_score: float
    """The larger of those of the counts beyond the quantiles at about 3% and 1%, where risk is usually measured."""
    has_stray_extreme: bool
    """Whether the most extreme value is far beyond any that the law would give."""


@dataclass(frozen=True)
class CountComparison:
    centre_p: float
    """The p-value of the middle 80%."""
    tails_p: float
    lower: Tail
    upper: Tail


@dataclass(frozen=True)
class _Departures:
    """How far each cell's count is from its prediction: nearly normal, with mean zero if the law fits."""

    mean: Array
    covariance: Array

    def p_value(self, cells: Array) -> float:
        mean = self.mean[cells]
        statistic = mean @ np.linalg.solve(self.covariance[np.ix_(cells, cells)], mean)
        return chi_squared_tail(float(statistic), len(mean))

    def excess(self, cells: Array) -> float:
        """The standard score of a sum of the cells' departures. `cells` is a mask, or a weight for each."""
        weights = cells.astype(float)
        return float(weights @ self.mean / sqrt(weights @ self.covariance @ weights))


def compare(ordered: Array, laws: UnivariateLaws) -> CountComparison:
    """Compare sorted observations with equally weighted laws."""
    levels, tail_cells = _cell_edges(len(ordered))
    far = log(len(ordered)) - _EXTREME_LOG_CHANCES
    quantiles = laws.quantiles(np.concatenate([log_odds_of(levels), -far, far]))
    edges, lowest, highest = np.split(quantiles, [len(levels), len(levels) + len(far)], axis=1)

    departures = _departures(ordered, edges, levels)
    cells = np.arange(len(levels) + 1)
    depth = np.minimum(cells, cells[::-1])
    in_tails = depth < tail_cells
    outermost = depth < min(tail_cells, _OUTERMOST_CELLS)
    outermost_p = two_sided_p(departures.excess(outermost))
    counts_p = min(departures.p_value(in_tails) / _CELLS_SHARE, outermost_p / _OUTERMOST_SHARE)
    lowest_p, highest_p = _extreme_p(-ordered[0], -lowest), _extreme_p(ordered[-1], highest)

    # Weighting each cell by the root of its probability turns the departures back into one total count.
    roots = np.sqrt(np.diff(levels, prepend=0, append=1))
    inner_depths = [max(tail_cells - steps, 1) for steps in _INNER_STEPS]

    def tail(side: Array, extreme_p: float) -> Tail:
        inner = max(departures.excess(roots * side * (depth < edge)) for edge in inner_depths)
        return Tail(departures.excess(side & outermost), inner, extreme_p < _STRAY_CHANCE)

    is_lower = cells < len(cells) / 2
    return CountComparison(
        centre_p=departures.p_value(~in_tails),
        tails_p=min(counts_p, 2 * min(lowest_p, highest_p) / _EXTREMES_SHARE, 1.0),
        lower=tail(is_lower, lowest_p),
        upper=tail(~is_lower, highest_p),
    )


def _cell_edges(n: int) -> tuple[Array, int]:
    """The levels that part the cells, and the number of cells in each tail. Centre and tails both get even counts."""
    tail_cells = 1 + max(int(log(n * TAIL_SHARE / _LEAST_COUNT, _TAIL_RATIO)), 0)
    tail = TAIL_SHARE / _TAIL_RATIO ** np.arange(1, tail_cells)
    centre_cells = min(2 * (1 + n // _ROWS_PER_CENTRE_PAIR), _MAX_CENTRE_CELLS)
    centre = np.linspace(TAIL_SHARE, 1 - TAIL_SHARE, centre_cells + 1)
    return np.concatenate([tail[::-1], centre, 1 - tail]), tail_cells


def _departures(ordered: Array, edges: Array, levels: Array) -> _Departures:
    n = len(ordered)
    below = np.maximum.accumulate(np.searchsorted(ordered, edges), axis=1)
    counts = np.diff(below, prepend=0, append=n)
    shares = np.diff(levels, prepend=0, append=1)
    residuals = _deviance_residuals(counts, n * shares)
    mean = residuals.mean(axis=0)
    multinomial = np.eye(len(mean)) - np.sqrt(np.outer(shares, shares))
    spread = residuals - mean
    between_laws = spread.T @ spread / len(edges)
    return _Departures(mean, multinomial + between_laws)


def _deviance_residuals(counts: Array, expected: Array) -> Array:
    """Close to standard normal even for small counts. The added sixth removes their bias."""
    counts = counts + 1 / 6
    deviance = 2 * np.abs(counts * np.log(counts / expected) - counts + expected)
    return np.sign(counts - expected) * np.sqrt(deviance)


def _extreme_p(largest: float, quantiles: Array) -> float:
    """The predictive chance of a maximum at least this large."""
    laws = np.arange(len(quantiles))
    indices = np.arange(quantiles.shape[1])
    above = (quantiles < largest).sum(axis=1).clip(1, indices[-1])
    low = quantiles[laws, above - 1]
    high = quantiles[laws, above]
    share = np.nan_to_num((largest - low) / (high - low)).clip(0, 1)
    log_chances = np.interp(above - 1 + share, indices, _EXTREME_LOG_CHANCES)
    return float(np.exp(log_chances).mean())
