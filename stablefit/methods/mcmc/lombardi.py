"""Lombardi's (2007) MCMC for a univariate stable law, on a numerical approximation of the likelihood.

For each proposed (α, β, γ, δ), the standard density is computed by FFT inversion of the characteristic function in the
centre, and by Bergström's series in the tails (`laws/univariate/fourier.py`). The log likelihood is then
Σ log f((x_i − δ) / γ) − n log γ. In place of Lombardi's plain random walk, the parameters move by the adaptive
Metropolis chain of `samplers/mcmc/chains.py`.
"""

from math import log

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.univariate.fourier import MIN_ALPHA, fourier_logpdf
from stablefit.methods.mcmc.coordinates import StableCoordinates
from stablefit.models.univariate.model import UnivariateModel
from stablefit.samplers.mcmc.chains import Chain, Report, metropolis_chain


class _FourierLikelihood:
    """A `ChainTarget` with no auxiliary variables."""

    jump_every = 2

    def __init__(self, x: Array) -> None:
        self.x = x
        self.current = -np.inf
        self.proposed = -np.inf

    def propose(self, parameters: list[float]) -> float:
        alpha, beta, gamma, delta = parameters
        log_densities = fourier_logpdf((self.x - delta) / gamma, alpha, beta)
        self.proposed = float(log_densities.sum()) - len(self.x) * log(gamma)
        return self.proposed

    def accept(self) -> None:
        self.current = self.proposed

    def refresh(self) -> float:
        return self.current


def lombardi_chain(
    x: Array,
    model: UnivariateModel,
    start: Array,
    iterations: int,
    burn_in: int,
    rng: np.random.Generator,
    report: Report,
) -> Chain:
    """One chain from near `start`. `iterations` includes `burn_in`; the chain stops when `report` returns False."""
    lowest = model.priors["alpha"].low
    if lowest < MIN_ALPHA:
        raise InputError(
            f"method lombardi needs alpha of at least {MIN_ALPHA}, but its prior reaches {lowest:g}; "
            "raise the prior's lower bound, or use method buckle"
        )
    likelihood = _FourierLikelihood(np.asarray(x, float))
    coordinates = StableCoordinates(model, start, len(x))
    return metropolis_chain(likelihood, coordinates, iterations, burn_in, rng, report)
