"""The shape matrix of the scaled residuals: shrunk by cross-validation, and drifting towards the latest rows.

With many columns, the sample's small eigenvalues are too small and its large ones too large. So the sample's
eigenvectors are kept, and each eigenvalue is replaced by the variance along that eigenvector of rows that it was not
computed from (Abadir, Distaso and Žikeš, 2014; Lam, 2016). This also works with fewer rows than columns.

The shape then drifts as in Engle's (2002) DCC: C_t = (1 - drift) C + drift S_t, where S_t is a fading mean of the
earlier rows' outer products. A fitted row takes its C from the other folds, or its radius would be smaller than a new
row's.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stablefit.arrays import Array

_FOLDS = 5
# In S_t, a row's weight fades by this much in each period.
_MEMORY = 0.993
# Rows are weighted as in a Student law with this many degrees of freedom, so that no one row sets the shape.
_DEGREES = 8.0
# The residuals lie in d - 1 dimensions, so one eigenvalue is nearly zero. This share of the mean keeps it invertible.
_LEAST_EIGENVALUE = 1e-10
# Each new shape costs a factorisation, so it is renewed weekly, or once in d / 25 rows if that is longer.
_LEAST_RENEWAL = 5
_COLUMNS_PER_RENEWAL_ROW = 25


@dataclass(frozen=True)
class Shapes:
    rows: Array
    """The scaled residuals, each times the root of its weight."""
    edges: Array
    """The first row of each fold, and then the number of fitted rows."""
    matrices: list[Array]
    """C without each fold in turn, and then from all the fitted rows."""

    @classmethod
    def of(cls, scaled: Array, fitted_rows: int) -> "Shapes":
        width = scaled.shape[1]
        rows = scaled * np.sqrt((_DEGREES + width) / (_DEGREES + np.square(scaled).sum(axis=1)))[:, None]
        edges = np.arange(_FOLDS + 1) * fitted_rows // _FOLDS
        folds = [rows[first:stop] for first, stop in pairwise(edges)]
        scatter = rows[:fitted_rows].T @ rows[:fitted_rows]
        bases = [np.linalg.eigh(scatter - fold.T @ fold).eigenvectors for fold in folds]
        held_out = np.vstack([fold @ basis for fold, basis in zip(folds, bases, strict=True)])
        eigenvalues = _smoothed(np.square(held_out).mean(axis=0), rank=fitted_rows - max(map(len, folds)))
        bases.append(np.linalg.eigh(scatter).eigenvectors)
        return cls(rows, edges, [(basis * eigenvalues) @ basis.T for basis in bases])

    def drifting(self, drift: float, start: int = 0) -> Iterator[tuple[slice, Array]]:
        """Runs of the periods from `start` up to the one after the last row, each with its C_t."""
        count, width = self.rows.shape
        renewal = max(_LEAST_RENEWAL, width // _COLUMNS_PER_RENEWAL_ROW)
        firsts = np.union1d(np.arange(0, count + 1, renewal), self.edges).tolist()
        recent = np.zeros((width, width))
        for first, stop in pairwise([*firsts, count + 1]):
            if stop > start:
                usual = self.matrices[np.searchsorted(self.edges, first, side="right") - 1]
                # The usual shape stands in for the rows before the first.
                shape = (1 - drift * (1 - _MEMORY**first)) * usual + drift * recent
                yield slice(max(first, start), stop), shape
            latest = self.rows[first:stop]
            recent *= _MEMORY ** len(latest)
            recent += (latest.T * (1 - _MEMORY) * _MEMORY ** np.arange(len(latest))[::-1]) @ latest


def _smoothed(variances: Array, rank: int) -> Array:
    """The nearest increasing sequence. Eigenvectors beyond the rows' rank are arbitrary, so they share one value."""
    from scipy.optimize import isotonic_regression

    pooled = variances.copy()
    if (arbitrary := len(variances) - rank) > 0:
        pooled[:arbitrary] = variances[:arbitrary].mean()
    return np.asarray(np.maximum(isotonic_regression(pooled).x, _LEAST_EIGENVALUE * variances.mean()))
