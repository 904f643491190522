"""What it means for a univariate point estimate to end on the edge of its box."""

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.tables import MIN_ALPHA
from stablefit.models.univariate.bounds import prior_bounds
from stablefit.models.univariate.model import NAMES, UnivariateModel


def edge_warnings(row: Array, model: UnivariateModel) -> tuple[str, ...]:
    low, high = prior_bounds(model)
    warnings = []
    for column in model.free:
        name, value = NAMES[column], row[column]
        if name == "beta" and row[0] == 2:
            warnings.append("At alpha = 2 the law is normal and beta has no effect, so beta is not identified.")
        elif low[column] < value < high[column]:
            continue
        elif name == "alpha" and value == 2:
            warnings.append(
                "alpha is estimated at its limit of 2: the tails look no heavier than a normal law's. "
                "A standard error does not describe an estimate at a limit; a posterior does."
            )
        elif name == "beta" and abs(value) == 1:
            warnings.append(
                f"beta is estimated at its limit of {value:g}: the data look as skewed as a stable law can be. "
                "A standard error does not describe an estimate at a limit; a posterior does."
            )
        elif name == "alpha" and value == MIN_ALPHA:
            warnings.append(f"alpha stopped at {MIN_ALPHA}, the least that this method covers. It may be smaller.")
        else:
            warnings.append(f"{name} stopped at {value:g}, the edge of its prior. Widen the prior to see past it.")
    return tuple(warnings)


def without_errors(covariance: Array, columns: list[int]) -> Array:
    """The covariance with NaN for the parameters whose standard error is undefined."""
    covariance = covariance.copy()
    covariance[columns, :] = covariance[:, columns] = np.nan
    return covariance
