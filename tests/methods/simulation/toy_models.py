"""A plugin whose posteriors have closed forms."""

import numpy as np


def waits(parameters, n, rng):
    """Column 1 is exponential with this rate, and column 2 normal with this mean and an sd of 1."""
    shape = len(parameters["rate"]), n
    times = rng.standard_exponential(shape) / parameters["rate"][:, None]
    return np.stack([times, parameters["mean"][:, None] + rng.standard_normal(shape)], axis=2)


def waits_likelihood(parameters, data):
    rate, mean = parameters["rate"], parameters["mean"]
    times, values = data.T
    return len(data) * np.log(rate) - rate * times.sum() - 0.5 * np.square(values - mean[:, None]).sum(axis=1)


def means(samples):
    return np.nanmean(samples, axis=1).reshape(len(samples), -1)


def means_and_noise(samples):
    """The two means are sufficient. Differences between normal values say nothing, and nor do their ratios."""
    differences = np.diff(samples[:, :, 1], axis=1)
    ratios = differences[:, :8] / differences[:, 8:16]
    return np.column_stack([means(samples), ratios, np.sin(differences[:, :10]), differences[:, -10:] ** 2])


def squared(parameters, n, rng):
    return parameters["root"][:, None] ** 2 + rng.standard_normal((len(parameters["root"]), n))


def squared_likelihood(parameters, data):
    return -0.5 * np.square(data - parameters["root"][:, None] ** 2).sum(axis=1)


def mean_and_noise(samples):
    return np.column_stack([samples.mean(axis=1), np.diff(samples[:, :10], axis=1)])


def importance(task):
    """Draws from the prior, weighted by a Gaussian kernel."""
    draws = task.sample_prior(task.max_simulations)
    errors = task.summarise(task.simulate(draws)) - task.summarise(task.data)
    return {**draws, "weight": np.exp(-0.5 * np.square(errors / 0.05).sum(axis=1))}
