"""Stable stochastic volatility, as in Priddle and Drovandi (2020, arXiv:2007.01485).

    y[t] = delta + gamma * exp(x[t] / 2) * z[t],    x[t] = persistence * x[t - 1] + shock * N(0, 1),    x[0] = 0,

where z is standard stable, in S0. The log variance x is hidden, but it is one number, so a filter over a grid of its
values gives the likelihood. Any likelihood-free method can therefore be scored against the exact posterior.

    stablefit run examples/simulators/volatility.yaml --plugin examples/simulators/volatility.py
"""

import numpy as np

from stablefit import Stable

# The tabulated log density, for many laws at once and alpha from 0.3. Stable.logpdf has more digits, and is slower.
from stablefit.laws.univariate.fast import fast_logpdf

# The grid of x has this step, or the shock's sd if that is less, and reaches this many sds of x to each side.
STEP = 0.2
REACH = 5
LEVELS = (0.02, 0.05, 0.1, 0.25, 0.4, 0.5, 0.6, 0.75, 0.9, 0.95, 0.98)
LAGS = (1, 2, 5, 10)


def simulate(parameters, n, rng):
    """Series of n values, of shape (m, n)."""
    alpha, beta, gamma, delta = (parameters[name][:, None] for name in ("alpha", "beta", "gamma", "delta"))
    x = parameters["shock"] * rng.standard_normal((n, len(alpha)))
    for t in range(1, n):
        x[t] += parameters["persistence"] * x[t - 1]
    return delta + gamma * np.exp(x.T / 2) * Stable(alpha, beta).sample((len(alpha), n), rng)


def statistics(samples):
    """Quantiles of the values and of their log sizes, and the autocovariances of the log sizes."""
    sizes = np.log(np.abs(samples - np.median(samples, axis=1, keepdims=True)) + 0.01 * spread(samples))
    centred = sizes - sizes.mean(axis=1, keepdims=True)
    return np.column_stack(
        [
            np.arcsinh(np.quantile(samples, LEVELS, axis=1).T),
            np.quantile(sizes, LEVELS[3:], axis=1).T,
            np.sign(samples).mean(axis=1),
            sizes.std(axis=1),
            *((centred[:, lag:] * centred[:, :-lag]).mean(axis=1) for lag in LAGS),
        ]
    )


def spread(samples):
    lower, upper = np.quantile(samples, [0.25, 0.75], axis=1, keepdims=True)
    return upper - lower


def log_likelihood(parameters, data):
    """Sets of parameters that share their volatility's persistence and shock are filtered together."""
    pairs = np.column_stack([parameters["persistence"], parameters["shock"]])
    distinct, groups = np.unique(pairs, axis=0, return_inverse=True)
    result = np.empty(len(pairs))
    for group, (persistence, shock) in enumerate(distinct):
        own = groups.ravel() == group
        laws = (parameters[name][own] for name in ("alpha", "beta", "gamma", "delta"))
        result[own] = filtered(data, persistence, shock, *laws)
    return result


def filtered(data, persistence, shock, alpha, beta, gamma, delta):
    """The forward filter: predict x, weigh each of its values by the density of y[t], and add up the log totals."""
    sd = shock * np.sqrt(np.sum(persistence ** (2 * np.arange(len(data)))))
    step = min(STEP, shock)
    middle = int(np.ceil(REACH * sd / step))
    grid = step * np.arange(-middle, middle + 1)
    transitions = np.exp(-0.5 * ((grid - persistence * grid[:, None]) / shock) ** 2)
    transitions /= transitions.sum(axis=1, keepdims=True)

    scales = gamma[:, None, None] * np.exp(grid / 2)
    z = (data[:, None] - delta[:, None, None]) / scales
    log_densities = fast_logpdf(z.reshape(len(alpha), -1), alpha, beta).reshape(z.shape) - np.log(scales)
    peaks = log_densities.max(axis=2, keepdims=True)
    densities = np.exp(log_densities - peaks)

    result = peaks.sum(axis=(1, 2))
    belief = np.tile(grid == 0, (len(alpha), 1)).astype(float)
    for t in range(len(data)):
        belief = belief @ transitions * densities[:, t]
        total = np.maximum(belief.sum(axis=1, keepdims=True), 1e-300)
        belief /= total
        result += np.log(total[:, 0])
    return result
