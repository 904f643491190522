"""The box that a univariate point estimate must lie in, and what it means to end on its edge."""

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.tables import MIN_ALPHA
from stablefit.models.univariate import NAMES, UnivariateModel

NATURAL_LOW = np.array([MIN_ALPHA, -1.0, 0.0, -np.inf])
NATURAL_HIGH = np.array([2.0, 1.0, np.inf, np.inf])


def prior_bounds(model: UnivariateModel) -> tuple[Array, Array]:
    """The lowest and highest rows that both the priors and the fast density allow."""
    low = np.maximum([model.priors[name].low for name in NAMES], NATURAL_LOW)
    high = np.minimum([model.priors[name].high for name in NAMES], NATURAL_HIGH)
    if high[0] < MIN_ALPHA:
        raise InputError(
            f"This method covers alpha from {MIN_ALPHA} to 2. Let alpha reach {MIN_ALPHA}, or use method ecf."
        )
    return low, high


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
