"""The Gaussian quasi-likelihood of the empirical characteristic function. Its cost does not depend on n."""

from dataclasses import dataclass, replace

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.laws.batches import Laws
from stablefit.summaries.ecf import LogScale, cf_covariance, empirical_cf, expected_cf

# A combination of ECF values whose variance is under about 1/n rests on a few rare points, and is far from Gaussian.
_RIDGE_POINTS = 0.4
_LEAST_RIDGE = 1e-5
# Weights from a law that need not fit trust no combination more than this variance allows.
_CAUTIOUS_RIDGE = 0.01
# A sample cannot tell α from 2 to within this over √n. A law nearer to 2 would make the ECF seem too precise.
UNSEEN_GAP = 1.5
# Single precision rounds the ECF by 1e-7, which the weights magnify by up to √(n / ridge).
_SINGLE_PRECISION_COUNT = 100_000


@dataclass(frozen=True)
class QuasiLikelihood:
    t: Array
    count: int
    ecf: Array
    scale: LogScale | None
    """None compares characteristic functions as they are, which needs no good law to start from."""
    observed: Array
    """The ECF on that scale."""
    whitener: Array
    """Takes errors on that scale to independent ones of variance 1."""

    @classmethod
    def rough(cls, values: Array, t: Array, law: Laws) -> "QuasiLikelihood":
        """Weighted cautiously, by a law that need not fit."""
        ecf = empirical_cf(values.T[None], t)[0]
        return cls(t, len(values), ecf, None, ecf, _whitener(law, t, len(values), _CAUTIOUS_RIDGE))

    def near(self, law: Laws) -> "QuasiLikelihood":
        """With the scale and the weights that are best for laws near this one."""
        scale = LogScale.near(law, self.t)
        whitener = scale.tangent_to_ecf() @ _whitener(law, self.t, self.count, _LEAST_RIDGE)
        return replace(self, scale=scale, observed=scale.tangent(self.ecf), whitener=whitener)

    def residuals(self, laws: Laws, single: bool = False) -> Array:
        t = self.t.astype(np.float32 if single else np.float64)
        errors = np.empty((len(laws.alpha), len(self.observed)), t.dtype)
        for block in blocks(len(errors), t.size):
            errors[block] = self.scale.of(*laws[block].log_cf(t)) if self.scale else expected_cf(laws[block], t)
        errors -= self.observed.astype(t.dtype)
        return errors @ self.whitener.astype(t.dtype, copy=False)

    def log_likelihood(self, laws: Laws) -> Array:
        residuals = self.residuals(laws, single=self.count <= _SINGLE_PRECISION_COUNT)
        return -0.5 * np.einsum("ij,ij->i", residuals, residuals).astype(float)


def _whitener(law: Laws, t: Array, count: int, least_ridge: float) -> Array:
    alpha = np.minimum(law.alpha, 2 - UNSEEN_GAP / np.sqrt(count))
    covariance = cf_covariance(replace(law, alpha=alpha), t)
    covariance += max(_RIDGE_POINTS / count, least_ridge) * np.eye(len(covariance))
    return np.linalg.inv(np.linalg.cholesky(covariance / count)).T
