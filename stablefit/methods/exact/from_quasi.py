"""The exact posterior by tempered SMC from the quasi-posterior, which is close and cheap."""

import numpy as np

from stablefit.methods.bridge import BridgeEstimator
from stablefit.methods.ecf.pilot import fit_pilot
from stablefit.methods.ecf.quasi_posterior import quasi_bridge
from stablefit.methods.setup import SamplerOptions
from stablefit.models.stable_model import Likelihood
from stablefit.models.standardising import Standardised

# Enough for the mean and covariance of a start.
_ROUGH_DRAWS = 1000


def from_quasi_posterior(
    data: Standardised, likelihood: Likelihood, sampler: SamplerOptions, rng: np.random.Generator
) -> BridgeEstimator:
    pilot = fit_pilot(data.values, data.model, rng)
    bridge = quasi_bridge(pilot, rng).onward(likelihood, _ROUGH_DRAWS, rng)
    return BridgeEstimator(data, bridge, sampler)
