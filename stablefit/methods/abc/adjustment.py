"""Regression adjustment of a model's rows, within the bounds of its priors."""

from collections.abc import Sequence

import numpy as np

from stablefit.arrays import Array
from stablefit.models.base import Model
from stablefit.samplers.adjustment import adjusted

# A particle with less weight has no say in the regression, and its summary may be huge.
_NEGLIGIBLE_WEIGHT = 1e-12


def adjusted_rows(model: Model, columns: Sequence[int], rows: Array, errors: Array, weights: Array) -> Array:
    """A copy in which these columns are adjusted. `errors` holds each row's summary less the observed one."""
    rows = rows.copy()
    if not columns:
        return rows
    priors = [model.priors[model.names[column]] for column in columns]
    low, high = np.array([(prior.low, prior.high) for prior in priors]).T
    alive = np.flatnonzero(weights > _NEGLIGIBLE_WEIGHT)
    cells = np.ix_(alive, np.array(columns))
    rows[cells] = adjusted(rows[cells], np.nan_to_num(errors[alive], posinf=0, neginf=0), weights[alive], low, high)
    return rows
