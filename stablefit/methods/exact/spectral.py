"""The exact posterior of a discrete spectral measure with d or d + 1 masses, for d columns.

Only these cases have a computable likelihood (`laws/multi/spectral_density.py`). There are two samplers:

- With d masses, many columns and no fixed parameter other than α: Hamiltonian Monte Carlo (`unmixing_chains.py`).
- Otherwise: tempered SMC from a Student t fit to the ECF quasi-posterior. Near α = 2, Metropolis moves that rotate the
  masses follow (`turning.py`).
"""

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.methods.base import Estimator
from stablefit.methods.ecf.pilot import fit_pilot
from stablefit.methods.ecf.quasi_posterior import quasi_posterior_path
from stablefit.methods.exact.turning import RotatingPath, has_few_outliers
from stablefit.methods.exact.unmixing_chains import UnmixingEstimator
from stablefit.methods.method import Recipe
from stablefit.methods.setup import Setup
from stablefit.methods.tempering import TemperingEstimator, TemperingPath
from stablefit.models.spectral.model import SpectralModel
from stablefit.models.spectral.space import LoadingSpace
from stablefit.models.standardising import Standardised
from stablefit.models.survey import MANY_COLUMNS, survey
from stablefit.models.tabulated import alpha_is_tabulated, require_tabulated_alpha

# The limits on rows × columns up to which each sampler takes only seconds, so that method `auto` may choose it.
_MOST_VALUES_FOR_CHAINS = 25_000
_MOST_VALUES_FOR_TEMPERING = 12_000
# With an extra mass each row's density is an integral, which costs as much as about 100 univariate densities.
_MOST_ROWS_WITH_AN_EXTRA_MASS = 300
# Below these α, the nearly one-sided components give the likelihood steep edges, and the samplers mix slowly.
_LEAST_ALPHA_FOR_CHAINS = 0.7
_LEAST_ALPHA_FOR_TEMPERING = 1.15
# Enough draws from the quasi-posterior to estimate its mean and covariance.
_ROUGH_DRAWS = 1000
# The number of sweeps of rotation moves. With an extra mass there are fewer, since each costs about a second.
_ROTATION_SWEEPS = 60
_ROTATION_SWEEPS_WITH_AN_EXTRA_MASS = 12


def _build(setup: Setup[SpectralModel], rng: np.random.Generator) -> Estimator:
    data = Standardised.of(setup.values, setup.model)
    model = data.model
    if not model.has_likelihood:
        raise InputError(
            "method exact needs as many masses as columns, or one more; other spectral laws have no likelihood "
            "that can be computed. Use method ecf or abc"
        )
    require_tabulated_alpha(model, "method exact")
    surveyed = survey(data.values)
    if surveyed.rank < model.dimension:
        raise InputError("method exact needs columns that are not linearly dependent; use fewer masses and method ecf")
    if _suits_chains(model):
        return UnmixingEstimator(data, LoadingSpace(model), surveyed, setup.sampler)
    return TemperingEstimator(data, _from_quasi_posterior(data.values, model, rng), setup.sampler)


def _from_quasi_posterior(values: Array, model: SpectralModel, rng: np.random.Generator) -> TemperingPath:
    """The tempering path from the ECF quasi-posterior, which is cheap to sample and close to the exact posterior."""
    rough = quasi_posterior_path(fit_pilot(values, model, rng), rng)
    path = rough.onward(model.likelihood(values), _ROUGH_DRAWS, rng)
    if not model.exchangeable:
        return path
    sweeps = _ROTATION_SWEEPS if model.masses == model.dimension else _ROTATION_SWEEPS_WITH_AN_EXTRA_MASS
    return RotatingPath(path.space, path.likelihood, path.base, path.pivot, rows=len(values), sweeps=sweeps)


def _suits_chains(model: SpectralModel) -> bool:
    """Whether to use the Hamiltonian chains. They move all parameters together, so only α may be fixed."""
    return model.masses == model.dimension >= MANY_COLUMNS and set(model.fixed) <= {0}


def _is_automatic(setup: Setup[SpectralModel]) -> bool:
    model = setup.model
    if not model.has_likelihood or not alpha_is_tabulated(model) or len(setup.values) > _most_quick_rows(model):
        return False
    surveyed = survey(Standardised.of(setup.values, model).values)
    if model.masses > model.dimension and has_few_outliers(len(setup.values), surveyed.alpha):
        # The posterior is then so diffuse that tempering and the rotation moves take a minute or more.
        return False
    least_alpha = _LEAST_ALPHA_FOR_CHAINS if _suits_chains(model) else _LEAST_ALPHA_FOR_TEMPERING
    return surveyed.rank == model.dimension and surveyed.alpha > least_alpha


def _most_quick_rows(model: SpectralModel) -> int:
    if _suits_chains(model):
        return _MOST_VALUES_FOR_CHAINS // model.dimension
    if model.masses == model.dimension:
        return _MOST_VALUES_FOR_TEMPERING // model.dimension
    # In more than two dimensions, tempering needs several times as many evaluations.
    return _MOST_ROWS_WITH_AN_EXTRA_MASS if model.dimension == 2 else 0


RECIPE = Recipe(_build, _is_automatic)
