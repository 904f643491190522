"""The posterior of the residuals' radial law, given their radii, by adaptive importance sampling."""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array, resample
from stablefit.methods.exact.elliptical.radii import Radii
from stablefit.methods.exact.elliptical.space import RadialSpace
from stablefit.models.factor.history import History
from stablefit.models.priors import Prior
from stablefit.samplers.importance.adaptive_importance import BoundedTarget, adapted_mixture, importance_sample
from stablefit.samplers.importance.student import StudentMixture

# A uniform prior has under 1e-8 of its mass beyond this logit. It also bounds the log squared scale's error.
_REACH = 20.0
# The first proposal's variances: of each logit, and of the scale.
_LOGIT_VARIANCE = 1.5
_SCALE_VARIANCE = 0.02
_MOST_DRAWS_PER_ESS = 30


@dataclass(frozen=True)
class RadialDraws:
    rows: Array
    """(α, θ, γ), equally weighted and in random order."""
    ess: float
    reliable: bool


@dataclass(frozen=True)
class RadialPosterior:
    space: RadialSpace
    radii: Radii

    @classmethod
    def of(cls, history: History, alpha_prior: Prior, theta_prior: Prior) -> "RadialPosterior":
        log_squares = history.radii[0] - history.levels[:-1]
        return cls(RadialSpace(alpha_prior, theta_prior), Radii.of(log_squares, history.dimension))

    def sample(self, count: int, ess: float, rng: np.random.Generator) -> RadialDraws:
        size = self.space.size
        target = BoundedTarget(self._log_posterior, np.full(size, -_REACH), np.full(size, _REACH))
        variances = np.append(np.full(size - 1, _LOGIT_VARIANCE), _SCALE_VARIANCE)
        start = StudentMixture.single(np.append(np.ones(size - 1), 0.0), np.diag(variances))
        proposal = adapted_mixture(start, target, rng)
        draws, _ = importance_sample(proposal, target, ess, int(_MOST_DRAWS_PER_ESS * ess), rng)
        distinct, copies = np.unique(resample(draws.smoothed.weights, count, rng), return_counts=True)
        rows = np.repeat([self._row(point) for point in draws.points[distinct]], copies, axis=0)
        return RadialDraws(rng.permutation(rows), draws.ess, draws.suffice(ess))

    def _log_posterior(self, points: Array) -> Array:
        return np.array([self.space.evaluate(point, self.radii).log_posterior for point in points])

    def _row(self, point: Array) -> tuple[float, float, float]:
        """γ² is what the radii must be divided by to have the scale that the point gives them."""
        alpha, theta, _ = self.space.parameters(point)
        return alpha, theta, float(np.exp((self.space.unscaled(point, self.radii)[-1] - point[-1]) / 2))
