"""Warnings and missing standard errors for a univariate point estimate that lies on a bound of its parameters."""

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.univariate.parameterization import ALPHA_INDEX, BETA_INDEX
from stablefit.laws.univariate.tables import MIN_ALPHA
from stablefit.models.univariate.bounds import prior_bounds
from stablefit.models.univariate.family import NAMES
from stablefit.models.univariate.model import UnivariateModel

_UNIDENTIFIED_BETA = "At alpha = 2 the law is normal and beta has no effect, so beta is not identified."
_NO_STANDARD_ERROR = "A standard error does not describe an estimate at a limit; a posterior does."
AT_LEAST_ALPHA = f"alpha stopped at {MIN_ALPHA}, the least that this method covers. It may be smaller."


def edge_warnings(row: Array, model: UnivariateModel) -> tuple[str, ...]:
    """A warning for each free parameter that is at a bound or is not identified."""
    low, high = prior_bounds(model)
    warnings = []
    for column in model.free:
        if column == BETA_INDEX and row[ALPHA_INDEX] == 2:
            warnings.append(_UNIDENTIFIED_BETA)
        elif not low[column] < row[column] < high[column]:
            warnings.append(_bound_warning(column, row[column]))
    return tuple(warnings)


def _bound_warning(column: int, value: float) -> str:
    if column == ALPHA_INDEX and value == 2:
        meaning = "the tails look no heavier than a normal law's"
        return f"alpha is estimated at its limit of 2: {meaning}. {_NO_STANDARD_ERROR}"
    if column == BETA_INDEX and abs(value) == 1:
        meaning = "the data look as skewed as a stable law can be"
        return f"beta is estimated at its limit of {value:g}: {meaning}. {_NO_STANDARD_ERROR}"
    if column == ALPHA_INDEX and value == MIN_ALPHA:
        return AT_LEAST_ALPHA
    return f"{NAMES[column]} stopped at {value:g}, the edge of its prior. Widen the prior to see past it."


def without_errors(covariance: Array, columns: list[int]) -> Array:
    """The covariance with NaN for the parameters whose standard error is undefined."""
    covariance = covariance.copy()
    covariance[columns, :] = np.nan
    covariance[:, columns] = np.nan
    return covariance
