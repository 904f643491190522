"""Lower and upper bounds on (α, β, γ, δ) for point estimates."""

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.univariate.tables import MIN_ALPHA
from stablefit.models.univariate.family import NAMES, UnivariateFamily

NATURAL_LOW = np.array([MIN_ALPHA, -1.0, 0.0, -np.inf])
NATURAL_HIGH = np.array([2.0, 1.0, np.inf, np.inf])


def prior_bounds(model: UnivariateFamily) -> tuple[Array, Array]:
    """The lowest and highest rows that both the priors and the fast density allow."""
    low = np.maximum([model.priors[name].low for name in NAMES], NATURAL_LOW)
    high = np.minimum([model.priors[name].high for name in NAMES], NATURAL_HIGH)
    if high[0] < MIN_ALPHA:
        raise InputError(
            f"This method covers alpha from {MIN_ALPHA} to 2. Let alpha reach {MIN_ALPHA}, or use method ecf."
        )
    return low, high
