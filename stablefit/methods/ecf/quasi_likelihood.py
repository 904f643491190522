"""The Gaussian quasi-likelihood of the empirical characteristic function (ECF).

The ECF of n rows at T frequencies is a vector of 2T real and imaginary parts. It is asymptotically Gaussian, with mean
φ(θ), the law's characteristic function, and covariance C / n (Feuerverger and McDunnough, 1981). So

    log quasi-likelihood = -χ² / 2,    χ² = n (φ(θ) - ECF)ᵀ C⁻¹ (φ(θ) - ECF).

C is computed once, under a reference law, and has a small ridge added. Once a good reference law is known, both sides
are compared on the nearly linear `LogScale` of `summaries/ecf.py`. Residuals have shape (laws, 2T), and are whitened so
that their squares sum to χ². The cost of an evaluation does not depend on n.
"""

from dataclasses import dataclass, replace

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.laws.batches import Laws
from stablefit.summaries.ecf import LogScale, cf_covariance, empirical_cf, expected_cf

# The ridge is this value over n. A combination of ECF values with a variance under about 1/n depends on a few rare
# observations, and is far from Gaussian.
_RIDGE_POINTS = 0.4
_LEAST_RIDGE = 1e-5
# The larger ridge used when the reference law may fit badly.
_CAUTIOUS_RIDGE = 0.01
# The reference law's α is kept below 2 - UNSEEN_GAP / √n. A sample cannot tell that from 2, and a law nearer to 2 would
# make the ECF seem too precise.
UNSEEN_GAP = 1.5
# The largest n for single precision, whose rounding error of 1e-7 the weights magnify by up to √(n / ridge).
_SINGLE_PRECISION_COUNT = 100_000


@dataclass(frozen=True)
class QuasiLikelihood:
    t: Array
    count: int
    ecf: Array
    scale: LogScale | None
    """The scale of the comparison. None compares the characteristic functions directly, which needs no good start."""
    observed: Array
    """The ECF on that scale."""
    whitener: Array
    """The matrix that maps errors on that scale to uncorrelated errors of variance 1."""

    @classmethod
    def rough(cls, values: Array, t: Array, law: Laws) -> "QuasiLikelihood":
        """The quasi-likelihood with conservative weights, from a reference law that may fit badly."""
        ecf = empirical_cf(values.T[None], t)[0]
        return cls(t, len(values), ecf, None, ecf, _whitener(law, t, len(values), _CAUTIOUS_RIDGE))

    def near(self, law: Laws) -> "QuasiLikelihood":
        """The quasi-likelihood with the log scale and the weights that are optimal for laws near `law`."""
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
