"""Finds columns that copy another: exactly, in other units, or as its rounded reciprocal.

Every pair is screened at once on a few rows, and only those that pass are compared in full.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from stablefit.arrays import Array
from stablefit.data.quality.checks import sample_rows
from stablefit.data.quality.rounding import rounding_step
from stablefit.errors import InputError

_PROBE_ROWS = 16  # Different series almost never agree on this many rows.
_EXACT = 1e-9  # Floating-point error makes two standardised copies differ by less than this.
_ROUNDING = 3e-3  # Standardised columns that differ by less than this are copies with different rounding.
_MOVES_PER_ROUNDING = 5  # A price whose whole range is fewer rounding steps would match any other.
_MOST_WARNINGS = 20


def check_copies(source: str, names: Sequence[str], values: Array, prices: Array | None) -> list[str]:
    """Refuses identical columns, and two proportional ones with no third. Returns a warning for any other copies."""
    if len(names) == 1:
        return []
    _refuse_identical(source, names, values)
    with np.errstate(all="ignore"):
        gaps = dict(islice(_close_pairs(values[sample_rows(len(values))]), _MOST_WARNINGS))
        if prices is not None:
            rounded = islice(_rounded_multiples(prices[sample_rows(len(prices))]), _MOST_WARNINGS)
            gaps = dict.fromkeys(rounded, _ROUNDING) | gaps
    warnings = []
    for (first, second), gap in sorted(gaps.items()):
        pair = f"{names[first]} and {names[second]}"
        if gap >= _EXACT:
            warnings.append(
                f"{pair} are nearly identical but for their units or sign. If they differ only by "
                "rounding, one adds nothing and slows the fit. Choose columns with --column."
            )
            continue
        fact = f"{pair} are identical but for their units or sign"
        if len(names) == 2:
            raise InputError(f"{source}: {fact}. Keep one of them, with --column.")
        warnings.append(f"{fact}, so one of them adds nothing. Choose columns with --column.")
    return warnings


def _refuse_identical(source: str, names: Sequence[str], values: Array) -> None:
    sample = values[sample_rows(len(values))] + 0.0  # Adding zero turns -0 into 0.
    alike: dict[bytes, list[int]] = {}
    for column, name in enumerate(names):
        earlier = alike.setdefault(sample[:, column].tobytes(), [])
        for other in earlier:
            if np.array_equal(values[:, other], values[:, column]):
                raise InputError(f"{source}: {names[other]} and {name} are identical. Keep one of them, with --column.")
        earlier.append(column)


def _probe(rows: Array) -> Array:
    return rows[:: max(1, len(rows) // _PROBE_ROWS)]


def _close_pairs(sample: Array) -> Iterator[tuple[tuple[int, int], float]]:
    """The pairs that nearly agree once standardised, each with its largest difference."""
    centred = sample - np.median(sample, axis=0)
    standard = centred / np.quantile(np.abs(centred), 0.9, axis=0)
    probe = _probe(standard)
    for first in range(sample.shape[1]):
        later = np.arange(first + 1, sample.shape[1])
        later = later[_gaps(probe, first, later) < _ROUNDING]
        for second, gap in zip(later.tolist(), _gaps(standard, first, later).tolist(), strict=True):
            if gap < _ROUNDING:
                yield (first, second), gap


def _gaps(standard: Array, first: int, others: Array) -> Array:
    column = standard[:, [first]]
    same_sign = np.abs(standard[:, others] - column).max(axis=0)
    opposite_sign = np.abs(standard[:, others] + column).max(axis=0)
    return np.minimum(same_sign, opposite_sign)


def _rounded_multiples(prices: Array) -> Iterator[tuple[int, int]]:
    """The pairs of prices whose ratio or product is constant, to within the digits that they were given."""
    logs = np.log(prices)
    errors = np.column_stack([rounding_step(column, column) / column / 2 for column in prices.T])
    moving = np.flatnonzero(np.ptp(logs, axis=0) > 2 * _MOVES_PER_ROUNDING * errors.max(axis=0))
    for first in moving.tolist():
        later = moving[moving > first]
        later = later[_agree(_probe(logs), _probe(errors), first, later)]
        for second in later[_agree(logs, errors, first, later)].tolist():
            yield first, second


def _agree(logs: Array, errors: Array, first: int, others: Array) -> Array:
    """Whether one constant lies within the rounding error of every row's log ratio, or log product."""
    slack = errors[:, [first]] + errors[:, others]
    agree = np.zeros(len(others), bool)
    for sign in (1, -1):
        combined = logs[:, [first]] + sign * logs[:, others]
        agree |= (combined - slack).max(axis=0) <= (combined + slack).min(axis=0)
    return agree
