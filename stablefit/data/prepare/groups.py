"""Warns when a column of labels shows that the rows mix different sources, such as several sensors."""

import numpy as np

from stablefit.arrays import Array
from stablefit.data.layout.row_filter import labels_of
from stablefit.data.prepare.ordering import Ordered
from stablefit.data.quality.checks import centred_ranks, sample_rows
from stablefit.data.table.cells import Kind, of_kind
from stablefit.data.table.raw_table import listed, shorten

_COLUMNS_TRIED = 5
_FEWEST_IN_A_GROUP = 10  # Rows to a label, on average. Text that seldom recurs is a name or a remark, not a group.
# The share of the ranks' variance that the groups must explain.
# Two equal groups reach it when their scales differ about twofold.
_LARGE_SHARE = 0.1
_CHANCE = 1e-6  # The level of the test. It is small because several columns of labels are tried.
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
    """Whether the groups' ranks differ both by enough to matter, and significantly by Kruskal and Wallis's test."""
    counts = np.bincount(groups)
    between = (np.bincount(groups, ranks) ** 2 / counts).sum()
    total = ranks @ ranks
    if between <= _LARGE_SHARE * total:
        return False
    from scipy.special import chdtrc

    statistic = (len(ranks) - 1) * between / total
    return bool(chdtrc(len(counts) - 1, statistic) < _CHANCE)
