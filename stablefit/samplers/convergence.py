"""Rank-normalised R-hat and effective sample size (Vehtari, Gelman, Simpson, Carpenter and Bürkner, 2021)."""

from collections.abc import Callable

import numpy as np

from stablefit.arrays import Array

# Each half of a chain needs two draws to have a variance.
MIN_LENGTH = 4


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
    return np.array([measure(draws) if np.ptp(draws) else if_constant for draws in np.moveaxis(halves, 2, 0)], float)


def _normal_scores(draws: Array) -> Array:
    from scipy.special import ndtri

    _, position, ties = np.unique(draws, return_inverse=True, return_counts=True)
    mean_ranks = np.cumsum(ties) - (ties - 1) / 2
    return ndtri((mean_ranks - 3 / 8) / (draws.size + 1 / 4))[position].reshape(draws.shape)


def _variances(halves: Array) -> tuple[float, float]:
    """The variance within the half-chains, and that of all of them pooled."""
    within = halves.var(axis=1, ddof=1).mean()
    return within, within * (1 - 1 / halves.shape[1]) + halves.mean(axis=1).var(ddof=1)


def _rank_rhat(halves: Array) -> float:
    return max(_rhat(halves), _rhat(np.abs(halves - np.median(halves))))


def _rhat(halves: Array) -> float:
    if not np.ptp(halves, axis=1).any():
        return np.inf if np.ptp(halves) else 1.0
    within, pooled = _variances(_normal_scores(halves))
    return float(np.sqrt(pooled / within))


def _bulk_ess(halves: Array) -> float:
    scores = _normal_scores(halves)
    length = scores.shape[1]
    padded = 1 << (2 * length - 1).bit_length()
    power = np.abs(np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), padded)) ** 2
    covariance = np.fft.irfft(power.mean(axis=0), padded)[:length] / length
    within, pooled = _variances(scores)
    correlation = 1 - (within - covariance) / pooled
    correlation[0] = 1

    # Geyer's initial monotone sequence: sums of neighbouring lags, up to the first that is not positive.
    pairs = correlation[: 2 * max(1, (length - 1) // 2)].reshape(-1, 2).sum(axis=1)
    end = int(np.argmax(pairs <= 0)) if (pairs <= 0).any() else max(1, len(pairs) - 1)
    next_lag = max(correlation[2 * end], 0) if 2 * end < length else 0
    time = 2 * np.minimum.accumulate(pairs[:end]).sum() - 1 + next_lag
    return float(scores.size / max(time, 1 / np.log10(scores.size)))
