"""Method `ecf`: the quasi-posterior of the empirical characteristic function (ECF), for any stable law.

1. Standardise the data, and compute their ECF on a grid of frequencies (`frequencies.py`).
2. Find a pilot estimate by weighted least squares (`pilot.py`).
3. Treat the ECF as Gaussian, with the covariance that it has under the pilot law (`quasi_likelihood.py`).
4. Sample prior × quasi-likelihood by tempered SMC (`quasi_posterior.py`).

One column has a variant of its own, in `one_column.py`.
"""

from typing import ClassVar

import numpy as np

from stablefit.methods.base import Estimator
from stablefit.methods.ecf import one_column
from stablefit.methods.ecf.cautions import Cautioned, ecf_cautions
from stablefit.methods.ecf.pilot import fit_pilot
from stablefit.methods.ecf.quasi_posterior import cautious_power, quasi_posterior_path
from stablefit.methods.method import Method, Recipe, Recipes
from stablefit.methods.setup import Setup
from stablefit.methods.tempering import TemperingEstimator
from stablefit.models.spec import ModelSpec
from stablefit.models.stable_model import StableModel
from stablefit.models.standardising import Standardised
from stablefit.models.survey import require_few_columns
from stablefit.models.univariate.model import UnivariateModel


def _build(setup: Setup[StableModel], rng: np.random.Generator) -> Estimator:
    data = Standardised.of(setup.values, setup.model, mirror=True)
    pilot = fit_pilot(data.values, data.model, rng)
    path = quasi_posterior_path(pilot, rng, cautious_power(len(data.values)))
    return Cautioned(TemperingEstimator(data, path, setup.sampler), tuple(ecf_cautions(pilot, rng)))


class Ecf(Method):
    name = "ecf"
    description = "quasi-posterior of the empirical characteristic function"
    recipes: ClassVar[Recipes] = {
        StableModel: Recipe(_build, automatic=lambda setup: True),
        UnivariateModel: one_column.RECIPE,
    }

    def narrowed(self, spec: ModelSpec) -> ModelSpec:
        require_few_columns(spec.dimension, self.name)
        return spec
