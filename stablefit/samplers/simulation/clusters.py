"""A Gaussian mixture fitted to weighted draws by EM. It shapes the next proposal, and tells separate modes apart."""

from dataclasses import dataclass
from itertools import combinations
from math import log

import numpy as np

from stablefit.arrays import Array, effective_size, resample, weighted_covariance
from stablefit.samplers.importance.student import StudentMixture

# The numbers of components that are tried in turn, until the Bayesian information criterion stops improving.
_COMPONENTS = (2, 4, 8, 16)
_FITTED_DRAWS = 600
_EM_STEPS = 15
# A component's covariance is shrunk towards the components' average, as if by this many draws for each coordinate.
_PRIOR_DRAWS = 2
# Two components are separate modes if their means are this many sds apart, each sd taken along the line between them.
_SEPARATION = 6.0
# A proposal has this many times the posterior's variance: prior × √likelihood is the best for ABC (Fearnhead and
# Prangle, 2012). Student tails cover what a Gaussian fit misses.
_INFLATION = 1.7
_DEGREES = 7.0
# No posterior is narrower than this, as a share of the prior's variance.
_LEAST_VARIANCE = 1e-20


@dataclass(frozen=True)
class Clusters:
    shares: Array
    means: Array
    covariances: Array

    @classmethod
    def fitted(cls, scores: Array, weights: Array, rng: np.random.Generator) -> "Clusters":
        count = min(effective_size(weights), _FITTED_DRAWS)
        sample = scores[resample(weights, _FITTED_DRAWS, rng)]
        best = cls._from_memberships(sample, np.ones((len(sample), 1)), count)
        failures = 0
        for components in _COMPONENTS:
            clusters = cls._from_memberships(sample, _seeded_memberships(sample, components, rng), count)
            for _ in range(_EM_STEPS):
                clusters = cls._from_memberships(sample, clusters._memberships(sample), count)
            if clusters._criterion(sample, count) < best._criterion(sample, count):
                best = clusters
            elif (failures := failures + 1) > 1:
                break
        return best

    def proposal(self, widening: float = 1.0) -> StudentMixture:
        """It is nowhere wider than the prior of the scores, and favours small components so that no mode is lost."""
        variances, axes = np.linalg.eigh(_INFLATION * widening * self.covariances)
        scales = (axes * variances.clip(_LEAST_VARIANCE, 1)[:, None]) @ axes.swapaxes(1, 2)
        shares = np.sqrt(self.shares)
        return StudentMixture(self.means, np.linalg.cholesky(scales), shares / shares.sum(), _DEGREES)

    def modes(self, scores: Array) -> Array:
        """A label for each row. Components that overlap, directly or through others, share one."""
        labels = np.arange(len(self.shares))
        for first, second in combinations(range(len(labels)), 2):
            gap = self.means[first] - self.means[second]
            covariance = (self.covariances[first] + self.covariances[second]) / 2
            if gap @ np.linalg.solve(covariance, gap) < _SEPARATION**2:
                labels[labels == labels[second]] = labels[first]
        return labels[self._log_terms(scores).argmax(axis=1)]

    @classmethod
    def _from_memberships(cls, sample: Array, memberships: Array, count: float) -> "Clusters":
        """The M step. `count` is the effective size of the sample."""
        size = sample.shape[1]
        memberships = memberships[:, memberships.sum(axis=0) > 1]
        totals = memberships.sum(axis=0)
        shares = totals / totals.sum()
        means = memberships.T @ sample / totals[:, None]
        own = np.array([weighted_covariance(sample, column) for column in (memberships / totals).T])
        average = np.tensordot(shares, own, axes=1)
        average += np.diag(1e-8 * np.diag(average) + _LEAST_VARIANCE)
        trust = (count * shares / (count * shares + _PRIOR_DRAWS * size))[:, None, None]
        return cls(shares, means, trust * own + (1 - trust) * average)

    def _log_terms(self, scores: Array) -> Array:
        """The log of each component's share times its density, less a constant. Its shape is (rows, components)."""
        roots = np.linalg.cholesky(self.covariances)
        whitened = (scores - self.means[:, None]) @ np.linalg.inv(roots).swapaxes(1, 2)
        log_heights = np.log(self.shares) - np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        return log_heights - 0.5 * np.einsum("kij,kij->ik", whitened, whitened)

    def _memberships(self, scores: Array) -> Array:
        """The E step."""
        terms = self._log_terms(scores)
        terms = np.exp(terms - terms.max(axis=1, keepdims=True))
        return terms / terms.sum(axis=1, keepdims=True)

    def _criterion(self, sample: Array, count: float) -> float:
        components, size = self.means.shape
        log_likelihood = count * np.logaddexp.reduce(self._log_terms(sample), axis=1).mean()
        return components * (size + 1) * (size + 2) / 2 * log(count) - 2 * log_likelihood


def _seeded_memberships(sample: Array, components: int, rng: np.random.Generator) -> Array:
    """Each row belongs to the nearest of some seeds, chosen as in k-means++ (Arthur and Vassilvitskii, 2007).

    Distances are in the prior's units, in which the gap between two modes is large beside their widths.
    """
    distances = [np.square(sample - sample[rng.integers(len(sample))]).sum(axis=1)]
    for _ in range(components - 1):
        seed = resample(np.min(distances, axis=0) + _LEAST_VARIANCE, 1, rng)
        distances.append(np.square(sample - sample[seed]).sum(axis=1))
    return np.eye(components)[np.argmin(distances, axis=0)]
