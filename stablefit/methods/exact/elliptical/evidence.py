"""The Bayes factor of tempered against stable tails, by Meng and Wong's (1996) bridge between the two posteriors.

Both models share the shape, the location and their priors, and nearly agree on them. So each draw keeps those, and
exchanges its α, θ and scale for a fresh point of the other model.
"""

import numpy as np

from stablefit.arrays import Array
from stablefit.samplers.mcmc.convergence import chain_ess

# Bisection then narrows any range of log ratios to far below the Monte Carlo error.
BISECTIONS = 80


def bridge_estimate(own: Array, rival: Array) -> tuple[float, float]:
    """The log of one model's evidence over its rival's, and the Monte Carlo error of that.

    Each argument is one model's `Chains.log_weight_ratios`, after the warm-up.
    """
    both = np.append(own, -rival)
    finite = both[np.isfinite(both)]
    low = finite.min() - np.log(len(both))
    high = finite.max() + np.log(len(both))
    log_odds = np.log(own.size / rival.size)
    for _ in range(BISECTIONS):
        estimate = (low + high) / 2
        # The chance that each draw is taken for the other model's. At the best estimate the two sums are equal.
        own_chances = _logistic(estimate - log_odds - own)
        rival_chances = _logistic(log_odds - estimate - rival)
        if own_chances.sum() > rival_chances.sum():
            high = estimate
        else:
            low = estimate
    variance = _relative_variance_of_mean(own_chances) + _relative_variance_of_mean(rival_chances)
    return float(estimate), float(np.sqrt(variance))


def _logistic(x: Array) -> Array:
    return np.exp(-np.logaddexp(0, -x))


def _relative_variance_of_mean(terms: Array) -> float:
    """For (sweeps, chains) terms. It is infinite if the two posteriors do not overlap at all."""
    if terms.mean() == 0:
        return np.inf
    ess = chain_ess(terms.T[:, :, None])[0]
    return float((terms / terms.mean()).var() / min(ess, terms.size))
