"""Metropolis-Hastings moves of α, θ and the overall scale, with a proposal fitted to the chains' earlier points.

The proposal is a mixture of Student t laws in the coordinates of `space.py`. `jump` is an independence move from that
mixture, with delayed rejection, and `step` is a Gaussian random walk.
"""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array, covariance_root
from stablefit.methods.exact.elliptical.radii import Radii
from stablefit.methods.exact.elliptical.space import RadialLaw, RadialSpace
from stablefit.samplers.importance.student import StudentMixture

# The posterior can be a curved ridge, or have a long tail towards α = 2. So the points are split at their median up to
# this many times, along α and θ in turn, and each part gets its own Student component.
MAX_HALVINGS = 3
# A part needs this many points for a usable covariance.
SMALLEST_PART = 60
# The weight and the covariance inflation of one wide component, fitted to all the points, which covers the far tails.
WIDE_SHARE = 0.15
WIDE_INFLATION = 3.0
# A floor on each coordinate's sd, so that a chain that has been stuck can move again.
SMALLEST_SD = 1e-5
# A random-walk step is 2⁻³ to 2¹ times a component's spread, so that some steps suit a narrow part of the ridge.
STEP_OCTAVES = (-3, 1)


@dataclass(frozen=True)
class Proposal:
    space: RadialSpace
    mixture: StudentMixture
    """Its first component is the wide one."""

    @classmethod
    def fitted(cls, space: RadialSpace, points: Array) -> "Proposal":
        parts = [points]
        for halving in range(MAX_HALVINGS if space.size > 1 else 0):
            if len(parts[0]) >= 2 * SMALLEST_PART:
                axis = halving % (space.size - 1)
                parts = [half for part in parts for half in np.array_split(part[part[:, axis].argsort()], 2)]
        means = np.array([part.mean(axis=0) for part in [points, *parts]])
        roots = np.array([_root(part) for part in [points, *parts]])
        roots[0] *= np.sqrt(WIDE_INFLATION)
        shares = np.append(WIDE_SHARE, np.full(len(parts), (1 - WIDE_SHARE) / len(parts)))
        return cls(space, StudentMixture(means, roots, shares))

    def draw(self, radii: Radii, rng: np.random.Generator) -> RadialLaw:
        return self.space.evaluate(self.mixture.sample(1, rng)[0], radii)

    def log_weight(self, law: RadialLaw) -> float:
        """The log of the posterior's density over the mixture's."""
        return law.log_posterior - float(self.mixture.log_density(law.point[None])[0])

    def jump(self, current: RadialLaw, radii: Radii, rng: np.random.Generator) -> RadialLaw:
        """An independence move with delayed rejection (Tierney and Mira, 1999): a second try if the first fails."""
        points = self.mixture.sample(2, rng)
        current_density, first_density, second_density = self.mixture.log_density(np.vstack([current.point, points]))
        log_weight = current.log_posterior - current_density

        first = self.space.evaluate(points[0], radii)
        first_weight = np.exp(min(first.log_posterior - first_density - log_weight, 0))
        if rng.random() < first_weight:
            return first
        second = self.space.evaluate(points[1], radii)
        second_weight = np.exp(min(second.log_posterior - second_density - log_weight, 0))
        # Both weights are relative to the current point's, and capped at 1.
        return second if rng.random() * (1 - first_weight) < second_weight - first_weight else current

    def step(self, current: RadialLaw, radii: Radii, rng: np.random.Generator) -> RadialLaw:
        """A random-walk move, with the covariance shape of a randomly chosen component."""
        root = self.mixture.roots[rng.integers(len(self.mixture.roots))]
        offset = 2 ** rng.uniform(*STEP_OCTAVES) * root @ rng.standard_normal(self.space.size)
        candidate = self.space.evaluate(current.point + offset, radii)
        log_acceptance = candidate.log_posterior - current.log_posterior
        return candidate if log_acceptance > -rng.standard_exponential() else current


def _root(points: Array) -> Array:
    centred = points - points.mean(axis=0)
    return covariance_root(centred.T @ centred / len(points) + SMALLEST_SD**2 * np.eye(points.shape[1]))
