"""Method `ecf`, which serves any stable law."""

from typing import ClassVar

import numpy as np

from stablefit.methods.bridge import BridgeEstimator
from stablefit.methods.ecf.pilot import fit_pilot
from stablefit.methods.ecf.quasi_posterior import quasi_bridge
from stablefit.methods.method import Method, Recipe, Recipes
from stablefit.methods.setup import Setup
from stablefit.models.spec import ModelSpec
from stablefit.models.stable_model import StableModel
from stablefit.models.standardising import Standardised
from stablefit.models.survey import require_few_columns

# Weights fitted to the same data make the quasi-posterior's variance too small, by about this over √n.
_OVERFIT = 3.0


def _build(setup: Setup[StableModel], rng: np.random.Generator) -> BridgeEstimator:
    data = Standardised.of(setup.values, setup.model, mirror=True)
    power = 1 / (1 + _OVERFIT / np.sqrt(len(data.values)))
    bridge = quasi_bridge(fit_pilot(data.values, data.model, rng), rng, power)
    return BridgeEstimator(data, bridge, setup.sampler)


class Ecf(Method):
    name = "ecf"
    description = "quasi-posterior of the empirical characteristic function"
    recipes: ClassVar[Recipes] = {StableModel: Recipe(_build, automatic=lambda setup: True)}

    def narrowed(self, spec: ModelSpec) -> ModelSpec:
        require_few_columns(spec.dimension, self.name)
        return spec
