"""Exact likelihoods of the spectral models in d columns with d or d + 1 masses (or opposite pairs)."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.laws.batches import Laws, Loadings
from stablefit.laws.multi.spectral_density import extra_mass_log_likelihood
from stablefit.laws.univariate.fast import fast_logpdf

# Densities per call: enough to amortise the call's overhead, and few enough to stay in the processor's cache.
_VALUES_PER_CALL = 250_000


@dataclass(frozen=True)
class ComponentLikelihood:
    """The likelihood with d masses, where the (n, d) data are a linear map of d independent stable variables.

    With V the matrix whose columns are the loading vectors, and z = V⁻¹(x - centre), an observation has log density Σⱼ
    log f(zⱼ; α, β) - log |det V|. Here f is the standard stable density in S0.
    """

    values: Array

    def log_likelihood(self, laws: Laws) -> Array:
        laws = cast(Loadings, laws)
        count, dimension = self.values.shape
        log_volume = np.linalg.slogdet(laws.vectors)[1]
        regular = np.isfinite(log_volume)
        unmixing = np.linalg.inv(np.where(regular[:, None, None], laws.vectors, np.eye(dimension))).swapaxes(1, 2)
        totals = np.empty(len(log_volume))
        for block in blocks(len(totals), self.values.size, _VALUES_PER_CALL):
            components = unmixing[block] @ (self.values.T - laws.centre[block, :, None])
            by_law = components.reshape(len(components), -1)
            totals[block] = fast_logpdf(by_law, laws.alpha[block], laws.beta[block]).sum(axis=1)
        return np.where(regular, totals - count * log_volume, -np.inf)


@dataclass(frozen=True)
class ExtraMassLikelihood:
    """The likelihood with d + 1 masses, where each observation's density is a one-dimensional integral."""

    values: Array

    def log_likelihood(self, laws: Laws) -> Array:
        return extra_mass_log_likelihood(self.values, cast(Loadings, laws))
