"""The posterior from an ABC population whose location or scale was solved for in each simulation.

The sampler evaluated the prior with placeholders for the solved coordinates. So each weight is multiplied by
prior(solved point) / prior(placeholder point), before the optional regression adjustment.
"""

import numpy as np

from stablefit.arrays import Array, normalised
from stablefit.errors import InputError
from stablefit.models.space import Space
from stablefit.samplers.abc_smc.population import Population
from stablefit.samplers.adjustment import adjusted


def reweighted_posterior(space: Space, population: Population, stand_ins: Array, adjust: bool) -> tuple[Array, Array]:
    """The posterior's rows and weights. `stand_ins` holds the points at which the sampler evaluated the prior.

    Each row of `population.outputs` holds a solved point, followed by its summary less the observed summary.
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
