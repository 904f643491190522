"""The Gaussian quasi-likelihood of the empirical characteristic function. Its cost does not depend on n."""

from dataclasses import dataclass, replace

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.laws.batches import Laws
from stablefit.summaries.ecf import cf_covariance, empirical_cf, expected_cf

# A combination of ECF values whose variance is under about 1/n rests on a few rare points, and is far from Gaussian.
_RIDGE_POINTS = 0.1
_LEAST_RIDGE = 1e-5
# The weights come from a law with tails this many standard errors from Gaussian, whose ECF would seem too precise.
_TAIL_MARGIN = 1.5


@dataclass(frozen=True)
class QuasiLikelihood:
    t: Array
    count: int
    observed: Array
    whitener: Array
    """Takes the ECF's errors to independent ones of variance 1."""

    @classmethod
    def of(cls, values: Array, t: Array, rough_law: Laws) -> "QuasiLikelihood":
        """Weighted cautiously, by a law that need not fit."""
        observed = empirical_cf(values.T[None], t)[0]
        return cls(t, len(values), observed, np.empty(0)).weighted_by(rough_law, least_ridge=0.01)

    def weighted_by(self, law: Laws, least_ridge: float = _LEAST_RIDGE) -> "QuasiLikelihood":
        heavier = replace(law, alpha=np.minimum(law.alpha, 2 - _TAIL_MARGIN / np.sqrt(self.count)))
        covariance = cf_covariance(heavier, self.t)
        covariance += max(_RIDGE_POINTS / self.count, least_ridge) * np.eye(len(covariance))
        return replace(self, whitener=np.linalg.inv(np.linalg.cholesky(covariance / self.count)).T)

    def residuals(self, laws: Laws, precision: type[np.floating] = np.float64) -> Array:
        t, observed, whitener = (
            array.astype(precision, copy=False) for array in (self.t, self.observed, self.whitener)
        )
        errors = np.empty((len(laws.alpha), len(observed)), precision)
        for block in blocks(len(errors), t.size):
            errors[block] = expected_cf(laws[block], t) - observed
        return errors @ whitener

    def log_likelihood(self, laws: Laws) -> Array:
        # Single precision rounds the ECF by 1e-7, which the weights magnify by up to √(n / ridge).
        residuals = self.residuals(laws, np.float32 if self.count <= 100_000 else np.float64)
        return -0.5 * np.einsum("ij,ij->i", residuals, residuals, dtype=float)
