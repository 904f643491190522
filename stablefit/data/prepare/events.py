"""Tells events, such as losses, which may share a date, from prices, which may not."""

import numpy as np

from stablefit.arrays import Array
from stablefit.data.prepare.ordering import Ordered, clash_error
from stablefit.data.prepare.prices import Levels, evidence_of_prices
from stablefit.data.quality.checks import Evidence
from stablefit.data.table.limits import MIN_POINTS
from stablefit.data.table.read_options import ReadOptions


def are_events(part: Ordered, levels: Levels, options: ReadOptions) -> bool:
    """Whether several rows share a date. Losses and trades may do so, but prices that do are refused."""
    if part.clash is None or part.times is None:
        return False
    # If the column of times was only a guess, the user's --returns is trusted, and the rows stay in their order.
    is_vouched_for = bool(part.times.guess) and not part.reordering
    if options.takes_returns and not is_vouched_for:
        raise clash_error(part, part.times, part.clash)
    if options.returns is None and _hides_prices(levels, part.pick(part.times.keys)):
        raise clash_error(part, part.times, part.clash)
    return True


def _hides_prices(levels: Levels, keys: Array) -> bool:
    """Whether a column mixes the prices of several assets. The mix looks random, but its daily highs still wander."""
    starts = np.flatnonzero(np.r_[True, keys[1:] != keys[:-1]])
    for column, values in zip(levels.columns, levels.values.T, strict=True):
        highest = np.maximum.reduceat(values, starts)
        paths = [values, highest] if len(highest) >= MIN_POINTS else [values]
        grades = [evidence_of_prices(column, path, is_dated=True) for path in paths]
        if Evidence.CERTAIN in grades or Evidence.LIKELY in grades:
            return True
    return False
