"""Buckle's (1995) Gibbs sampler, which gives each observation an auxiliary variable and never integrates it out.

Held fixed, the auxiliaries pin the parameters, entirely so as α nears 1. So the chain holds each one's approximate
conditional probability instead: a change of variables that leaves the posterior as it is, and lets the auxiliaries
follow the parameters.
"""

from math import log

import numpy as np

from stablefit.arrays import Array
from stablefit.methods.mcmc.buckle_auxiliary import Auxiliaries
from stablefit.methods.mcmc.chains import Chain, Report, run_chain
from stablefit.models.univariate.model import UnivariateModel

_State = tuple[Auxiliaries, Array, float]


class _AugmentedLikelihood:
    jump_every = 3
    current: _State
    proposed: _State

    def __init__(self, x: Array, rng: np.random.Generator) -> None:
        self.x, self.rng = np.sort(x), rng
        self.uniforms = rng.random(len(x))

    def propose(self, alpha: float, beta: float, gamma: float, delta: float) -> float:
        auxiliaries = Auxiliaries((self.x - delta) / gamma, alpha, beta)
        if not auxiliaries.possible:
            return -np.inf
        log_weights, log_scale = auxiliaries.log_weights(self.uniforms), len(self.x) * log(gamma)
        self.proposed = auxiliaries, log_weights, log_scale
        return float(log_weights.sum()) - log_scale

    def accept(self) -> None:
        self.current = self.proposed

    def refresh(self) -> float:
        """An independence Metropolis update of every auxiliary; they are independent given the parameters."""
        auxiliaries, log_weights, log_scale = self.current
        uniforms, tests = self.rng.random((2, len(self.x)))
        candidates = auxiliaries.log_weights(uniforms)
        accepted = np.log(tests) < candidates - log_weights
        np.copyto(self.uniforms, uniforms, where=accepted)
        np.copyto(log_weights, candidates, where=accepted)
        return float(log_weights.sum()) - log_scale


def buckle_chain(
    x: Array,
    model: UnivariateModel,
    start: Array,
    iterations: int,
    burn_in: int,
    rng: np.random.Generator,
    report: Report,
) -> Chain:
    """One chain from near `start`. `iterations` includes `burn_in`; the chain stops when `report` returns False."""
    likelihood = _AugmentedLikelihood(np.asarray(x, float), rng)
    return run_chain(likelihood, len(x), model, start, iterations, burn_in, rng, report)
