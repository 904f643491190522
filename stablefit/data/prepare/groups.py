"""Rows that a column of labels shows to come from different sources, such as sensors, and that are fitted as one."""

import numpy as np

from stablefit.arrays import Array
from stablefit.data.layout.row_filter import labels_of
from stablefit.data.prepare.ordering import Ordered
from stablefit.data.quality.checks import centred_ranks, sample_rows
from stablefit.data.table.cells import Kind
from stablefit.data.table.kinds import of_kind
from stablefit.data.table.raw_table import listed, shorten

_COLUMNS_TRIED = 5
_FEWEST_IN_A_GROUP = 10  # On average. Labels that seldom recur are names or remarks.
# Of the variance of the ranks. Two equal groups reach it when their scales differ about twofold.
_LARGE_SHARE = 0.1
_CHANCE = 1e-6  # Never by chance, even over several columns of labels.
_LABELS_NAMED = 4


def mixed_groups_warning(ordered: Ordered, values: Array) -> str | None:
    """A mixture of scales passes for a stable law with a lower α, so the check may not notice it.

    `values` belong to the last rows of `ordered`, since the first row has no return.
    """
    part = ordered.variables.part
    label_columns = of_kind(part.kinds, Kind.TEXT)[:_COLUMNS_TRIED]
    if not label_columns:
        return None
    sampled = sample_rows(len(values))
    rows = ordered.pick(np.arange(part.table.rows))[-len(values) :][sampled]
    centres = centred_ranks(values[sampled])
    # Halved, since the difference of two finite values can overflow.
    halves = values[sampled] / 2
    sizes = centred_ranks(np.abs(halves - np.median(halves)))
    for column in label_columns:
        labels, groups = labels_of(part.table.cells[column][rows])
        if not 1 < len(labels) <= len(rows) / _FEWEST_IN_A_GROUP:
            continue
        if _groups_differ(centres, groups) or _groups_differ(sizes, groups):
            return (
                f"The values differ with {shorten(part.table.name(column))} ({listed(labels, _LABELS_NAMED)}), yet "
                "were fitted as one sample. If those are different sources, that biases α downwards: "
                "choose one with --where NAME=VALUE."
            )
    return None


def _groups_differ(ranks: Array, groups: Array) -> bool:
    """By Kruskal and Wallis's test, and by enough to matter."""
    counts = np.bincount(groups)
    between = (np.bincount(groups, ranks) ** 2 / counts).sum()
    total = ranks @ ranks
    if between <= _LARGE_SHARE * total:
        return False
    from scipy.special import chdtrc

    statistic = (len(ranks) - 1) * between / total
    return bool(chdtrc(len(counts) - 1, statistic) < _CHANCE)
