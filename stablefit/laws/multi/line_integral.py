"""Quadrature of ∫ Π f(offsetⱼ + slopeⱼ s) ds, for a density f with one peak of about unit width near zero.

This is the density of a stable law with d + 1 spectral masses (see `spectral_density.py`). Each integral is called a
*line*, and many lines are computed at once.

Factor j peaks at s = −offsetⱼ / slopeⱼ, with width 1 / |slopeⱼ|, and for an outlier these peaks lie far apart. Around
one peak, the midpoint rule in t = arcsinh((s - peak) / width) converges quickly, however heavy the tails. So:

1. Split the line into one *cell* for each factor: the interval in which that factor's dt/ds is the largest.
2. Place nodes evenly in t, continuing from each cell into the next, and apply the midpoint rule.
3. If one node dominates the sum, narrow the range to the terms that matter, and repeat with a smaller step.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from stablefit.arrays import Array

LogFactor = Callable[[Array, Array], Array]
"""log f at (factors, nodes) arguments, given the index of each node's line."""

# The midpoint rule errs by about 1e-3 on a Gaussian peak whose largest term is this share of the sum. A larger share
# calls for refinement.
_RESOLVED_SHARE = 0.55
# Refinement keeps the range in which the log terms are within this of the largest.
_NEGLIGIBLE = 16.0
_REFINEMENT = 4
# A smaller slope is rounding error. This floor keeps the peak of a constant factor at a finite position.
_LEAST_SLOPE = 1e-16
# Far below any real gap between peaks, yet safe to divide by.
_TIE_BREAK = 1e-100


@dataclass(frozen=True)
class Rule:
    step: float
    """The distance between nodes, in t."""
    margin: float
    """How far the nodes extend beyond the range that holds the peaks, as a multiple of that range's length."""
    refinements: int
    """The most refinements allowed. They resolve the narrow peak that forms between two light tails."""
    precision: type[np.floating]


@dataclass(frozen=True)
class _Lines:
    """The integrals to compute, each from `low` to `high`. Peaks and slopes have shape (factors, lines)."""

    index: Array
    peaks: Array
    slopes: Array
    low: Array
    high: Array

    def __getitem__(self, chosen: Array) -> "_Lines":
        columns = self.peaks[:, chosen], self.slopes[:, chosen]
        return _Lines(self.index[chosen], *columns, self.low[chosen], self.high[chosen])

    @property
    def widths(self) -> Array:
        return 1 / np.abs(self.slopes)


@dataclass(frozen=True)
class _Nodes:
    """The nodes of all lines, line after line."""

    counts: Array
    """The number of nodes on each line."""
    cell: Array
    """Each node's cell, as an index into a flattened array of shape (factors, lines)."""
    t: Array

    def reduced(self, operation: np.ufunc, values: Array) -> Array:
        return operation.reduceat(values, np.cumsum(self.counts) - self.counts)


def log_line_integrals(offsets: Array, slopes: Array, body: Array, log_factor: LogFactor, rule: Rule) -> Array:
    """The logarithm of each line's integral.

    `offsets` and `slopes` have shape (factors, lines), and each line's slopes form a unit vector. `body` is, for each
    line, the distance from zero within which f has most of its mass.
    """
    slopes = np.copysign(np.maximum(np.abs(slopes), _LEAST_SLOPE), slopes)
    peaks = -offsets / slopes
    low = (peaks - body / np.abs(slopes)).min(axis=0)
    high = (peaks + body / np.abs(slopes)).max(axis=0)
    margin = rule.margin * (high - low)
    lines = _Lines(np.arange(len(low)), peaks, slopes, low - margin, high + margin)

    integrals = np.empty(len(low))
    for refinement in range(rule.refinements + 1):
        step = rule.step / _REFINEMENT**refinement
        nodes = _place_nodes(lines, step, rule.precision)
        terms = _log_terms(lines, nodes, log_factor)
        highest = nodes.reduced(np.maximum, terms)
        with np.errstate(invalid="ignore"):
            terms -= highest.repeat(nodes.counts)
        total = nodes.reduced(np.add, np.exp(terms))
        integrals[lines.index] = np.where(highest > -np.inf, highest + np.log(step * total), -np.inf)

        unresolved = total * _RESOLVED_SHARE < 1
        if not unresolved.any():
            break
        lines = _narrowed(lines, nodes, unresolved.repeat(nodes.counts) & (terms > -_NEGLIGIBLE), step)[unresolved]
    return integrals


def _cells(lines: _Lines) -> tuple[Array, Array, Array]:
    """The t at which each cell starts, its length in t, and the length of all the cells before it."""
    peaks = lines.peaks
    widths = lines.widths
    factors = len(peaks)
    # Row j lists the factors other than j.
    others = (np.arange(factors)[:, None] + np.arange(1, factors)) % factors
    gaps = peaks[others] - peaks[:, None]
    # Peaks that coincide are taken in the order of their factors.
    gaps += _TIE_BREAK * (others - np.arange(factors)[:, None])[:, :, None]
    # The distance from factor j's peak to the point where its dt/ds equals the other factor's.
    borders = (gaps + (widths[others] ** 2 - widths[:, None] ** 2) / gaps) / 2
    earlier = gaps < 0
    starts = np.where(earlier, borders, -np.inf).max(axis=1).clip(lines.low - peaks, lines.high - peaks)
    ends = np.where(earlier, np.inf, borders).min(axis=1).clip(starts, lines.high - peaks)

    first = np.arcsinh(starts / widths)
    lengths = np.arcsinh(ends / widths) - first
    return first, lengths, (earlier * lengths[others]).sum(axis=1)


def _place_nodes(lines: _Lines, step: float, precision: type[np.floating]) -> _Nodes:
    first, lengths, before = _cells(lines)
    passed = np.rint(before / step)
    counts = (np.rint((before + lengths) / step) - passed).astype(np.intp)
    # A range so short that it rounds to no nodes still needs one.
    counts[0] += ~counts.any(axis=0)
    first_node = first + (passed + 0.5) * step - before

    # Transposing makes the cells of each line contiguous.
    in_cell = counts.T.ravel()
    cell = np.repeat(np.arange(counts.size).reshape(counts.shape).T.ravel(), in_cell)
    origins = first_node.T.ravel() - step * (np.cumsum(in_cell) - in_cell)
    t = np.repeat(origins, in_cell) + step * np.arange(len(cell))
    return _Nodes(counts.sum(axis=0), cell, t.astype(precision))


def _log_terms(lines: _Lines, nodes: _Nodes, log_factor: LogFactor) -> Array:
    """The log integrand in t. Arguments are measured from each cell's own peak, so an outlier costs no digits."""
    factors = len(lines.peaks)
    widths = lines.widths
    slopes = lines.slopes[:, None]

    def at_nodes(by_cell: Array) -> Array:
        return by_cell.astype(nodes.t.dtype).reshape(factors, -1).take(nodes.cell, axis=1, mode="clip")

    arguments = at_nodes(slopes * widths)
    arguments *= np.sinh(nodes.t)
    arguments += at_nodes(slopes * (lines.peaks - lines.peaks[:, None]))
    jacobian = np.cosh(nodes.t) * widths.astype(nodes.t.dtype).take(nodes.cell)
    return log_factor(arguments, lines.index.repeat(nodes.counts)).sum(axis=0) + np.log(jacobian)


def _narrowed(lines: _Lines, nodes: _Nodes, kept: Array, step: float) -> _Lines:
    """The lines cut down to the kept nodes, and a step to either side of them."""
    chosen = np.flatnonzero(kept)
    cell = nodes.cell[chosen]
    line = cell % len(lines.low)
    peaks = lines.peaks.take(cell)
    widths = lines.widths.take(cell)
    t = nodes.t[chosen].astype(float)
    low = np.full(len(lines.low), np.inf)
    high = np.full(len(lines.low), -np.inf)
    np.minimum.at(low, line, peaks + widths * np.sinh(t - step))
    np.maximum.at(high, line, peaks + widths * np.sinh(t + step))
    return replace(lines, low=low, high=high)
