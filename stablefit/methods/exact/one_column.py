"""The exact posterior of one column of independent data."""

import numpy as np

from stablefit.data.checks import commonest_value
from stablefit.methods.base import Estimator
from stablefit.methods.exact.from_quasi import from_quasi_posterior
from stablefit.methods.method import Recipe
from stablefit.methods.setup import Setup
from stablefit.models.standardising import Standardised
from stablefit.models.tabulated import alpha_is_tabulated, require_tabulated_alpha
from stablefit.models.univariate.model import UnivariateModel

# The likelihood grows without bound as γ falls, if one value's share passes α / (1 + α): 0.23 at α = 0.3.
_MOST_TIED_SHARE = 0.2


def _build(setup: Setup[UnivariateModel], rng: np.random.Generator) -> Estimator:
    data = Standardised.of(setup.values, setup.model, mirror=True)
    require_tabulated_alpha(data.model, "method exact")
    return from_quasi_posterior(data, data.model.likelihood(data.values), setup.sampler, rng)


def _is_automatic(setup: Setup[UnivariateModel]) -> bool:
    _, tied_share = commonest_value(setup.values[:, 0])
    return alpha_is_tabulated(setup.model) and tied_share <= _MOST_TIED_SHARE


RECIPE = Recipe(_build, _is_automatic)
