"""The exact likelihoods of as many masses, or pairs, as columns, and of one more."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.laws.batches import Laws, Loadings
from stablefit.laws.multi.spectral_density import extra_mass_log_likelihood
from stablefit.laws.univariate.fast import fast_logpdf

# Enough to hide the cost of a call, and few enough to stay in the cache.
_VALUES_PER_CALL = 250_000


@dataclass(frozen=True)
class ComponentLikelihood:
    """The data are a linear map of independent stable variables."""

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
    values: Array

    def log_likelihood(self, laws: Laws) -> Array:
        return extra_mass_log_likelihood(self.values, cast(Loadings, laws))
