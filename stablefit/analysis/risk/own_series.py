"""A second opinion on a portfolio of several columns: a model of one series, fitted to the portfolio's own history.

It needs no model of how the columns depend on each other, and so cannot be misled by one. But it knows nothing of a
change in one column until the portfolio itself has moved.
"""

from dataclasses import dataclass, replace

import numpy as np

from stablefit.analysis.risk.holdings import Holding
from stablefit.arrays import Array
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.methods.point.series import series_maximum_likelihood
from stablefit.models.base import Model
from stablefit.models.series.model import SeriesModel
from stablefit.models.spec import ModelSpec

# Twenty years of trading days. More would add time, and little precision.
_MOST_ROWS = 5000
_MOST_BEYOND_THE_DATA = 10


@dataclass(frozen=True)
class OwnSeries:
    model: Model
    rows: Array
    """The maximum-likelihood estimate, as one row."""
    observations: Observations
    holding: Holding

    def is_credible(self, value_at_risk: float, level: float, horizon: int) -> bool:
        """This fit gets no check, and on a series such as a cash account's its volatility can explode."""
        profits = self.holding.profit(self.observations.values @ self.holding.direction)
        # Even with a Cauchy tail, a quantile grows no faster than the horizon, or than 1 / (1 - level).
        reach = horizon * max(1, 1 / (len(profits) * (1 - level)))
        return bool(value_at_risk <= _MOST_BEYOND_THE_DATA * reach * np.abs(profits).max())


def own_series(spec: ModelSpec, observations: Observations, holding: Holding) -> OwnSeries | None:
    """With the tails and the volatility of the joint model. None if the series cannot be fitted."""
    recent = observations[-_MOST_ROWS:]
    values, alone = holding.as_one_column(recent.values)
    series = replace(recent, values=values[:, None], columns=("the portfolio",), fitted_rows=None)
    model = SeriesModel.of(ModelSpec(1, "S0", tails=spec.tails, volatility=spec.volatility))
    try:
        estimate = series_maximum_likelihood(series, model)
    except InputError:
        return None
    return OwnSeries(model, estimate.row[None], series, alone) if np.isfinite(estimate.row).all() else None
