"""The posterior of d masses in d columns, as a target for Hamiltonian Monte Carlo (HMC).

A state holds α and the affine unmixing map y = Wx + b, which takes an observation x to d independent components. The
log likelihood is n log |det W| plus the sum of the components' log densities.

A step multiplies the map by another that is close to the identity, as in the relative gradient of Cardoso and Laheld
(1996). One mass matrix then suits all directions of the masses. Near α = 2 the data barely identify rotations of the
components, and multiplicative steps let a trajectory follow that curved ridge.
"""

from dataclasses import dataclass, replace
from math import exp, log

import numpy as np

from stablefit.arrays import Array, covariance_root
from stablefit.laws.batches import Loadings
from stablefit.laws.univariate.framed_density import FramedDensity
from stablefit.laws.univariate.tables import frame
from stablefit.models.spectral.space import LoadingSpace

# For Gaussian components the Fisher information is singular along rotations. Capping its correlations at this value
# keeps the steps in those directions finite.
_MOST_COUPLING = 0.95
# The starting α stays this fraction of the prior's range away from both bounds.
_MARGIN = 0.02
# Past these log odds, α rounds to its bound.
_MAX_LOG_ODDS = 30.0
# The Fisher information on α's log odds from a flat prior alone. It limits the step size when the data say little.
_PRIOR_INFORMATION = 0.5
# Components are clipped to this size, so that their squares fit in single precision.
_LARGEST = 1e18
_ONE_LAW = np.zeros(1, np.intp)


@dataclass(frozen=True)
class Unmixing:
    log_odds: float
    """logit((α - low) / (high - low)), where low and high are the bounds of α's prior."""
    affine: Array
    """The (d + 1, d + 1) matrix that maps (x, 1) to (y, 1). The components y are standardised as in `FramedDensity`."""


class UnmixingTarget:
    """The log density, gradient and moves that HMC needs.

    A displacement is a flat vector: the change in α's log odds, then a (d, d + 1) matrix U. To first order, U changes
    the components from y to y + U (y, 1).
    """

    def __init__(self, space: LoadingSpace, values: Array) -> None:
        self.space = space
        self.count, self.dimension = values.shape
        self._beta = space.model.beta
        self._data = np.vstack([values.T, np.ones(self.count)])
        prior = space.model.priors["alpha"]
        self._lowest = prior.low
        self._range = prior.high - prior.low
        self._identity = np.eye(self.dimension + 1)

    def state_of(self, law: Loadings) -> Unmixing:
        share = (law.alpha[0] - self._lowest) / self._range if self._range else 0.5
        share = float(np.clip(share, _MARGIN, 1 - _MARGIN))
        centre, width = frame(law.alpha, law.beta)
        mixing = self._identity.copy()
        mixing[:-1, :-1] = width * law.vectors[0].T
        mixing[:-1, -1] = law.centre[0] + centre * law.vectors[0].sum(axis=0)
        return Unmixing(log(share / (1 - share)), np.linalg.inv(mixing))

    def law(self, state: Unmixing) -> Loadings:
        alpha = self._alpha(state)
        centre, width = frame(alpha, np.array([self._beta]))
        mixing = np.linalg.inv(state.affine)
        vectors = mixing[:-1, :-1].T / width
        return self.space.model.loadings(alpha, vectors[None], (mixing[:-1, -1] - centre * vectors.sum(axis=0))[None])

    def log_density(self, state: Unmixing) -> float:
        law = self.law(state)
        heights = self._density(state).logpdf(self._components(state)[:-1], _ONE_LAW)
        log_likelihood = heights.sum(dtype=float) + self.count * np.linalg.slogdet(state.affine)[1]
        log_prior = self.space.log_prior(self.space.points(law))[0]
        # The moves preserve Haar measure, so the target is a density with respect to that measure. Haar measure itself
        # has density |det V|^-d in the matrix V of loading vectors.
        log_haar = -self.dimension * np.linalg.slogdet(law.vectors[0])[1]
        share = _share(state)
        return float(log_likelihood + log_prior - log_haar + log(share * (1 - share)))

    def force(self, state: Unmixing) -> Array:
        """An approximate gradient of `log_density` with respect to a displacement.

        It includes the priors on the weights and directions, which matter most, and treats the others as flat.
        """
        components = self._components(state)
        by_component, by_alpha = self._density(state).slopes(components[:-1], _ONE_LAW)
        by_map = (by_component @ components.T).astype(float)
        by_map += (self.count - self.dimension) * self._identity[:-1]

        # To first order, the displacement U subtracts Σᵢ Uᵢⱼ vᵢ from the loading vector vⱼ.
        vectors = np.linalg.inv(state.affine[:-1, :-1]).T
        by_map[:, :-1] -= vectors @ self.space.shape_prior_slopes(self._alpha(state)[0], vectors).T

        share = _share(state)
        by_log_odds = by_alpha.sum(dtype=float) * self._alpha_slope(state) + 1 - 2 * share
        return np.append(by_log_odds, by_map)

    def moved(self, state: Unmixing, changes: Array) -> Unmixing:
        """Multiply the map by the Cayley transform (I - U/2)⁻¹(I + U/2), which the displacement -U undoes exactly."""
        half = np.zeros_like(state.affine)
        half[:-1] = changes[1:].reshape(self.dimension, -1) / 2
        affine = np.linalg.solve(self._identity - half, (self._identity + half) @ state.affine)
        return Unmixing(state.log_odds + float(changes[0]), affine)

    def jumped(self, state: Unmixing, rng: np.random.Generator) -> Unmixing:
        """Propose reversing one mass's direction. Near α = 2 the reversed mass fits almost as well."""
        component = rng.integers(self.dimension)
        centre, width = frame(self._alpha(state), np.array([self._beta]))
        affine = state.affine.copy()
        affine[component] *= -1
        # Reflect the component about its S0 location.
        affine[component, -1] -= 2 * centre[0] / width[0]
        return replace(state, affine=affine)

    def metric_root(self, state: Unmixing) -> Array:
        """A square root of the inverse Fisher information, which serves as HMC's inverse mass matrix.

        The information is computed for centred components, where it is sparse, and then transformed back.
        """
        components = self._components(state)[:-1]
        by_component, by_alpha = self._density(state).slopes(components, _ONE_LAW)
        means = components.mean(axis=1, dtype=float)
        centred = components - means[:, None]
        scores = np.stack([by_alpha * self._alpha_slope(state), by_component * centred + 1, by_component], axis=1)
        information = _information(scores, np.square(centred).mean(axis=1))
        sd = np.sqrt(np.diag(information))
        root = covariance_root(np.linalg.inv(information / sd / sd[:, None])) / sd[:, None]
        by_map = root[1:].reshape(self.dimension, self.dimension + 1, -1)
        by_map[:, -1] -= means @ by_map[:, :-1]
        return root

    def _alpha(self, state: Unmixing) -> Array:
        return np.array([self._lowest + self._range * _share(state)])

    def _alpha_slope(self, state: Unmixing) -> float:
        share = _share(state)
        return self._range * share * (1 - share)

    def _density(self, state: Unmixing) -> FramedDensity:
        return FramedDensity.of(self._alpha(state), self._beta)

    def _components(self, state: Unmixing) -> Array:
        """The (d + 1, n) array whose columns are (y, 1) for each observation."""
        return (state.affine @ self._data).astype(np.float32).clip(-_LARGEST, _LARGEST)


def _share(state: Unmixing) -> float:
    """(α - low) / (high - low), where low and high are the bounds of α's prior."""
    log_odds = min(max(state.log_odds, -_MAX_LOG_ODDS), _MAX_LOG_ODDS)
    return 1 / (1 + exp(-log_odds))


def _information(scores: Array, variances: Array) -> Array:
    """The Fisher information on a displacement.

    `scores` has shape (d, 3, n): each component's score for α's log odds, for its own scale and for its own location.
    """
    dimension, _, count = scores.shape
    size = 1 + dimension * (dimension + 1)
    indices = np.arange(1, size).reshape(dimension, dimension + 1)
    information = np.zeros((size, size))
    information[0, 0] = _PRIOR_INFORMATION
    for component, own_scores in enumerate(scores):
        own = [0, indices[component, component], indices[component, -1]]
        information[np.ix_(own, own)] += own_scores @ own_scores.T

    # The score of Uᵢⱼ is component i's location score times yⱼ. It is correlated only with the score of Uⱼᵢ.
    mixed, source = np.nonzero(~np.eye(dimension, dtype=bool))
    strengths = np.square(scores[:, 2]).sum(axis=1)[:, None] * variances
    couplings = np.minimum(count, _MOST_COUPLING * np.sqrt(strengths * strengths.T))
    information[indices[mixed, source], indices[mixed, source]] = strengths[mixed, source]
    information[indices[mixed, source], indices[source, mixed]] = couplings[mixed, source]
    return information
