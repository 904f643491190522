"""Records how the data end, so that newer rows can follow on: the last prices, and any last rows that were left out."""

from dataclasses import replace

import numpy as np

from stablefit.arrays import Array
from stablefit.data.observations import Observations, UncleanedRows
from stablefit.data.prepare.joining import Joined
from stablefit.data.table.returns import to_returns

# The rows go into summary.json. A longer tail, such as the silence after a recording, is not worth the space.
_MOST_VALUES_KEPT = 10_000


def last_row_kept(complete: Joined, joined: Joined, trailing: int) -> int:
    """Its position among the complete rows. The last `trailing` rows of `joined` were left out too."""
    position = joined.parts[0].size - 1 - trailing
    if not joined.unchanged:
        return position
    return int(np.flatnonzero(complete.parts[0].table_rows == joined.parts[0].row(position))[0])


def with_ending(observations: Observations, levels: Array, dates: Array | None, last_kept: int) -> Observations:
    """`levels` and `dates` are those of all the complete rows as given, with the regressors after the columns."""
    returns = observations.returns
    values = levels[last_kept + 1 :].copy()
    if values.size > _MOST_VALUES_KEPT or observations.treatment.weekend_columns or not len(values):
        return replace(observations, last_levels=None if returns == "none" else levels[last_kept].copy())
    uncleaned = UncleanedRows(values, None if dates is None else dates[last_kept + 1 :])
    if returns == "none":
        return replace(observations, uncleaned=uncleaned)
    prices = observations.is_price
    values[:, prices] = to_returns(levels[last_kept:, prices], returns)
    return replace(observations, uncleaned=uncleaned, last_levels=levels[-1].copy())
