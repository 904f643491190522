"""The columns' weights in the factor, and whether there is a common factor at all.

Both come from the leading eigenvector of the columns' rank correlations, which neither outliers nor units can sway.
"""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from stablefit.arrays import Array
from stablefit.data.quality.checks import centred_ranks

# With a lower mean correlation, the factor is mostly the columns' own noise, however sure its presence.
_LEAST_CORRELATION = 0.1


@dataclass(frozen=True)
class Direction:
    weights: Array
    """Inverse to each column's mean absolute deviation, and negative for a column that moves against the others."""
    mean_correlation: float
    """Of the columns' ranks, with the weights' signs."""
    beyond_chance: bool

    @classmethod
    def of(cls, values: Array) -> "Direction":
        count, width = values.shape
        correlations = np.corrcoef([centred_ranks(column) for column in values.T])
        eigenvalues, eigenvectors = np.linalg.eigh(correlations)
        signs = np.where(eigenvectors[:, -1] < 0, -1.0, 1.0)
        deviations = values - np.median(values, axis=0)
        weights = signs / np.abs(deviations).mean(axis=0)
        # An eigenvector's sign is arbitrary. The factor follows most of the columns, or in a tie leans to the left.
        if (signs.sum() or -np.sum(deviations @ weights)) < 0:
            weights = -weights
        mean_correlation = (signs @ correlations @ signs - width) / (width * (width - 1))
        return cls(weights / np.abs(weights).sum(), mean_correlation, eigenvalues[-1] > _chance_limit(count, width))

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.beyond_chance and self.mean_correlation >= _LEAST_CORRELATION:
            return ()
        verdict = "is too weak to model" if self.beyond_chance else "may be chance"
        return (
            f"There is no common factor in these columns: their mean rank correlation, {self.mean_correlation:.2f} "
            f"with the most favourable signs, {verdict}. The factor then only mixes their separate volatilities. Try "
            "--family elliptical --volatility garch, or fit each column alone with --each.",
        )


def _chance_limit(count: int, width: int) -> float:
    """Marchenko and Pastur's upper edge, and a margin. Independent columns pass it in under 1% of samples."""
    return (1 + sqrt((width - 1) / count)) ** 2 + 1 / sqrt(count)
