"""Means over many data sets, with grouped-jackknife standard errors for any function of those means.

The data sets are dealt into G groups, and only each group's sums are kept, so memory does not grow with their number.
If θ_g is the statistic computed without group g, its standard error is √((G - 1) / G · Σ_g (θ_g - mean θ)²).
"""

import numpy as np

from stablefit.analysis.study_record import Measured
from stablefit.arrays import Array

# With at most this many data sets, this is the ordinary jackknife. With 50 groups, an error is accurate to about 10%.
_MOST_GROUPS = 50
# Agresti and Coull add this many successes, and as many failures, for a 95% interval.
_ADDED_OUTCOMES = 2


class GroupedMeans:
    """Running means of `size` quantities.

    A data set falls in the same group in every cell, so the error of a ratio between two cells allows for their
    pairing.
    """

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
        """An array of shape (size, 1 + G): each quantity's mean over all sets, then its mean without each group."""
        total = self._sums.sum(axis=0)
        sums = np.vstack([total, total - self._sums])
        counts = np.vstack([self.counts, self.counts - self._counts])
        return np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=counts > 0).T


def measured(versions: Array) -> Measured | None:
    """The value and jackknife error of a statistic, computed elementwise from rows of `GroupedMeans.versions`."""
    whole = float(versions[0])
    if not np.isfinite(whole):
        return None
    without_one = versions[1:]
    with np.errstate(over="ignore", invalid="ignore"):
        error = float(np.sqrt(len(without_one) - 1) * without_one.std())
    return Measured(value=whole, error=error if np.isfinite(error) else None)


def measured_share(versions: Array, count: Array) -> Measured | None:
    """A proportion with the standard error of Agresti and Coull (1998). The jackknife's would be zero at 0 and 1."""
    share = measured(versions)
    if share is None or share.error is None:
        return share
    trials = count + 2 * _ADDED_OUTCOMES
    shrunken = (share.value * count + _ADDED_OUTCOMES) / trials
    return Measured(value=share.value, error=float(np.sqrt(shrunken * (1 - shrunken) / trials)))
