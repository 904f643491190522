"""Means over many data sets in constant memory, with a Monte Carlo error for any function of them."""

import numpy as np

from stablefit.analysis.study_record import Measured
from stablefit.arrays import Array

# Up to this many data sets it is the ordinary jackknife. With more, an error is still known to a tenth of itself.
_MOST_GROUPS = 50
# Of each kind, which makes ± 2 errors a 95% interval.
_ADDED_OUTCOMES = 2


class GroupedMeans:
    """A data set falls in the same group in every cell, so the error of a ratio between cells is that of pairs."""

    def __init__(self, sets: int, size: int) -> None:
        shape = min(sets, _MOST_GROUPS), size
        self._sums = np.zeros(shape)
        self._counts = np.zeros(shape, dtype=int)

    def add(self, data_set: int, values: Array) -> None:
        """A value that is not finite is left out of its mean."""
        group = data_set % len(self._sums)
        known = np.isfinite(values)
        self._sums[group, known] += values[known]
        self._counts[group] += known

    @property
    def counts(self) -> Array:
        return self._counts.sum(axis=0)

    def versions(self) -> Array:
        """A row for each value: its mean over all the sets, then its mean without each group in turn."""
        total = self._sums.sum(axis=0)
        sums = np.vstack([total, total - self._sums])
        counts = np.vstack([self.counts, self.counts - self._counts])
        return np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=counts > 0).T


def measured(versions: Array) -> Measured | None:
    """From any function of the rows of `GroupedMeans.versions`."""
    whole = float(versions[0])
    if not np.isfinite(whole):
        return None
    without_one = versions[1:]
    with np.errstate(over="ignore", invalid="ignore"):
        error = float(np.sqrt(len(without_one) - 1) * without_one.std())
    return Measured(value=whole, error=error if np.isfinite(error) else None)


def measured_share(versions: Array, count: Array) -> Measured | None:
    """Its error is that of Agresti and Coull (1998), since the jackknife's would be zero for a share of 0 or 1."""
    share = measured(versions)
    if share is None or share.error is None:
        return share
    trials = count + 2 * _ADDED_OUTCOMES
    shrunken = (share.value * count + _ADDED_OUTCOMES) / trials
    return Measured(value=share.value, error=float(np.sqrt(shrunken * (1 - shrunken) / trials)))
