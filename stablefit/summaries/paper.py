"""The summary statistics S1 to S6 of Peters, Sisson and Fan (2012).

S1 to S5 each reduce one series to a few numbers, and each class below gives its formulas. S6 is for several columns:
it is their mean, followed by one of S1 to S5 for the projection of the data on each of τ directions.
docs/paper.md lists where these formulas correct the printed ones.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stablefit.arrays import Array
from stablefit.compiled.kernels import kernel
from stablefit.summaries.plugin import UserFunction
from stablefit.summaries.quantiles import Hazen
from stablefit.summaries.selection import projected_quantiles
from stablefit.summaries.statistics import JointUserStatistics, Statistics, UserStatistics


@lru_cache(maxsize=8)
def _equal_shares(count: int, precision: np.dtype) -> Array:
    return np.full(count, 1 / count, precision)


def _mean(samples: Array) -> Array:
    """The mean over the last axis, as a matrix product, which for short rows is several times faster than `mean`."""
    count = samples.shape[-1]
    means = samples.reshape(-1, count) @ _equal_shares(count, samples.dtype)
    return means.reshape(samples.shape[:-1])


def _rotations(samples: Array, t: float) -> Array:
    """exp(itx), whose mean is the empirical characteristic function."""
    phases = t * samples
    rotations = np.empty(samples.shape, np.result_type(samples, 1j))
    rotations.real = np.cos(phases)
    rotations.imag = np.sin(phases)
    return rotations


class QuantileRatios(Statistics):
    """S1: McCulloch's (1986) two ratios of quantiles, the interquartile range and the mean.

    With qₚ the pth percentile, the ratios are (q₉₅ - q₅) / (q₇₅ - q₂₅) and (q₉₅ + q₅ - 2q₅₀) / (q₉₅ - q₅).
    """

    LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)

    def __init__(self, observed: Array) -> None:
        super().__init__(observed)
        self._hazen = Hazen.at(self.LEVELS, self.count)
        self._axes = np.eye(len(observed), dtype=np.float32)

    def gather(self, samples: Array) -> Array:
        return self.gather_along(samples, self._axes)

    def gather_along(self, samples: Array, directions: Array) -> Array:
        means = _mean(samples) @ directions.T
        return np.concatenate([projected_quantiles(samples, directions, self._hazen), means[..., None]], axis=-1)

    def finish(self, gathered: Array) -> Array:
        low, lower, median, upper, high, mean = np.moveaxis(gathered, -1, 0)
        width = high - low
        interquartile_range = upper - lower
        asymmetry = (high - median) - (median - low)
        return np.stack([width / interquartile_range, asymmetry / width, interquartile_range, mean], axis=-1)


class LogMoments(Statistics):
    """S2: Zolotarev's (1986) estimates of ν, η and τ, and the mean.

    Each triple of values gives z = x₁ - ξx₂ - (1 - ξ)x₃, which is free of the location. Then η is the mean of sign z,
    τ is the mean of log |z|, and ν = (6 / π²) var log |z| - (3 / 2) var sign z + 1, but at least (1 + |η|)² / 4.
    """

    XI = 0.25

    def gather(self, samples: Array) -> Array:
        end = self.count // 3 * 3
        first, second, third = (samples[..., start:end:3] for start in range(3))
        centred = first - self.XI * second - (1 - self.XI) * third
        logs = np.log(np.abs(centred))
        return np.stack([_mean(logs * logs), _mean(np.sign(centred)), _mean(logs), _mean(samples)], axis=-1)

    def finish(self, gathered: Array) -> Array:
        square, eta, tau, mean = np.moveaxis(gathered, -1, 0)
        triples = self.count // 3
        log_variance = square - tau**2
        sign_variance = 1 - eta**2
        nu = triples / (triples - 1) * (6 / np.pi**2 * log_variance - 1.5 * sign_variance) + 1
        least_nu = (1 + np.abs(eta)) ** 2 / 4
        return np.stack([np.maximum(nu, least_nu), eta, tau, mean], axis=-1)


class PressMoments(Statistics):
    """S3: Press's (1972) estimates of α, β, γ and the S1 location δ, from the empirical characteristic function φ.

    -log |φ(t)| = (γt)^α at t₁ and t₂ gives α and γ. arg φ(t) / t = δ + β γ^α t^(α - 1) tan(πα/2) at t₃ and t₄ gives
    β and δ.
    """

    # The paper's points. In the order t₃, t₁, t₄, t₂ each is twice the last, so squaring exp(itx) gives the next.
    T1, T2, T3, T4 = 0.2, 0.8, 0.1, 0.4

    def gather(self, samples: Array) -> Array:
        rotations = _rotations(samples, self.T3)
        values = [_mean(rotations)]
        for _ in (self.T1, self.T4, self.T2):
            rotations *= rotations
            values.append(_mean(rotations))
        return np.stack(values, axis=-1)

    def finish(self, gathered: Array) -> Array:
        at3, at1, at4, at2 = np.moveaxis(gathered.astype(complex), -1, 0)

        # The modulus gives α and γ.
        decay1 = np.log(-np.log(np.abs(at1)))
        decay2 = np.log(-np.log(np.abs(at2)))
        log_ratio = np.log(self.T1 / self.T2)
        alpha = (decay1 - decay2) / log_ratio
        log_dispersion = (np.log(self.T1) * decay2 - np.log(self.T2) * decay1) / log_ratio

        # The phase gives β and δ.
        drift3 = np.angle(at3) / self.T3
        drift4 = np.angle(at4) / self.T4
        power3 = self.T3 ** (alpha - 1)
        power4 = self.T4 ** (alpha - 1)
        beta = (drift4 - drift3) / ((power4 - power3) * np.exp(log_dispersion) * np.tan(np.pi / 2 * alpha))
        delta = (power4 * drift3 - power3 * drift4) / (power4 - power3)
        return np.stack([alpha, beta, np.exp(log_dispersion / alpha), delta], axis=-1)


class CharacteristicValues(Statistics):
    """S4: the real, then the imaginary parts of the empirical characteristic function at 0.5, 1, ..., 5."""

    SPACING = 0.5
    POINTS = 10

    def gather(self, samples: Array) -> Array:
        step = _rotations(samples, self.SPACING)
        powers = step.copy()
        values = [_mean(powers)]
        for _ in range(self.POINTS - 1):
            powers *= step
            values.append(_mean(powers))
        return np.stack(values, axis=-1)

    def finish(self, gathered: Array) -> Array:
        return np.concatenate([gathered.real, gathered.imag], axis=-1)


class QuantilesAndDistance(Statistics):
    """S5: the mean, 21 quantiles and the Kolmogorov-Smirnov distance from the observed sample."""

    LEVELS = (0.01, *np.arange(1, 20) / 20, 0.99)

    def __init__(self, observed: Array) -> None:
        super().__init__(observed)
        self._hazen = Hazen.at(list(self.LEVELS), self.count)
        self._observed = np.sort(observed)

    def gather(self, samples: Array) -> Array:
        samples.sort()
        distances = np.empty(samples.shape[:-1], samples.dtype)
        _fill_with_distances(distances, np.ascontiguousarray(samples), self._observed.astype(samples.dtype, order="C"))
        quantiles = self._hazen.quantiles(samples.take(self._hazen.ranks, axis=-1))
        return np.concatenate([_mean(samples)[..., None], quantiles, distances[..., None]], axis=-1)


@kernel
def _fill_with_distances(distances: Array, samples: Array, observed: Array) -> None:
    """The Kolmogorov-Smirnov distance between each sorted sample and its observed series.

    The loop merges the two in order; i and j count the simulated and the observed values passed so far. Ties among the
    observed values need no special care, since the gap is largest at one end of a run.
    """
    rows, series, count = samples.shape
    for row in range(rows):
        for column in range(series):
            i = j = largest = 0
            while i < count and j < count:
                simulated, seen = samples[row, column, i], observed[column, j]
                # Equal values advance both, and so does NaN.
                i += not simulated > seen
                j += not seen > simulated
                largest = max(largest, abs(i - j))
            distances[row, column] = largest / count


# The summaries of one series. This table feeds the validation of `summary.name` and `summary.over`.
SUMMARIES: dict[str, type[Statistics]] = {
    "S1": QuantileRatios,
    "S2": LogMoments,
    "S3": PressMoments,
    "S4": CharacteristicValues,
    "S5": QuantilesAndDistance,
}


@dataclass(frozen=True)
class PaperSummary:
    """Maps blocks of (m, d, n) samples to one row each. With projections it is S6: the mean, then their summaries."""

    statistics: Statistics
    projections: Array | None

    @classmethod
    def of(cls, chosen: str | UserFunction, observed: Array, projections: Array | None = None) -> "PaperSummary":
        """`chosen` is a name in `SUMMARIES` or a user's function, `observed` is (d, n), and `projections` (τ, d)."""
        series = observed if projections is None else projections @ observed
        if isinstance(chosen, str):
            return cls(SUMMARIES[chosen](series), projections)
        is_joint = projections is None and len(observed) > 1
        kind = JointUserStatistics if is_joint else UserStatistics
        return cls(kind(series, chosen), projections)

    def __call__(self, sample_blocks: Iterable[Array]) -> Array:
        if self.projections is not None:
            return self._along(self.projections, sample_blocks)
        gathered = np.concatenate([self.statistics.gather(samples) for samples in sample_blocks])
        return self.statistics.finish(gathered)[:, 0]

    def _along(self, projections: Array, sample_blocks: Iterable[Array]) -> Array:
        means = []
        gathered = []
        for samples in sample_blocks:
            means.append(_mean(samples))
            gathered.append(self.statistics.gather_along(samples, projections.astype(samples.dtype)))
        finished = self.statistics.finish(np.concatenate(gathered))
        return np.hstack([np.concatenate(means), finished.reshape(len(finished), -1)])
