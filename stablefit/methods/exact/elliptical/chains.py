"""A partially collapsed Gibbs sampler for an elliptical stable or tempered stable law.

The law is a Gaussian scale mixture: given its mixing variable A_i, row i is N(location, 2 A_i Σ). One sweep is:

1. Draw the shape matrix Σ and the location given the A_i, from their conjugate laws (`conjugate.py`).
2. Update α, θ and the overall scale of Σ by Metropolis-Hastings, with the A_i integrated out (`proposal.py`).
   Conditional on the A_i, these would hardly move.
3. Draw each A_i given its row's Mahalanobis radius (`radii.py`).

The chains run under Jeffreys's prior |Σ|^(-(d+1)/2). It makes the posterior of α and θ invariant under linear maps of
the data, but inflates every variance by n / (n - d). So the reported Σ is a separate draw, given the same A_i, under
the prior |Σ|^(-d) of Geisser and Cornfield (1963). Its intervals for the scale of any linear combination have exact
coverage. The chains themselves cannot use that prior, which would bias the overall scale, and α with it.
"""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.multi.elliptical import log_squared_radii
from stablefit.methods.exact.elliptical.conjugate import LocationPrior, WeightedMoments
from stablefit.methods.exact.elliptical.proposal import Proposal
from stablefit.methods.exact.elliptical.radii import Radii, draw_log_mixing
from stablefit.methods.exact.elliptical.space import RadialLaw, RadialSpace
from stablefit.methods.exact.elliptical.start import RobustEstimate

# The share of sweeps that add a random-walk step after the independence move. Independence moves mix faster once the
# proposal fits, but only a random walk can leave a region that the proposal misses.
STEP_SHARE = 0.25


@dataclass(frozen=True)
class Draw:
    """One law from the posterior."""

    alpha: float
    theta: float
    factor: Array
    location: Array


@dataclass
class Chains:
    """The current state of several chains, and their history."""

    log_mixing: Array
    """(chains, n): each row's log A."""
    locations: Array
    """(chains, d)"""
    first_points: Array
    """Draws from the rough posterior that the chains started from. The first proposals are fitted to them."""
    points: Array
    """(sweeps + 1, chains, coordinates): the history of α, θ and the scale, as points of a `RadialSpace`."""
    log_weight_ratios: Array
    """(sweeps, chains): for the Bayes factor in `evidence.py`.

    Each is the log of a point's importance weight over that of a fresh draw from the other tail model's proposal.
    """


@dataclass(frozen=True)
class Gibbs:
    values: Array
    location_prior: LocationPrior

    def start(
        self, space: RadialSpace, rough: RobustEstimate, points: Array, count: int, rng: np.random.Generator
    ) -> Chains:
        """Chains from the first `count` of these points."""
        laws = [space.evaluate(point, rough.radii) for point in points[:count]]
        log_mixing = np.array([_draw_mixing(law, rough.radii, rng) for law in laws])
        locations = np.tile(rough.location, (count, 1))
        return Chains(log_mixing, locations, points, points[None, :count], np.empty((0, count)))

    def sweep(
        self, chains: Chains, proposal: Proposal, rival: Proposal | None, reported: bool, rng: np.random.Generator
    ) -> list[Draw]:
        """Advance every chain by one sweep, in place. If `reported`, return a draw from each one's state before it."""
        draws = []
        points = chains.points[-1].copy()
        log_weight_ratios = np.zeros(len(points))
        for chain, point in enumerate(points):
            location = chains.locations[chain]
            centre = None if self.location_prior.is_flat else location
            moments = WeightedMoments.about(centre, self.values, chains.log_mixing[chain])
            if reported:
                alpha, theta, _ = proposal.space.parameters(point)
                draws.append(Draw(alpha, theta, *self._draw_gaussian(moments, len(location) - 1, location, rng)))

            factor, location = self._draw_gaussian(moments, 0, location, rng)
            radii = Radii.of(log_squared_radii(self.values - location, factor), len(location))
            law = _move(proposal, proposal.space.unscaled(point, radii), radii, rng)
            if rival:
                log_weight_ratios[chain] = proposal.log_weight(law) - rival.log_weight(rival.draw(radii, rng))

            points[chain] = law.point
            chains.locations[chain] = location
            chains.log_mixing[chain] = _draw_mixing(law, radii, rng)
        chains.points = np.concatenate([chains.points, points[None]])
        chains.log_weight_ratios = np.vstack([chains.log_weight_ratios, log_weight_ratios])
        return draws

    def _draw_gaussian(
        self, moments: WeightedMoments, extra_degrees: int, location: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Draw the Cholesky factor of the shape matrix, and then the location given it."""
        factor = moments.draw_factor(extra_degrees, rng)
        return factor, self.location_prior.draw(location, moments.mean, factor / np.sqrt(moments.total), rng)


def _move(proposal: Proposal, point: Array, radii: Radii, rng: np.random.Generator) -> RadialLaw:
    law = proposal.jump(proposal.space.evaluate(point, radii), radii, rng)
    return proposal.step(law, radii, rng) if rng.random() < STEP_SHARE else law


def _draw_mixing(law: RadialLaw, radii: Radii, rng: np.random.Generator) -> Array:
    if not len(law.grid.log_values):
        # The chain has reached a scale at which no mixing grid exists. Only an unbounded likelihood leads there.
        raise InputError(
            "the elliptical law collapses onto rows in which most columns are tied, as on holidays; "
            "remove those rows, or leave out --missing none"
        )
    return draw_log_mixing(law.grid, radii.centred + law.mean, radii.dimension, rng)
