"""Gibbs chains for one model of the tails.

A sweep draws the shape and the location given each row's A. It then moves α, θ and the overall scale with A integrated
out, which frees the scale from the A's, and draws each A afresh.

The chains run under Jeffreys's prior |Σ|^(-(d+1)/2). It gives α and θ a posterior that no linear map of the data can
change, but it makes every variance too large by n / (n - d). So the shape that is reported is drawn, given the same
A's, under Geisser and Cornfield's (1963) prior |Σ|^(-d), whose intervals for the scale of any linear combination have
exact coverage. That prior cannot drive the chains: it would pull the overall scale, and α with it, far from the data's.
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

# The share of sweeps with a random-walk step after the jump. Jumps mix faster once the proposal fits, but only steps
# can leave a place that it misses.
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
    """Where several chains stand and where they have been."""

    log_mixing: Array
    """(chains, n)"""
    locations: Array
    """(chains, d)"""
    first_points: Array
    """The rough posterior that the chains started from, which shapes their first proposals."""
    points: Array
    """(sweeps + 1, chains, coordinates)"""
    log_weight_ratios: Array
    """(sweeps, chains). Each point's importance weight over that of a fresh point for the other model of the tails."""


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
        """Advances every chain in place. If `reported`, it returns a draw from each, as it stood before."""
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
        """The shape's factor, and then the location."""
        factor = moments.draw_factor(extra_degrees, rng)
        return factor, self.location_prior.draw(location, moments.mean, factor / np.sqrt(moments.total), rng)


def _move(proposal: Proposal, point: Array, radii: Radii, rng: np.random.Generator) -> RadialLaw:
    law = proposal.jump(proposal.space.evaluate(point, radii), radii, rng)
    return proposal.step(law, radii, rng) if rng.random() < STEP_SHARE else law


def _draw_mixing(law: RadialLaw, radii: Radii, rng: np.random.Generator) -> Array:
    if not len(law.grid.log_values):
        # The chain has run out of the range of any mixing law, which only an unbounded likelihood can make it do.
        raise InputError(
            "the elliptical law collapses onto rows in which most columns are tied, as on holidays; "
            "remove those rows, or leave out --missing none"
        )
    return draw_log_mixing(law.grid, radii.centred + law.mean, radii.dimension, rng)
