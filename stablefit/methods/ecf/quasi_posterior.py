"""The tempering path from a pilot estimate to the quasi-posterior, prior × quasi-likelihood^power.

The path starts from Laplace's approximation at the pilot if that is close to the target. Otherwise it starts from a
broad law, which takes more stages but can find modes that the pilot missed.
"""

from itertools import islice
from math import sqrt

import numpy as np

from stablefit.methods.ecf.linearised import linearised_path
from stablefit.methods.ecf.pilot import Pilot
from stablefit.methods.tempering import TemperingPath

# Weights estimated from the same data make the quasi-posterior's variance too small, by a fraction of about this / √n.
_OVERFIT = 3.0
# Up to this many coordinates, starting from the prior is affordable, and finds optima that the pilot missed.
_BROAD_START_SIZE = 16
# A base counts as close to the posterior if a trial run of `_TRIAL_PARTICLES` ends within `_CLOSE_STAGES` stages.
_TRIAL_PARTICLES = 500
_CLOSE_STAGES = 3
# A base is too wasteful if less than this share of its draws has the masses labelled as in the pilot.
_LEAST_LABELLED_SHARE = 0.05


def cautious_power(count: int) -> float:
    """The power of the quasi-likelihood that gives calibrated intervals from this many rows."""
    return 1 / (1 + _OVERFIT / sqrt(count))


def quasi_posterior_path(pilot: Pilot, rng: np.random.Generator, power: float = 1.0) -> TemperingPath:
    """The path from Laplace's approximation, or from a broad law if the pilot has rivals or is far from Gaussian."""
    if pilot.has_many_columns:
        direct = linearised_path(pilot, power)
    else:
        direct = TemperingPath(pilot.space, pilot.quasi, pilot.approximation(1 / power), pilot.best, power)
    broad = pilot.space.broad_start(pilot.best)
    if broad is None or _is_good_enough(direct, pilot, rng):
        return direct
    return TemperingPath(pilot.space, pilot.quasi, broad, None, power)


def _is_good_enough(direct: TemperingPath, pilot: Pilot, rng: np.random.Generator) -> bool:
    if pilot.space.size > _BROAD_START_SIZE:
        # With many more masses than the data need, draws around the pilot seldom keep its labelling.
        with np.errstate(all="ignore"):
            log_priors = pilot.space.log_prior_near(direct.base.sample(_TRIAL_PARTICLES, rng), pilot.best)
        return bool(np.isfinite(log_priors).mean() > _LEAST_LABELLED_SHARE)
    if len(pilot.optima) > 1:
        return False
    trial = islice(direct.stages(_TRIAL_PARTICLES, rng), _CLOSE_STAGES)
    return any(stage.temperature == 1 for stage in trial)
