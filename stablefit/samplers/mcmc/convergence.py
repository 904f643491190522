"""Rank-normalised R-hat and effective sample size (Vehtari, Gelman, Simpson, Carpenter and Bürkner, 2021).

Draws have shape (chains, length, parameters). Each chain is split in half, and each draw is replaced by the normal
score of its rank, so that both diagnostics are valid for heavy tails. Then R-hat = √(pooled variance / mean variance
within the halves), and the effective sample size is the number of draws divided by the autocorrelation time.
"""

from collections.abc import Callable

import numpy as np

from stablefit.arrays import Array

# Each half of a chain needs two draws to have a variance.
MIN_LENGTH = 4
# Blom's offset, which makes the normal scores of ranks close to the expected normal order statistics.
_BLOM_OFFSET = 3 / 8
# Chains have mixed if max R-hat < 1.02 + 8 / length. The second term allows for noise: by chance alone, the largest
# R-hat of several parameters exceeds 1 by a few times the reciprocal of the chains' length.
_MAX_RHAT = 1.02
_RHAT_NOISE = 8.0


def have_mixed(rhats: Array, length: int) -> bool:
    """Whether the chains have mixed, given each parameter's R-hat and the number of draws in each chain."""
    return bool(np.max(rhats) < _MAX_RHAT + _RHAT_NOISE / length)


def split_rhat(chains: Array) -> Array:
    """The larger of the bulk and the folded split R-hat of each parameter, for (count, length, parameters) draws.

    It is 1 for a constant parameter, and infinite for chains too short to judge or stuck at different values.
    """
    return _by_parameter(chains, _rank_rhat, if_short=np.inf, if_constant=1.0)


def chain_ess(chains: Array) -> Array:
    """The bulk effective sample size of each parameter, over all chains together.

    It is the number of draws for a constant parameter, and the number of chains when they are too short to judge.
    """
    count, length, _ = chains.shape
    return _by_parameter(chains, _bulk_ess, if_short=count, if_constant=count * length)


def _by_parameter(chains: Array, measure: Callable[[Array], float], if_short: float, if_constant: float) -> Array:
    _, length, parameters = chains.shape
    if length < MIN_LENGTH:
        return np.full(parameters, float(if_short))
    halves = np.concatenate([chains[:, : length // 2], chains[:, -(length // 2) :]])
    by_parameter = np.moveaxis(halves, 2, 0)
    return np.array([measure(draws) if np.ptp(draws) else if_constant for draws in by_parameter], float)


def _normal_scores(draws: Array) -> Array:
    from scipy.special import ndtri

    _, position, ties = np.unique(draws, return_inverse=True, return_counts=True)
    mean_ranks = np.cumsum(ties) - (ties - 1) / 2
    levels = (mean_ranks - _BLOM_OFFSET) / (draws.size + 1 - 2 * _BLOM_OFFSET)
    return ndtri(levels)[position].reshape(draws.shape)


def _variances(halves: Array) -> tuple[float, float]:
    """The variance within the half-chains, and that of all of them pooled."""
    within = halves.var(axis=1, ddof=1).mean()
    between = halves.mean(axis=1).var(ddof=1)
    pooled = within * (1 - 1 / halves.shape[1]) + between
    return within, pooled


def _rank_rhat(halves: Array) -> float:
    folded = np.abs(halves - np.median(halves))
    return max(_rhat(halves), _rhat(folded))


def _rhat(halves: Array) -> float:
    each_is_constant = not np.ptp(halves, axis=1).any()
    if each_is_constant:
        return np.inf if np.ptp(halves) else 1.0
    within, pooled = _variances(_normal_scores(halves))
    return float(np.sqrt(pooled / within))


def _bulk_ess(halves: Array) -> float:
    scores = _normal_scores(halves)
    time = _autocorrelation_time(_autocorrelations(scores))
    # As in Stan, the effective size of S antithetic draws is capped at S log10(S).
    least_time = 1 / np.log10(scores.size)
    return float(scores.size / max(time, least_time))


def _autocorrelations(halves: Array) -> Array:
    """The autocorrelation at each lag, pooled over the half-chains. Unequal means count as correlation."""
    length = halves.shape[1]
    # A power of two that is long enough for the transform not to wrap around.
    padded = 1 << (2 * length - 1).bit_length()
    power = np.abs(np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), padded)) ** 2
    autocovariance = np.fft.irfft(power.mean(axis=0), padded)[:length] / length
    within, pooled = _variances(halves)
    correlations = 1 - (within - autocovariance) / pooled
    correlations[0] = 1
    return correlations


def _autocorrelation_time(correlations: Array) -> float:
    """Geyer's (1992) initial monotone sequence estimator, which sums pairs of lags while they are positive."""
    pair_count = max(1, (len(correlations) - 1) // 2)
    pairs = correlations[: 2 * pair_count].reshape(-1, 2).sum(axis=1)
    not_positive = np.flatnonzero(pairs <= 0)
    end = not_positive[0] if not_positive.size else max(1, pair_count - 1)
    next_lag = max(correlations[2 * end], 0) if 2 * end < len(correlations) else 0
    return 2 * np.minimum.accumulate(pairs[:end]).sum() - 1 + next_lag
