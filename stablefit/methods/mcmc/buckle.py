"""Buckle's (1995) auxiliary-variable MCMC for a univariate stable law.

The stable density is the marginal of a closed-form joint density f(x, y), given in `buckle_auxiliary.py`. With one
auxiliary variable y_i for each observation, the chain targets prior(θ) × Π f(x_i, y_i | θ), and never computes the
stable density itself. It alternates two updates:

1. an adaptive Metropolis move of θ = (α, β, γ, δ), as in `samplers/mcmc/chains.py`;
2. every few iterations, an independence Metropolis update of each auxiliary variable.

Buckle's Gibbs sampler holds the y_i fixed while θ moves. That mixes slowly, and not at all as α nears 1, because the
y_i then almost determine θ. This chain holds u_i = F(y_i | x_i, θ) fixed instead, where F approximates the conditional
distribution function. The change of variables leaves the posterior of θ exact, and lets the y_i move with θ.
"""

from dataclasses import dataclass
from math import log

import numpy as np

from stablefit.arrays import Array
from stablefit.methods.mcmc.buckle_auxiliary import Auxiliaries
from stablefit.methods.mcmc.coordinates import StableCoordinates
from stablefit.models.univariate.model import UnivariateModel
from stablefit.samplers.mcmc.chains import Chain, Report, metropolis_chain


@dataclass(slots=True)
class _Evaluation:
    """The augmented likelihood at one value of the parameters."""

    auxiliaries: Auxiliaries
    log_weights: Array
    """The joint log density of each standardised observation and its u_i."""
    log_scale: float
    """n log γ, from standardising the observations."""

    @property
    def log_likelihood(self) -> float:
        return float(self.log_weights.sum()) - self.log_scale


class _AugmentedLikelihood:
    """A `ChainTarget` whose auxiliary variables are the u_i in (0, 1), one for each observation."""

    jump_every = 3
    current: _Evaluation
    proposed: _Evaluation

    def __init__(self, x: Array, rng: np.random.Generator) -> None:
        self.x = np.sort(x)
        self.rng = rng
        self.uniforms = rng.random(len(x))

    def propose(self, parameters: list[float]) -> float:
        alpha, beta, gamma, delta = parameters
        auxiliaries = Auxiliaries((self.x - delta) / gamma, alpha, beta)
        if not auxiliaries.possible:
            return -np.inf
        log_weights = auxiliaries.log_weights(self.uniforms)
        self.proposed = _Evaluation(auxiliaries, log_weights, log_scale=len(self.x) * log(gamma))
        return self.proposed.log_likelihood

    def accept(self) -> None:
        self.current = self.proposed

    def refresh(self) -> float:
        """An independence Metropolis update of every auxiliary; they are independent given the parameters."""
        uniforms, tests = self.rng.random((2, len(self.x)))
        candidates = self.current.auxiliaries.log_weights(uniforms)
        accepted = np.log(tests) < candidates - self.current.log_weights
        np.copyto(self.uniforms, uniforms, where=accepted)
        np.copyto(self.current.log_weights, candidates, where=accepted)
        return self.current.log_likelihood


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
    coordinates = StableCoordinates(model, start, len(x))
    return metropolis_chain(likelihood, coordinates, iterations, burn_in, rng, report)
