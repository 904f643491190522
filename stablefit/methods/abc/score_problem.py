"""The ABC problem for several columns with the efficient summary: the score of the ECF quasi-likelihood at the pilot.

Each simulation computes the empirical characteristic function (ECF), and whitens its difference from the observed ECF.
That difference splits into three orthogonal parts:

- The part that a shift of the data explains. A shift changes the ECF's phases by a known amount, so the location is
  solved for in each simulation, and the sampler does not move it (unless its prior is narrow).
- The rest of the span of the pilot's Jacobian. This is the summary, with one value for each coordinate that moves.
- The remainder. It carries no information near the pilot, but it separates rival modes. Matching it by simulation would
  lower the acceptance rate, so the Gaussian approximation to its kernel multiplies the prior instead.
"""

from dataclasses import dataclass
from math import sqrt
from typing import cast

import numpy as np

from stablefit.arrays import Array, resample
from stablefit.methods.abc.reweighting import reweighted_posterior
from stablefit.methods.ecf.pilot import fit_pilot
from stablefit.methods.ecf.quasi_likelihood import QuasiLikelihood
from stablefit.methods.ecf.quasi_posterior import quasi_posterior_path
from stablefit.models.parameters import Role
from stablefit.models.priors import Normal, Prior, Uniform
from stablefit.models.space import Space
from stablefit.models.stable_model import StableModel
from stablefit.samplers.abc_smc.population import Population
from stablefit.samplers.abc_smc.proposal import Coordinates
from stablefit.summaries.ecf import LogScale, empirical_cf

# The target mean of the ABC kernel, for simulations from the posterior. A smaller value is more exact but costs more.
_ACCEPTANCE = 0.03
# A smaller tolerance gains nothing, since the regression adjustment already removes the kernel's error.
_LEAST_TOLERANCE = 0.35
# Enough draws from the quasi-posterior to fit the first proposal.
_ROUGH_DRAWS = 1000
# A singular value below this fraction of the largest belongs to a fixed parameter.
_LEAST_STRENGTH = 1e-4
# A normal prior on the location counts as wide if its sd exceeds this / √n, in units of the interquartile range.
_WIDE_PRIOR = 4.0


def default_tolerance(size: int) -> float:
    """The smallest ε that is affordable for a summary of `size` values.

    For a Gaussian summary and posterior, the kernel's mean is (ε² / (2 + ε²))^(size / 2). This solves for the ε at
    which that mean equals `_ACCEPTANCE`.
    """
    share = _ACCEPTANCE ** (2 / size)
    return max(float(np.sqrt(2 * share / (1 - share))), _LEAST_TOLERANCE)


@dataclass(frozen=True)
class ScoreProblem:
    space: Space
    quasi: QuasiLikelihood
    tolerance: float
    pivot: Array
    rough_draws: Array
    shifts: Array
    """Maps whitened ECF errors to the least-squares shift of the solved coordinates."""
    scores: Array
    """Maps whitened ECF errors to the summary's errors, which a shift of the location does not change."""
    tangents: Array
    """An orthonormal basis of the span of the pilot's Jacobian, which includes both of the above."""
    starts_from_prior: bool = False

    @classmethod
    def build(
        cls, values: Array, model: StableModel, tolerance: float | None, rng: np.random.Generator
    ) -> "ScoreProblem":
        pilot = fit_pilot(values, model, rng)
        space = pilot.space
        searched = space.size - values.shape[1] * _location_is_free(model, len(values))
        tolerance = tolerance or default_tolerance(searched)
        # The kernel multiplies the summary's variance by 1 + ε², so this is nearly the sampler's target.
        rough = quasi_posterior_path(pilot, rng, power=1 / (1 + tolerance**2)).end(_ROUGH_DRAWS, rng)
        pivot = space.pivot(rough.points, rough.weights)
        rough_draws = space.matched(rough.points[resample(rough.weights, _ROUGH_DRAWS, rng)], pivot)[:, :searched]

        shape, location = np.split(pilot.jacobians[0], [searched])
        shifts = np.linalg.pinv(location)
        scores = _basis(shape - shape @ shifts @ location)
        tangents = _basis(np.vstack([shape, location]))
        return cls(space, pilot.quasi, tolerance, pivot, rough_draws, shifts, scores, tangents)

    @property
    def coordinates(self) -> Coordinates:
        return Coordinates(tuple(range(self.rough_draws.shape[1])))

    @property
    def values_per_simulation(self) -> int:
        return self.quasi.count * len(self.quasi.t)

    def start(self, count: int, rng: np.random.Generator) -> Array:
        return self.rough_draws[resample(np.ones(len(self.rough_draws)), count, rng)]

    def log_prior(self, points: Array) -> Array:
        whole = self._filled(points)
        density = self.space.log_prior_near(whole, self.pivot)
        if (inside := density > -np.inf).any():
            errors = self.quasi.residuals(self.space.laws(whole[inside]))
            beyond = np.square(errors).sum(axis=1) - np.square(errors @ self.tangents).sum(axis=1)
            density[inside] -= 0.5 * beyond / (1 + self.tolerance**2)
        return density

    def simulate(self, points: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        quasi = self.quasi
        scale = cast(LogScale, quasi.scale)
        whole = self._filled(points)
        samples = self.space.laws(whole).simulate(quasi.count, rng)
        values = np.concatenate([empirical_cf(block, quasi.t) for block in samples])
        errors = (scale.of_ecf(values) - scale.of_ecf(quasi.ecf[None])) @ quasi.whitener
        whole[:, points.shape[1] :] -= errors @ self.shifts
        residuals = errors @ self.scores
        return np.square(residuals).sum(axis=1), np.hstack([whole, residuals])

    def posterior(self, population: Population, adjust: bool) -> tuple[Array, Array]:
        return reweighted_posterior(self.space, population, self._filled(population.points), adjust)

    def _filled(self, points: Array) -> Array:
        return np.hstack([points, np.tile(self.pivot[points.shape[1] :], (len(points), 1))])


def _location_is_free(model: StableModel, count: int) -> bool:
    return all(_is_wide(prior, count) for prior in model.priors_of(Role.LOCATION))


def _is_wide(prior: Prior, count: int) -> bool:
    if isinstance(prior, Normal):
        return prior.sd > _WIDE_PRIOR / sqrt(count)
    return prior == Uniform()


def _basis(rows: Array) -> Array:
    """Orthonormal columns that span the rows. A fixed parameter leaves fewer columns than rows."""
    _, strengths, directions = np.linalg.svd(rows, full_matrices=False)
    return directions[strengths > _LEAST_STRENGTH * strengths[0]].T
