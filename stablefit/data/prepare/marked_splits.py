"""Adjusts prices for the splits that the file itself lists, in a column such as "Stock Splits".

Many sources list their splits beside prices that are already adjusted. So a price is adjusted only where it also
moves by about the listed ratio.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stablefit.arrays import Array
from stablefit.data.prepare.joining import Joined
from stablefit.data.prepare.ordering import Ordered
from stablefit.data.prepare.prices import Corrected, Levels
from stablefit.data.quality.splits import split_name, typical_move
from stablefit.data.table.names import is_split_name
from stablefit.data.table.numbers import to_number

_NEW_FOR_OLD = re.compile(r"\s*(?::|/|-?for-?)\s*")
# A ratio closer to 1 than this many typical moves, as a small stock dividend's is, cannot be seen in the price.
_TYPICAL_MOVES_TO_CONFIRM = 6
_MOST_MISS = 1 / 3  # As a share of the logarithm of the ratio.


@dataclass(frozen=True)
class ListedSplit:
    column: int
    row: int
    """That of the first price after the split."""
    ratio: float


def adjusted_for_splits(levels: Levels, joined: Joined) -> Corrected:
    """The prices, with those before each confirmed split divided by its ratio, and a remark on each split."""
    values, confirmed = without_splits(levels.values, listed_splits(levels, joined))
    remarks = [
        f"{levels.names[split.column]} adjusted for the {split_name(split.ratio)} listed at {levels.place(split.row)}"
        for split in confirmed
    ]
    return Corrected(replace(levels, values=values), remarks)


def listed_splits(levels: Levels, joined: Joined) -> list[ListedSplit]:
    marks = {part.variables.part: list(_marks(part)) for part in joined.parts}
    return [
        ListedSplit(position, row, ratio)
        for position, column in enumerate(levels.columns)
        for row, ratio in marks[column.part]
    ]


def without_splits(
    prices: Array, splits: Sequence[ListedSplit], earlier_returns: Array | None = None
) -> tuple[Array, list[ListedSplit]]:
    """The (n, d) prices adjusted for the splits that they confirm, and those splits, with new shares for old as ratio.

    `earlier_returns` lead up to the first price. They show the size of a typical move where there are few prices.
    """
    if not splits:
        return prices, []
    prices = prices.copy()
    confirmed = []
    for split in splits:
        column = prices[:, split.column]
        if split.row < 1 or column.min() <= 0:
            continue
        earlier = np.empty(0) if earlier_returns is None else earlier_returns[:, split.column]
        # Taken afresh for each split, so that one which is listed twice is applied once.
        log_returns = np.r_[earlier, np.diff(np.log(column))]
        if ratio := _confirmed_ratio(log_returns, len(earlier) + split.row, split.ratio):
            column[: split.row] /= ratio
            confirmed.append(replace(split, ratio=ratio))
    return prices, confirmed


def _marks(part: Ordered) -> Iterator[tuple[int, float]]:
    """Each listed ratio, with the position of the first price that follows the split."""
    table = part.variables.part.table
    times = np.arange(table.rows) if part.times is None else part.times.keys
    for heading, cells in zip(table.names, table.cells, strict=True):
        if not is_split_name(heading):
            continue
        texts, text_of_row = np.unique(cells.astype(str) if cells.dtype.kind != "T" else cells, return_inverse=True)
        ratios = np.array([_ratio(text) for text in texts.tolist()])[text_of_row]
        rows = np.flatnonzero(ratios != 1)
        for position, ratio in zip(np.searchsorted(part.pick(times), times[rows]), ratios[rows], strict=True):
            if position < part.size:
                yield int(position), float(ratio)


def _ratio(cell: str) -> float:
    """From 2, 2:1, 2/1 or 2-for-1. Anything else, such as 0 or a blank, means no split and gives 1."""
    terms = [to_number(term, "comma" if "," in term else "point") or 0.0 for term in _NEW_FOR_OLD.split(cell)]
    if len(terms) > 2 or not all(0 < term < np.inf for term in terms):
        return 1.0
    return terms[0] / terms[1] if len(terms) == 2 else terms[0]


def _confirmed_ratio(log_returns: Array, position: int, listed: float) -> float | None:
    """Some sources list new shares for old, and others old for new, so the price's move decides the direction."""
    move = log_returns[position - 1]
    size = abs(np.log(listed))
    is_visible = size > _TYPICAL_MOVES_TO_CONFIRM * typical_move(log_returns, position - 1)
    if not is_visible or abs(abs(move) - size) > _MOST_MISS * size:
        return None
    return max(listed, 1 / listed) if move < 0 else min(listed, 1 / listed)
