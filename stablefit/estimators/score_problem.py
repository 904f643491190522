"""The efficient multivariate problem: the summary is the score of the ECF's quasi-likelihood at the pilot."""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array, normalised, resample
from stablefit.estimators.pilot import fit_pilot
from stablefit.estimators.tempered import Path
from stablefit.models.base import Model
from stablefit.models.spaces import Space
from stablefit.smc.adjustment import adjusted
from stablefit.smc.population import Population
from stablefit.smc.proposal import Coordinates
from stablefit.summaries.ecf import empirical_cf

# The kernel's mean for simulations from the posterior itself. Smaller is more exact, and dearer.
_ACCEPTANCE = 0.03
_SCOUTS = 1500
# A direction beyond the score joins the summary if plausible laws differ along it by this many standard errors.
_RIVAL_SPREAD = 1.0
_MAX_RIVAL_DIRECTIONS = 3


def default_tolerance(size: int) -> float:
    """The ε at which a summary of this size has the chosen acceptance, if all is Gaussian."""
    share = _ACCEPTANCE ** (2 / size)
    return float(np.sqrt(2 * share / (1 - share)))


@dataclass(frozen=True)
class ScoreProblem:
    space: Space
    count: int
    t: Array
    observed: Array
    scores: Array
    """Takes the ECF's errors to the summary's, which are independent with variance 1."""
    scouts: Array
    pivot: Array
    coordinates: Coordinates
    values_per_simulation: int
    starts_from_prior: bool = False

    @classmethod
    def build(cls, values: Array, model: Model, tolerance: float, rng: np.random.Generator) -> "ScoreProblem":
        pilot = fit_pilot(values, model, rng)
        space, quasi = pilot.space, pilot.quasi
        # The kernel multiplies the summary's variance by 1 + ε², so this is nearly the sampler's target.
        rough = Path.quasi(pilot, power=1 / (1 + tolerance**2)).end(_SCOUTS, rng)
        pivot = space.pivot(rough.points, rough.weights)
        scouts = space.matched(rough.points[resample(rough.weights, _SCOUTS, rng)], pivot)

        _, strengths, directions = np.linalg.svd(pilot.jacobians()[0], full_matrices=False)
        score = directions[strengths > 1e-4 * strengths[0]]
        beyond = quasi.residuals(space.laws(scouts))
        beyond -= beyond.mean(axis=0)
        _, spreads, directions = np.linalg.svd(beyond - beyond @ score.T @ score, full_matrices=False)
        rivals = directions[spreads > _RIVAL_SPREAD * np.sqrt(_SCOUTS * (1 + tolerance**2))][:_MAX_RIVAL_DIRECTIONS]
        scores, lines = quasi.whitener @ np.vstack([score, rivals]).T, Coordinates(tuple(range(space.size)))
        size = len(values) * len(quasi.t)
        return cls(space, len(values), quasi.t, quasi.observed, scores, scouts, pivot, lines, size)

    def start(self, count: int, rng: np.random.Generator) -> Array:
        return self.scouts[resample(np.ones(len(self.scouts)), count, rng)]

    def log_prior(self, points: Array) -> Array:
        return self.space.log_prior_near(points, self.pivot)

    def simulate(self, points: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        samples = self.space.laws(points).simulate(self.count, rng)
        values = np.concatenate([empirical_cf(block, self.t) for block in samples])
        residuals = (values - self.observed) @ self.scores
        return np.square(residuals).sum(axis=1), residuals

    def posterior(self, population: Population, adjust: bool) -> tuple[Array, Array]:
        usable = np.isfinite(population.log_weights + population.outputs.sum(axis=1))
        points, weights = population.points[usable], normalised(population.log_weights[usable])
        if adjust:
            points = adjusted_within_prior(self.space, points, population.outputs[usable], weights)
        return self.space.rows(points), weights


def adjusted_within_prior(space: Space, points: Array, residuals: Array, weights: Array) -> Array:
    """A point that the regression would take outside the prior stays where it is."""
    moved = adjusted(points, residuals, weights, space.low, space.high)
    return np.where(np.isfinite(space.log_prior(moved))[:, None], moved, points)
