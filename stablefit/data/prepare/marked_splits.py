"""Adjusts prices for the splits that the file itself lists, in a column such as "Stock Splits".

Many sources list their splits beside prices that are already adjusted. So a price is adjusted only where it also
moves by about the listed ratio.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stablefit.arrays import Array
from stablefit.data.prepare.joining import Joined
from stablefit.data.prepare.ordering import Ordered
from stablefit.data.prepare.prices import Corrected, Levels
from stablefit.data.quality.splits import split_name, typical_move
from stablefit.data.table.names import fold
from stablefit.data.table.numbers import to_number

_SPLIT_HEADING = re.compile(r"\b(stock ?)?splits?( ?(ratio|factor|coefficient))?\b")
_NEW_FOR_OLD = re.compile(r"\s*(?::|/|-?for-?)\s*")
# A ratio closer to 1 than this many typical moves, as a small stock dividend's is, cannot be seen in the price.
_TYPICAL_MOVES_TO_CONFIRM = 6
_MOST_MISS = 1 / 3  # As a share of the logarithm of the ratio.


def adjusted_for_splits(levels: Levels, joined: Joined) -> Corrected:
    """The prices, with those before each confirmed split divided by its ratio, and a remark on each split."""
    parts = {part.variables.part: part for part in joined.parts}
    marks = {key: list(_marks(part)) for key, part in parts.items()}
    if not any(marks.values()):
        return Corrected(levels)
    values = levels.values.copy()
    remarks = []
    for column, name, prices in zip(levels.columns, levels.names, values.T, strict=True):
        if prices.min() <= 0:
            continue
        log_returns = np.diff(np.log(prices))
        for position, listed in marks[column.part]:
            if ratio := _confirmed_ratio(log_returns, position, listed):
                log_returns[position - 1] += np.log(ratio)  # So that a split which is listed twice is applied once.
                prices[:position] /= ratio
                remarks.append(f"{name} adjusted for the {split_name(ratio)} listed at {levels.place(position)}")
    return Corrected(replace(levels, values=values), remarks)


def _marks(part: Ordered) -> Iterator[tuple[int, float]]:
    """Each listed ratio, with the position of the first price that follows the split."""
    table = part.variables.part.table
    times = np.arange(table.rows) if part.times is None else part.times.keys
    for heading, cells in zip(table.names, table.cells, strict=True):
        if not _SPLIT_HEADING.search(fold(heading)):
            continue
        texts, text_of_row = np.unique(cells.astype(str) if cells.dtype.kind != "T" else cells, return_inverse=True)
        ratios = np.array([_ratio(text) for text in texts.tolist()])[text_of_row]
        rows = np.flatnonzero(ratios != 1)
        for position, ratio in zip(np.searchsorted(part.pick(times), times[rows]), ratios[rows], strict=True):
            if 0 < position < part.size:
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
