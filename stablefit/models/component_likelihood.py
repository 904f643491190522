"""The exact likelihood of data that are a linear map of independent stable variables: one column, or k = d."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.laws.batches import Laws, Loadings
from stablefit.laws.fast import fast_logpdf
from stablefit.summaries.condensed import condensed

# Enough to hide the cost of a call, and few enough to stay in the cache.
_VALUES_PER_CALL = 250_000


@dataclass(frozen=True)
class ComponentLikelihood:
    values: Array
    counts: Array
    """How many observations each row stands for."""

    @classmethod
    def of(cls, values: Array) -> "ComponentLikelihood":
        if values.shape[1] > 1:
            return cls(values, np.ones(len(values)))
        points, counts = condensed(values[:, 0])
        return cls(points[:, None], counts)

    def log_likelihood(self, laws: Laws) -> Array:
        laws = cast(Loadings, laws)
        count, dimension = self.counts.sum(), self.values.shape[1]
        log_volume = np.linalg.slogdet(laws.vectors)[1]
        regular = np.isfinite(log_volume)
        unmixing = np.linalg.inv(np.where(regular[:, None, None], laws.vectors, np.eye(dimension))).swapaxes(1, 2)
        totals = np.empty(len(log_volume))
        for block in blocks(len(totals), self.values.size, _VALUES_PER_CALL):
            centred = self.values.T - laws.centre[block, :, None]
            standard = unmixing[block] * centred if dimension == 1 else unmixing[block] @ centred
            densities = fast_logpdf(standard.reshape(len(standard), -1), laws.alpha[block], laws.beta[block])
            totals[block] = densities @ np.tile(self.counts, dimension)
        return np.where(regular, totals - count * log_volume, -np.inf)
