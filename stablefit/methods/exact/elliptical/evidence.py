"""The Bayes factor of tempered against stable tails, by the optimal bridge sampling of Meng and Wong (1996).

Both models have the same shape and location parameters under the same priors, and their posteriors nearly agree on
these. So each draw from one model is paired with a point of the other that keeps the shape and the location, and takes
a fresh α, θ and scale from the other model's proposal. The estimate is computed from the ratios of the two points'
importance weights, by solving Meng and Wong's equation by bisection.
"""

import numpy as np

from stablefit.arrays import Array
from stablefit.samplers.mcmc.convergence import chain_ess

# This many bisections narrow any range of log ratios to far below the Monte Carlo error.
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
        # The probability that each draw is classified as the other model's. At the optimal estimate the sums are equal.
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
    """The squared relative error of the mean of (sweeps, chains) terms; infinite if the posteriors never overlap."""
    if terms.mean() == 0:
        return np.inf
    ess = chain_ess(terms.T[:, :, None])[0]
    return float((terms / terms.mean()).var() / min(ess, terms.size))
