"""Whether rows can be taken as a series in time, as volatility and autoregressive terms need."""

from dataclasses import replace

import numpy as np

from stablefit.data.observations import Observations
from stablefit.errors import InputError

_NEEDS_ORDER = "--volatility and --ar need one row for each period, in time order"


def in_time_order(observations: Observations) -> Observations:
    """Refuses rows that have no order in time, and notes it where their order is assumed."""
    if observations.shared_dates:
        raise InputError(
            f"{_NEEDS_ORDER}, but these are events, and some share a date. Sum them by date, leave out those flags, "
            "or pass --date none if the rows are in the order of the events, oldest first"
        )
    if observations.dates is not None:
        return observations
    for name, column in zip(observations.columns, observations.values.T, strict=True):
        steps = np.diff(column)
        if (steps >= 0).all() or (steps <= 0).all():
            raise InputError(f"{_NEEDS_ORDER}, but {name} has no dates and is sorted by size. Use the unsorted data")
    return replace(observations, note=f"{observations.note}; no dates, so the rows are taken to run oldest first")
