"""Recognising open, high, low and close prices whatever they are called, since low ≤ open, close ≤ high in each bar."""

from collections.abc import Sequence

import numpy as np

from stablefit.arrays import Array
from stablefit.data.table.kinds import sample
from stablefit.data.table.raw_table import SAMPLE_ROWS, RawTable
from stablefit.data.time.times import Times

_FEWEST_BARS = 10
_SOUND_BARS = 0.97  # The share that must obey the inequalities. Real files have a few that do not.
_NARROWEST_LOW = 0.8  # Even a monthly bar's low is typically above this share of its high.
# The largest ratio of a bar's range to the summed moves of its high and low. For a random walk it is near 1.
_WIDEST_RANGE = 3
_LARGEST_PRICE = 1e19
# The move from a close to the next open must be under this share of the move from an open to the next close.
_DECISIVE = 0.7


def find_quotes(table: RawTable, columns: Sequence[int]) -> list[list[int]]:
    """Each run of four columns in which a high and a low closely bracket the other two."""
    if len(columns) < 4:
        return []
    samples = np.column_stack([sample(table, column) for column in columns])
    runs = []
    start = 0
    while start + 4 <= len(columns):
        if _high_and_low(samples[:, start : start + 4]):
            runs.append(list(columns[start : start + 4]))
            start += 4
        else:
            start += 1
    return runs


def close_among(table: RawTable, run: list[int], times: Times | None) -> int | None:
    """Which of the four columns is the close: the price that the next bar opens near.

    If that is unclear, it is the last column, provided that high and low are in the middle as usual.
    """
    bars = np.column_stack([sample(table, column) for column in run])
    bracket = _high_and_low(bars) or ()
    first, second = (position for position in range(4) if position not in bracket)
    if times is not None:
        ordered = _priced(bars[np.argsort(times.keys[:SAMPLE_ROWS], kind="stable")])
        after_second = np.median(np.abs(ordered[1:, first] - ordered[:-1, second]))
        after_first = np.median(np.abs(ordered[1:, second] - ordered[:-1, first]))
        if after_second < _DECISIVE * after_first:
            return run[second]
        if after_first < _DECISIVE * after_second:
            return run[first]
    return run[3] if bracket == (1, 2) else None


def _priced(bars: Array) -> Array:
    return bars[((bars > 0) & (bars < _LARGEST_PRICE)).all(axis=1)]


def _high_and_low(bars: Array) -> tuple[int, int] | None:
    """The positions of the high and the low among four columns, or None if these are not bars."""
    bars = _priced(bars)
    if len(bars) < _FEWEST_BARS:
        return None
    highest = bars.max(axis=1, keepdims=True)
    lowest = bars.min(axis=1, keepdims=True)
    high_shares = (bars == highest).mean(axis=0)
    low_shares = (bars == lowest).mean(axis=0)
    high = int(high_shares.argmax())
    low = int(low_shares.argmax())
    if high == low or min(high_shares[high], low_shares[low]) < _SOUND_BARS:
        return None
    if np.median(lowest / highest) <= _NARROWEST_LOW or not _move_together(bars[:, high], bars[:, low]):
        return None
    return high, low


def _move_together(high: Array, low: Array) -> bool:
    """Whether the two are as close as one asset's high and low, and are not two assets whose prices never cross."""
    move = np.mean(np.abs(np.diff(high)) + np.abs(np.diff(low)))
    return bool(np.median(high - low) < _WIDEST_RANGE * move)
