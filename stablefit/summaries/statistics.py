"""The interface of the statistics in the paper's summaries, and the adapter for a user's summary function."""

import numpy as np

from stablefit.arrays import BLOCK_ELEMENTS, Array, blocks
from stablefit.summaries.plugin import UserFunction

# A block of projections may be larger than usual, since no other array of its size shares the cache.
_PROJECTED_ELEMENTS = 3 * BLOCK_ELEMENTS
# The relative tolerance of `require_same_answer`. A function may work in single precision, whose rounding depends on
# the size of the batch.
_ROUNDING = 1e-4
# A floor on a statistic's size in that tolerance, for a statistic that is zero apart from rounding.
_LEAST_SIZE = 1e-6


class Statistics:
    """Statistics of samples of shape (m, series, n), computed in two steps.

    `gather` takes a few numbers from each sample while its block is in the cache, and may sort it in place. `finish`
    then turns those numbers into the statistics, once for the whole batch. Both return shape (m, series, s).
    """

    def __init__(self, observed: Array) -> None:
        """`observed` is (series, n)."""
        self.count = observed.shape[1]

    def gather(self, samples: Array) -> Array:
        raise NotImplementedError

    def gather_along(self, samples: Array, directions: Array) -> Array:
        """`gather` for the projections of (m, d, n) samples on (series, d) directions."""
        parts = blocks(len(samples), len(directions) * self.count, _PROJECTED_ELEMENTS)
        return np.concatenate([self.gather(directions @ samples[part]) for part in parts])

    def finish(self, gathered: Array) -> Array:
        return gathered


class UserStatistics(Statistics):
    """A user's function, applied to each series separately. A sample that overflowed gets NaN without a call."""

    def __init__(self, observed: Array, function: UserFunction) -> None:
        super().__init__(observed)
        self._function = function
        sample = self._arguments(observed[None])[:1]
        alone = function(sample)
        self._size = alone.shape[1]
        self._require_separate_rows(sample, alone)

    def gather(self, samples: Array) -> Array:
        return self._of(self._arguments(samples)).reshape(len(samples), -1, self._size)

    def _arguments(self, samples: Array) -> Array:
        return samples.reshape(-1, self.count)

    def _of(self, arguments: Array) -> Array:
        finite = np.all(np.isfinite(arguments).reshape(len(arguments), -1), axis=1)
        return of_finite_samples(self._function, arguments, finite, self._size)

    def _require_separate_rows(self, sample: Array, alone: Array) -> None:
        """Refuse a function that mixes the samples of a batch. A forgotten `axis` would spoil the posterior."""
        spread = np.abs(sample - np.median(sample)).mean()
        other = 2 * sample + spread * np.linspace(0, 1, sample.size).reshape(sample.shape) ** 2
        require_same_answer(self._function, alone[0], self._of(np.concatenate([other, sample])))


def require_same_answer(function: UserFunction, alone: Array, together: Array) -> None:
    """Raise unless `alone`, one sample's statistics, equals the last row of `together`, from a batch ending in it."""
    sizes = np.abs(np.nan_to_num(together, posinf=0, neginf=0)).max(axis=0)
    tolerance = _ROUNDING * (sizes + _LEAST_SIZE)
    if not np.isclose(together[-1], alone, rtol=0, atol=tolerance, equal_nan=True).all():
        raise function.fault(
            "gave one sample two different answers, alone and in a batch. Each row must depend on its own "
            "sample only: look for a missing axis=1, or for random numbers"
        )


def of_finite_samples(function: UserFunction, samples: Array, finite: Array, size: int) -> Array:
    """`size` statistics for each sample. One that is not `finite` gets NaN, and never reaches the function."""
    statistics = np.full((len(samples), size), np.nan)
    if finite.any():
        found = function(samples if finite.all() else samples[finite])
        if found.shape[1] != size:
            raise function.fault(
                f"returned {size} statistics for each sample, and then {found.shape[1]}; it must always return as many"
            )
        statistics[finite] = found
    return statistics


class JointUserStatistics(UserStatistics):
    """A user's function of all the columns together, which count as one series."""

    def _arguments(self, samples: Array) -> Array:
        return samples.swapaxes(1, 2)
