"""Whether the rows that arrived after a fit are like those that it was fitted to.

If the model still holds, the newer residuals and the fitted ones come from one law. They are compared by rank, so the
tests need no law and no outlier sways them: Wilcoxon's rank-sum test for their centre and for their size, and a count
of the newer sizes beyond the largest 2% of the fitted ones. Several columns are each tested, and so is their mean,
whose size changes with their correlation.

A single newer value is named if it looks like a share split, or if it is far wilder than any that was fitted.
"""

from collections.abc import Iterator
from math import sqrt

import numpy as np

from stablefit.analysis.significance import binomial_p, two_sided_p
from stablefit.arrays import Array
from stablefit.data.newer.gaps import day_text
from stablefit.data.observations import Observations
from stablefit.data.quality.checks import centred_ranks
from stablefit.data.quality.splits import split_name, suspected_splits
from stablefit.data.table.raw_table import abridged

# Newer rows from the fitted model call for a refit at most this often, by Bonferroni's rule over all the tests.
_FALSE_ALARM_RATE = 0.01
_TESTS_OF_A_SERIES = 3
_TAIL = 0.02
_NAMES_SHOWN = 4
# Under a tail of this index, a newer residual passes the fitted ones' largest by the factor that counts as wild about
# once in this many updates. It is never less than the last.
_TAIL_INDEX = 1.5
_RARITY = 200
_LEAST_WILD_FACTOR = 3.0


def newer_row_warnings(residuals: Array, observations: Observations) -> Iterator[str]:
    """`residuals` are those of the last rows of the observations, of which some came after the fit."""
    count = len(observations.values) - (observations.fitted_rows or len(observations.values))
    if not count:
        return
    names = list(observations.columns)
    splits = _newer_splits(observations, count)
    if splits:
        yield _split_warning(splits, observations, count)
    unexplained = residuals[-count:].copy()
    for row, column in splits:
        unexplained[row, column] = 0
    yield from _wild_value(residuals[:-count], unexplained, observations)
    if len(names) > 1:
        sizes = np.median(np.abs(residuals[:-count]), axis=0)
        residuals = np.column_stack([residuals, (residuals / np.where(sizes > 0, sizes, 1)).mean(axis=1)])
        names.append("the columns' mean")
    threshold = _FALSE_ALARM_RATE / (_TESTS_OF_A_SERIES * len(names))
    by_misfit: dict[str, list[str]] = {}
    for name, series in zip(names, residuals.T, strict=True):
        p, misfit = min(_tests(series[:-count], series[-count:]))
        if p < threshold:
            by_misfit.setdefault(misfit, []).append(name)
    if by_misfit:
        findings = "; ".join(f"in {abridged(found, _NAMES_SHOWN)} {misfit}" for misfit, found in by_misfit.items())
        yield (
            f"The {count:,} newer rows do not behave like the fitted ones: {findings}. The parameters may be out of "
            "date, so fit again on data that include these rows."
        )


def _tests(old: Array, new: Array) -> Iterator[tuple[float, str]]:
    """Each p-value, with what a failure would mean."""
    centre = np.median(old)
    old_sizes, new_sizes = np.abs(old - centre), np.abs(new - centre)
    score = _rank_sum_score(old_sizes, new_sizes)
    yield two_sided_p(score), f"the moves are {'larger' if score > 0 else 'smaller'} than forecast"
    score = _rank_sum_score(old, new)
    yield two_sided_p(score), f"the values are {'higher' if score > 0 else 'lower'} than forecast"
    # Given how many sizes are large, the newer rows' part of them is hypergeometric, and the binomial errs safely.
    sizes = np.concatenate([old_sizes, new_sizes])
    is_large = sizes > np.quantile(sizes, 1 - _TAIL)
    large, share = int(is_large[len(old) :].sum()), len(new) / len(sizes)
    if large > share * is_large.sum():
        yield binomial_p(large, int(is_large.sum()), share), "there are more large moves than forecast"


def _rank_sum_score(old: Array, new: Array) -> float:
    ranks = centred_ranks(np.concatenate([old, new]))
    return float(ranks[len(old) :].sum()) / sqrt(len(old) * len(new) * (len(ranks) + 1) / 12)


def _newer_splits(observations: Observations, count: int) -> dict[tuple[int, int], float]:
    """The ratio of each move that a fit would suspect of being a split, by its newer row and its column.

    The test for a wild value is not enough, since its threshold rises with the number of newer rows and of columns.
    """
    if observations.returns not in ("log", "simple"):
        return {}
    log_returns = observations.values if observations.returns == "log" else np.log1p(observations.values)
    first = len(log_returns) - count
    return {
        (split.row - first, column): split.ratio
        for column, series in enumerate(log_returns.T)
        for split in suspected_splits(series)
        if split.row >= first
    }


def _split_warning(splits: dict[tuple[int, int], float], observations: Observations, count: int) -> str:
    moves = [
        f"{_value_named(observations, count, row, column)}, as in a {split_name(ratio)}"
        for (row, column), ratio in splits.items()
    ]
    return (
        f"{abridged(moves, _NAMES_SHOWN)}. A real move can look the same, so nothing was changed. If it is a split, "
        "give adjusted prices that overlap the fit's last rows: as they stand, the risk is too high."
    )


def _value_named(observations: Observations, count: int, row: int, column: int) -> str:
    """Such as "USD is -0.68 on 2010-12-20". `row` counts from the first of the `count` newer rows."""
    index = row - count
    when = f"in newer row {row + 1:,}" if observations.dates is None else f"on {day_text(observations.dates[index])}"
    return f"{observations.columns[column]} is {observations.values[index, column]:.4g} {when}"


def _wild_value(old: Array, new: Array, observations: Observations) -> Iterator[str]:
    centres = np.median(old, axis=0)
    with np.errstate(all="ignore"):
        factors = np.nan_to_num(np.abs(new - centres) / np.abs(old - centres).max(axis=0))
    row, column = np.unravel_index(factors.argmax(), factors.shape)
    if factors[row, column] < max((_RARITY * new.size / len(old)) ** (1 / _TAIL_INDEX), _LEAST_WILD_FACTOR):
        return
    yield (
        f"{_value_named(observations, len(new), int(row), int(column))}, which is "
        f"{factors[row, column]:,.0f} times as far from its forecast as any value that was fitted. Look for a split, "
        "a slip or a change of units. If the value is real, fit again on data that include it."
    )
