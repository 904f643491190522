"""The exact posterior of spectral masses."""

import numpy as np

from stablefit.errors import InputError
from stablefit.methods.base import Estimator
from stablefit.methods.exact.from_quasi import from_quasi_posterior
from stablefit.methods.method import Recipe
from stablefit.methods.setup import Setup
from stablefit.models.spectral.model import SpectralModel
from stablefit.models.standardising import Standardised
from stablefit.models.survey import survey
from stablefit.models.tabulated import alpha_is_tabulated, require_tabulated_alpha

# The likelihood costs in proportion to the data. Up to these many values it takes seconds.
_MOST_QUICK_VALUES = 12_000
# Below this α, one-sided masses give the likelihood cliffs, which a sampler climbs slowly.
_LEAST_QUICK_ALPHA = 1.15


def _build(setup: Setup[SpectralModel], rng: np.random.Generator) -> Estimator:
    data = Standardised.of(setup.values, setup.model)
    if not data.model.has_likelihood:
        raise InputError(
            "method exact needs one column, or as many masses as columns; other laws have no likelihood "
            "that can be computed. Use method ecf or abc"
        )
    require_tabulated_alpha(data.model, "method exact")
    if survey(data.values).rank < data.model.dimension:
        raise InputError("method exact needs columns that are not linearly dependent; use fewer masses and method ecf")
    return from_quasi_posterior(data, data.model.likelihood(data.values), setup.sampler, rng)


def _is_automatic(setup: Setup[SpectralModel]) -> bool:
    model = setup.model
    if not model.has_likelihood or not alpha_is_tabulated(model) or setup.values.size > _MOST_QUICK_VALUES:
        return False
    surveyed = survey(Standardised.of(setup.values, model).values)
    return surveyed.rank == model.dimension and surveyed.alpha > _LEAST_QUICK_ALPHA


RECIPE = Recipe(_build, _is_automatic)
