"""The exact log likelihood of independent values: Σᵢ log f((xᵢ - δ) / γ; α, β) - n log γ.

f is the standard stable density in S0, which `fast_logpdf` interpolates from a table.
"""

from dataclasses import dataclass
from typing import cast

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.laws.batches import Laws, Loadings
from stablefit.laws.univariate.fast import fast_logpdf

# Densities per call: enough to amortise the call's overhead, and few enough to stay in the processor's cache.
_VALUES_PER_CALL = 100_000


@dataclass(frozen=True)
class ColumnLikelihood:
    points: Array
    counts: Array
    """The weight of each point in the sum: the number of observations that it represents."""

    def log_likelihood(self, laws: Laws) -> Array:
        laws = cast(Loadings, laws)
        gamma = laws.vectors[:, 0]
        totals = np.empty(len(gamma))
        for block in blocks(len(totals), len(self.points), _VALUES_PER_CALL):
            standard = self.points - laws.centre[block]
            standard /= gamma[block]
            totals[block] = fast_logpdf(standard, laws.alpha[block], laws.beta[block]) @ self.counts
        return totals - self.counts.sum() * np.log(gamma[:, 0])
