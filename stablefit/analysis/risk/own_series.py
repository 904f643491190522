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


@dataclass(frozen=True)
class OwnSeries:
    model: Model
    rows: Array
    """The maximum-likelihood estimate, as one row."""
    observations: Observations
    holding: Holding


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
