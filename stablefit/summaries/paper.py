"""The paper's summaries S1 to S6.

Each works in two steps. `gather` takes a few numbers from each sample while its block is in the cache, and may sort
it in place; `finish` then does the small arithmetic once for the whole batch. Samples have shape (m, series, n).
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stablefit.arrays import BLOCK_ELEMENTS, Array, blocks
from stablefit.summaries.quantiles import Hazen


class Summary:
    def __init__(self, observed: Array) -> None:
        """`observed` is (series, n)."""
        self.count = observed.shape[1]

    def gather(self, samples: Array) -> Array:
        raise NotImplementedError

    def finish(self, gathered: Array) -> Array:
        return gathered


@lru_cache(maxsize=8)
def _equal_shares(count: int, precision: np.dtype) -> Array:
    return np.full(count, 1 / count, precision)


def _mean(samples: Array) -> Array:
    """As a matrix product, which is several times faster than a reduction over short rows."""
    count = samples.shape[-1]
    return (samples.reshape(-1, count) @ _equal_shares(count, samples.dtype)).reshape(samples.shape[:-1])


class McCulloch(Summary):
    """S1: McCulloch's two quantile ratios, the interquartile range and the mean."""

    def __init__(self, observed: Array) -> None:
        super().__init__(observed)
        hazen = Hazen.at([0.05, 0.25, 0.5, 0.75, 0.95], self.count)
        self._ranks_and_spare = np.append(hazen.ranks, 0)
        # Every numerator is linear in the gathered values.
        basis = np.eye(len(self._ranks_and_spare))
        low, lower, median, upper, high = hazen.quantiles(basis[:, :-1]).T
        self._numerators = np.column_stack([high - low, high + low - 2 * median, upper - lower, basis[-1]])

    def gather(self, samples: Array) -> Array:
        samples.sort()
        gathered = samples.take(self._ranks_and_spare, axis=-1)
        gathered[..., -1] = _mean(samples)
        return gathered

    def finish(self, gathered: Array) -> Array:
        summaries = gathered.reshape(-1, gathered.shape[-1]) @ self._numerators
        summaries[:, 1] /= summaries[:, 0]
        summaries[:, 0] /= summaries[:, 2]
        return summaries.reshape(*gathered.shape[:-1], 4)


class Zolotarev(Summary):
    """S2: Zolotarev's ν, η and τ from the logarithmic moments of centred triples, and the mean."""

    XI = 0.25

    def gather(self, samples: Array) -> Array:
        first, second, third = (samples[..., start : self.count // 3 * 3 : 3] for start in range(3))
        centred = first - self.XI * second - (1 - self.XI) * third
        logs = np.log(np.abs(centred))
        return np.stack([_mean(logs * logs), _mean(np.sign(centred)), _mean(logs), _mean(samples)], axis=-1)

    def finish(self, gathered: Array) -> Array:
        square, eta, tau, mean = np.moveaxis(gathered, -1, 0)
        triples = self.count // 3
        nu = triples / (triples - 1) * (6 / np.pi**2 * (square - tau**2) - 1.5 * (1 - eta**2)) + 1
        return np.stack([np.maximum(nu, (1 + np.abs(eta)) ** 2 / 4), eta, tau, mean], axis=-1)


def _rotations(samples: Array, t: float) -> Array:
    phases = t * samples
    rotations = np.empty(samples.shape, np.result_type(samples, 1j))
    rotations.real, rotations.imag = np.cos(phases), np.sin(phases)
    return rotations


class Press(Summary):
    """S3: Press's moment estimates of α, β, γ and the S1 location."""

    def gather(self, samples: Array) -> Array:
        """The empirical characteristic function at 0.1, 0.2, 0.4 and 0.8."""
        rotations = _rotations(samples, 0.1)
        values = [_mean(rotations)]
        values += [_mean(np.multiply(rotations, rotations, out=rotations)) for _ in range(3)]
        return np.stack(values, axis=-1)

    def finish(self, gathered: Array) -> Array:
        t3, t1, t4, t2 = 0.1, 0.2, 0.4, 0.8
        at3, at1, at4, at2 = np.moveaxis(gathered.astype(complex), -1, 0)
        first, second = np.log(-np.log(np.abs(at1))), np.log(-np.log(np.abs(at2)))
        third, fourth = np.angle(at3) / t3, np.angle(at4) / t4
        alpha = (first - second) / np.log(t1 / t2)
        log_dispersion = (np.log(t1) * second - np.log(t2) * first) / np.log(t1 / t2)
        power3, power4 = t3 ** (alpha - 1), t4 ** (alpha - 1)
        beta = (fourth - third) / ((power4 - power3) * np.exp(log_dispersion) * np.tan(np.pi / 2 * alpha))
        delta = (power4 * third - power3 * fourth) / (power4 - power3)
        return np.stack([alpha, beta, np.exp(log_dispersion / alpha), delta], axis=-1)


class CharacteristicFunction(Summary):
    """S4: the real, then the imaginary parts of the empirical characteristic function at 0.5, 1, ..., 5."""

    def gather(self, samples: Array) -> Array:
        step = _rotations(samples, 0.5)
        powers = step.copy()
        values = [_mean(step), *(_mean(np.multiply(powers, step, out=powers)) for _ in range(9))]
        return np.stack(values, axis=-1)

    def finish(self, gathered: Array) -> Array:
        return np.concatenate([gathered.real, gathered.imag], axis=-1)


class Kolmogorov(Summary):
    """S5: the mean, 21 quantiles and the Kolmogorov-Smirnov distance from the observed sample."""

    def __init__(self, observed: Array) -> None:
        super().__init__(observed)
        self.hazen = Hazen.at([0.01, *np.arange(1, 20) / 20, 0.99], self.count)
        self.observed = np.sort(observed)

    def gather(self, samples: Array) -> Array:
        samples.sort()
        distances = np.empty(samples.shape[:-1], samples.dtype)
        for series, observed in enumerate(self.observed.astype(samples.dtype)):
            # Simulated values have no ties, so the largest gap lies just before or just after one of them.
            gaps = np.searchsorted(observed, samples[:, series], side="right") - np.arange(self.count)
            distances[:, series] = np.maximum(gaps.max(axis=1), 1 - gaps.min(axis=1)) / self.count
            distances[(samples[:, series] == observed).all(axis=1), series] = 0
        quantiles = self.hazen.quantiles(samples.take(self.hazen.ranks, axis=-1))
        return np.concatenate([_mean(samples)[..., None], quantiles, distances[..., None]], axis=-1)


SUMMARIES = {"S1": McCulloch, "S2": Zolotarev, "S3": Press, "S4": CharacteristicFunction, "S5": Kolmogorov}


@dataclass(frozen=True)
class PaperSummary:
    """Maps blocks of (m, d, n) samples to one row each. With projections it is S6: the mean, then their summaries."""

    univariate: Summary
    projections: Array | None

    @classmethod
    def named(cls, name: str, observed: Array, projections: Array | None = None) -> "PaperSummary":
        """`observed` is (d, n), and `projections` (τ, d)."""
        return cls(SUMMARIES[name](observed if projections is None else projections @ observed), projections)

    def __call__(self, sample_blocks: Iterable[Array]) -> Array:
        if self.projections is None:
            return self.univariate.finish(np.concatenate(list(map(self.univariate.gather, sample_blocks))))[:, 0]
        means, gathered = [], []
        for samples in sample_blocks:
            means.append(_mean(samples))
            projections = self.projections.astype(samples.dtype)
            for part in blocks(len(samples), len(projections) * samples.shape[2], 3 * BLOCK_ELEMENTS):
                gathered.append(self.univariate.gather(projections @ samples[part]))
        finished = self.univariate.finish(np.concatenate(gathered))
        return np.hstack([np.concatenate(means), finished.reshape(len(finished), -1)])
