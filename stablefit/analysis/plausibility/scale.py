"""Flags a fit whose scale has collapsed or exploded, compared with plain robust measures of the same data.

The predictive check asks whether a fit is slightly wrong. These comparisons ask only whether it is absurd, so they
allow wide margins and assume nothing about the family:

1. The range that holds the middle half of the fitted law, and the range that holds 90% of it, against the same ranges
   of the residuals.
2. Where the scale changes through time, each period's scale against the median size of the moves around it.

Repeated values are left out of the data's measures, since they are the usual cause of a collapse.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stablefit.analysis.check.record import Check
from stablefit.arrays import Array
from stablefit.data.observations import Observations
from stablefit.data.quality.checks import commonest_value, sample_rows
from stablefit.data.table.raw_table import listed
from stablefit.laws.line import log_odds_of
from stablefit.models.base import Model

_DRAWS = 9  # The median of so few laws is good to a fraction of a posterior sd.
_COVERAGES = np.array([0.5, 0.9])
_RANGE_FACTOR = 2.5
_RANK_ERRORS = 3  # The data's range is moved this many standard errors towards the fit's before they are compared.
_FEWEST_VALUES = 15

_BLOCK_ROWS = 25
_PATH_FACTOR = 20  # Real volatility is rarely even five times above or below the typical move of the weeks around it.
_NAMED = 4

_ADVICE = (
    "Do not use these estimates. Look in the data for repeated or filled values, a change of units or a wild value, "
    "and check any prior or fixed parameter."
)


@dataclass(frozen=True)
class _Mismatch:
    column: int
    ratio: float
    """The fit's figure over the data's."""
    comparison: str


def with_scale_check(check: Check, model: Model, rows: Array, weights: Array, observations: Observations) -> Check:
    """The same check if the scale is plausible. Otherwise it is flagged, and no longer says that anything fits."""
    warning = scale_warning(model, rows, weights, observations)
    if warning is None:
        return check
    # Until the scale is right, the other findings' remedies are no next step.
    misfits = [warning, *check.misfits]
    changes = {"verdict": misfits, "misfits": misfits, "next_flags": [], "warnings": [warning, *check.warnings]}
    return check.model_copy(update={"flagged": True, **changes})


def scale_warning(model: Model, rows: Array, weights: Array, observations: Observations) -> str | None:
    with np.errstate(all="ignore"):  # An absurd fit may overflow anywhere.
        mismatches = [
            *_range_mismatches(model, rows, weights, observations),
            *_path_mismatches(model, rows, weights, observations),
        ]
        if not mismatches:
            return None
        worst = max(mismatches, key=lambda mismatch: abs(np.log(mismatch.ratio)))
    names = list(dict.fromkeys(observations.columns[mismatch.column] for mismatch in [worst, *mismatches]))
    which = f"for {listed(names[:1])}, " if len(names) > 1 else ""
    return (
        f"The fitted scale of {listed(names, _NAMED)} has {'collapsed' if worst.ratio < 1 else 'exploded'}: "
        f"{which}{worst.comparison}. {_ADVICE}"
    )


def _range_mismatches(model: Model, rows: Array, weights: Array, observations: Observations) -> Iterator[_Mismatch]:
    residuals = model.residuals(rows, weights, observations).values
    # Evenly spaced in the weights, so that no random stream is used up.
    draws = rows[np.searchsorted(np.cumsum(weights) / weights.sum(), (np.arange(_DRAWS) + 0.5) / _DRAWS)]
    log_odds = log_odds_of((1 + _COVERAGES) / 2)
    whose = "the data" if model.spec.independent else "the residuals"
    for column, direction in enumerate(np.eye(residuals.shape[1])):
        laws = model.residual_laws(draws, direction)
        laws = laws[laws.is_finite]
        laws = laws[:1] if laws.is_slow.all() else laws[~laws.is_slow]
        observed = observations.values[-len(residuals) :, column]
        sample = sample_rows(len(residuals))
        ordered = np.sort(residuals[sample, column][_is_fresh(observed)[sample]])
        if not len(laws) or len(ordered) < _FEWEST_VALUES:
            continue
        lower, upper = np.split(laws.quantiles(np.r_[-log_odds, log_odds]), 2, axis=1)
        for coverage, fitted in zip(_COVERAGES, np.median(upper - lower, axis=0), strict=True):
            narrowest, own, widest = _central_ranges(ordered, coverage)
            if fitted < narrowest / _RANGE_FACTOR or fitted > widest * _RANGE_FACTOR:
                comparison = f"the middle {coverage:.0%} of the law spans {fitted:.3g}, and that of {whose} {own:.3g}"
                yield _Mismatch(column, fitted / own, comparison)


def _is_fresh(values: Array) -> Array:
    """False for the commonest value if it recurs, and for each repeat of the previous value."""
    commonest, share = commonest_value(values)
    is_spike = share * len(sample_rows(len(values))) > 2
    return np.r_[True, values[1:] != values[:-1]] & ~(is_spike & (values == commonest))


def _central_ranges(ordered: Array, coverage: float) -> tuple[float, float, float]:
    """The sample's range for this coverage, between bounds on the true one that hold for any law."""
    count = len(ordered)
    tail = (1 - coverage) / 2
    error = _RANK_ERRORS * np.sqrt(count * tail * (1 - tail))

    def span(trimmed: float) -> float:
        rank = int(np.floor(trimmed))
        return np.inf if rank < 0 else max(float(ordered[-1 - rank] - ordered[rank]), 0.0)

    return span(count * tail + error), span(count * tail), span(count * tail - error)


def _path_mismatches(model: Model, rows: Array, weights: Array, observations: Observations) -> Iterator[_Mismatch]:
    if not model.spec.has_volatility:
        return
    residuals = model.column_residuals(rows, weights, observations)
    if residuals.scales is None:
        return
    first = len(observations.values) - len(residuals.values)
    for column, (scales, z) in enumerate(zip(residuals.scales.T, residuals.values.T, strict=True)):
        fresh = _is_fresh(observations.values[first:, column])
        if np.count_nonzero(fresh) < 2 * _BLOCK_ROWS:
            continue
        sizes = np.abs(scales * z)
        # The size of move that each period's scale makes typical, whatever the law's own convention for its scale.
        expected = scales * np.median(np.abs(z[fresh]))
        smallest, largest = _nearby_sizes(sizes, fresh)
        row = int(np.argmin(expected / smallest))
        if expected[row] * _PATH_FACTOR < smallest[row]:
            yield _path_mismatch(column, expected[row], smallest[row], _when(observations, first + row))
        # One huge move rightly raises the scale for a while, so only an excess that lasts is a fault.
        excessive = np.flatnonzero(expected > _PATH_FACTOR * largest)
        if len(excessive) > max(2 * _BLOCK_ROWS, len(z) / 20):
            row = int(excessive[len(excessive) // 2])
            yield _path_mismatch(column, expected[row], largest[row], _when(observations, first + row))


def _nearby_sizes(sizes: Array, fresh: Array) -> tuple[Array, Array]:
    """For each row, the smallest and the largest median size among its own block of rows and the two beside it."""
    blocks = np.count_nonzero(fresh) // _BLOCK_ROWS
    medians = np.median(sizes[fresh][: blocks * _BLOCK_ROWS].reshape(blocks, _BLOCK_ROWS), axis=1)
    padded = np.pad(medians, 1, mode="edge")
    neighbours = np.stack([padded[:-2], medians, padded[2:]])
    block_of_row = np.minimum(np.cumsum(fresh) // _BLOCK_ROWS, blocks - 1)
    return neighbours.min(axis=0)[block_of_row], neighbours.max(axis=0)[block_of_row]


def _path_mismatch(column: int, expected: float, own: float, when: str) -> _Mismatch:
    comparison = f"{when} it makes a move of {expected:.3g} typical, where the nearby data's typical move is {own:.3g}"
    return _Mismatch(column, expected / own, comparison)


def _when(observations: Observations, row: int) -> str:
    if observations.dates is None:
        return f"at observation {row + 1:,}"
    return f"on {observations.dates[row].astype('datetime64[D]')}"
