"""The chains' starting values.

The shape and the location come from a robust fit of a multivariate Cauchy law. Given those, a short run of tempered SMC
draws α, θ and the scale from their conditional posterior.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array, resample
from stablefit.laws.multi.elliptical import log_squared_radii
from stablefit.methods.exact.elliptical.conjugate import LocationPrior, WeightedMoments
from stablefit.methods.exact.elliptical.radii import Radii
from stablefit.methods.exact.elliptical.space import RadialSpace
from stablefit.samplers.importance.student import StudentMixture
from stablefit.samplers.importance.tempered_smc import temper

# The chains refine the shape, so it need not converge here.
SHAPE_ITERATIONS = 10
# Enough particles to fit the first proposals. Each costs one evaluation of the likelihood for every move.
PARTICLES_PER_COORDINATE = 15
# The variance of the logit of a uniform variable. It is also wide enough for the scale coordinate.
BASE_VARIANCE = np.pi**2 / 3


@dataclass(frozen=True)
class RobustEstimate:
    """The maximum-likelihood multivariate Cauchy law, whose shape and location are robust to outliers."""

    location: Array
    factor: Array
    radii: Radii

    @classmethod
    def of(cls, values: Array, prior: LocationPrior) -> "RobustEstimate":
        """For standardised columns, by Kent, Tyler and Vardi's (1994) accelerated EM algorithm."""
        dimension = values.shape[1]
        location = prior.nearest(np.zeros(dimension))
        factor = np.eye(dimension)
        log_squares = log_squared_radii(values - location, factor)
        for _ in range(SHAPE_ITERATIONS):
            moments = WeightedMoments.about(location, values, np.logaddexp(0, log_squares))
            location = prior.nearest(moments.mean)
            factor = moments.scatter_factor / np.sqrt(moments.total)
            log_squares = log_squared_radii(values - location, factor)
        return cls(location, factor, Radii.of(log_squares, dimension))


def starting_points(space: RadialSpace, radii: Radii, rng: np.random.Generator) -> Array:
    """Draws from the posterior of α, θ and the scale given these radii, in random order."""

    def log_posterior(points: Array) -> Array:
        return np.array([space.evaluate(point, radii).log_posterior for point in points])

    count = PARTICLES_PER_COORDINATE * space.size
    base = StudentMixture.single(np.zeros(space.size), BASE_VARIANCE * np.eye(space.size))
    end = deque(temper(base, log_posterior, count, rng), maxlen=1)[0]
    return rng.permutation(end.points[resample(end.weights, count, rng)])
