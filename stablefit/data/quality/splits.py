"""Moves in a price that look like a share split. A crash can look the same, so they are only reported."""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.data.quality.checks import Place
from stablefit.data.table.raw_table import abridged

# New shares for each old one. A reverse split has the reciprocal.
_RATIOS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50])
_NEARBY_ROWS = 15  # On each side. A real crash is usually followed by large moves, and a split is not.
_TYPICAL_MOVES_IN_A_SPLIT = 12
# The day's own move shifts the ratio by up to this many typical moves, within these bounds on the log scale.
_TYPICAL_MOVES_OF_SLACK = 5
_LEAST_SLACK = 0.03
_MOST_SLACK = 0.1
_THREE_FOR_TWO_SLACK = 0.02  # Real falls of about a third are not rare, so this ratio must be matched closely.
_NAMED = 4


@dataclass(frozen=True)
class Split:
    row: int
    ratio: float
    """New shares for each old one."""


def suspected_splits(log_returns: Array, spans: Array | None = None) -> list[Split]:
    """The moves that are close to a usual ratio, and far larger than both their neighbours and the other moves.

    `spans` gives the number of periods that each return covers, if some bridge a gap.
    """
    sizes = np.abs(log_returns)
    large = np.flatnonzero(sizes > np.log(_RATIOS[0]) - _THREE_FOR_TWO_SLACK)
    # Among many moves this large, some are bound to be near a usual ratio.
    if not len(large) or len(large) > len(sizes) / _NEARBY_ROWS:
        return []
    splits = [
        split for row in large.tolist() if (split := _as_split(log_returns, row, 1 if spans is None else spans[row]))
    ]
    others = np.delete(sizes, [split.row for split in splits])
    # The second largest, so that one real crash does not hide a split.
    usual_extreme = np.partition(others, -2)[-2]
    return [split for split in splits if sizes[split.row] > 2 * usual_extreme]


def typical_move(log_returns: Array, row: int) -> float:
    """The median size of the moves just before a row, or of those just after it if that is larger."""
    sides = log_returns[max(row - _NEARBY_ROWS, 0) : row], log_returns[row + 1 : row + 1 + _NEARBY_ROWS]
    return max((float(np.median(np.abs(side[side != 0]))) for side in sides if side.any()), default=0.0)


def _as_split(log_returns: Array, row: int, span: int) -> Split | None:
    size = abs(log_returns[row])
    typical = typical_move(log_returns, row)
    misses = np.abs(np.log(_RATIOS) - size)
    if log_returns[row] > 0:
        misses[0] = np.inf  # Reverse splits of 2 for 3 are all but unknown.
    nearest = int(misses.argmin())
    slack = np.clip(_TYPICAL_MOVES_OF_SLACK * typical, _LEAST_SLACK, _MOST_SLACK) if nearest else _THREE_FOR_TWO_SLACK
    if misses[nearest] > slack * np.sqrt(span) or size < _TYPICAL_MOVES_IN_A_SPLIT * typical:
        return None
    ratio = float(_RATIOS[nearest])
    return Split(row, ratio if log_returns[row] < 0 else 1 / ratio)


def split_name(ratio: float) -> str:
    """Such as "4-for-1 split" or "1-for-10 reverse split"."""
    if ratio < 1:
        return f"1-for-{1 / ratio:.4g} reverse split"
    return "3-for-2 split" if ratio == 1.5 else f"{ratio:.4g}-for-1 split"


def split_warning(name: str, prices: Array, spans: Array, place: Place) -> str | None:
    if prices.min() <= 0:
        return None
    moves = [
        f"from {prices[split.row]:g} to {prices[split.row + 1]:g} on {place(split.row + 1)}, "
        f"as in a {split_name(split.ratio)}"
        for split in suspected_splits(np.diff(np.log(prices)), spans)
    ]
    if not moves:
        return None
    return (
        f"{name} moves {abridged(moves, _NAMED)}. A real move can look the same, so nothing was changed. If it is a "
        "split or a typing error, use corrected prices: as they stand, α is too low and the risk too high."
    )
