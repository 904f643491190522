"""Finishing a population whose location or scale was solved for in each simulation."""

import numpy as np

from stablefit.arrays import Array, normalised
from stablefit.errors import InputError
from stablefit.models.space import Space
from stablefit.samplers.abc_smc.population import Population
from stablefit.samplers.adjustment import adjusted


def reweighted_posterior(space: Space, population: Population, stand_ins: Array, adjust: bool) -> tuple[Array, Array]:
    """Rows and weights, from outputs that hold each whole point and then its summary's errors.

    The sampler saw the prior at `stand_ins`, so the weights take the ratio of the two.
    """
    points, errors = np.hsplit(population.outputs, [space.size])
    with np.errstate(invalid="ignore"):
        log_weights = population.log_weights + space.log_prior(points) - space.log_prior(stand_ins)
        usable = np.isfinite(log_weights + errors.sum(axis=1))
    if not usable.any():
        raise InputError("the priors exclude every law that fits the data; widen them, or free a fixed parameter")
    points = points[usable]
    weights = normalised(log_weights[usable])
    if adjust:
        moved = adjusted(points, errors[usable], weights, space.low, space.high)
        points = np.where(np.isfinite(space.log_prior(moved))[:, None], moved, points)
    return space.rows(points), weights
