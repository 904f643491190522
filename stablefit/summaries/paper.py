"""The paper's summaries S1 to S6. Samples lie along the last axis, and may be sorted in place."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.summaries.quantiles import sorted_quantiles

Summary = Callable[[Array], Array]

_ZOLOTAREV_XI = 0.25
_PRESS_POINTS = (0.2, 0.8, 0.1, 0.4)
_ECF_STEP, _ECF_POINTS = 0.5, 10
_S5_LEVELS = (0.01, *(step / 20 for step in range(1, 20)), 0.99)


def _mean(samples: Array) -> Array:
    """As a matrix product, which is several times faster than a reduction over short rows."""
    count = samples.shape[-1]
    return (samples.reshape(-1, count) @ np.full(count, 1 / count, samples.dtype)).reshape(samples.shape[:-1])


def mcculloch_summary(samples: Array) -> Array:
    """S1: McCulloch's two quantile ratios, the interquartile range and the mean."""
    samples.sort()
    low, lower, median, upper, high = sorted_quantiles(samples, (0.05, 0.25, 0.5, 0.75, 0.95))
    inner, outer = upper - lower, high - low
    return np.stack([outer / inner, (high + low - 2 * median) / outer, inner, _mean(samples)], axis=-1)


def zolotarev_summary(samples: Array) -> Array:
    """S2: Zolotarev's ν, η and τ from the logarithmic moments of centred triples, and the mean."""
    count = samples.shape[-1] // 3
    first, second, third = (samples[..., start : 3 * count : 3] for start in range(3))
    centred = first - _ZOLOTAREV_XI * second - (1 - _ZOLOTAREV_XI) * third
    logs = np.log(np.abs(centred))
    eta, tau = _mean(np.sign(centred)), _mean(logs)
    variance = _mean(np.square(logs - tau[..., None]))
    nu = count / (count - 1) * (6 / np.pi**2 * variance - 1.5 * (1 - eta**2)) + 1
    return np.stack([np.maximum(nu, (1 + np.abs(eta)) ** 2 / 4), eta, tau, _mean(samples)], axis=-1)


def _ecf(samples: Array, t: float) -> Array:
    phases = t * samples
    return _mean(np.cos(phases)).astype(float) + 1j * _mean(np.sin(phases))


def press_summary(samples: Array) -> Array:
    """S3: Press's moment estimates of α, β, γ and the S1 location."""
    t1, t2, t3, t4 = _PRESS_POINTS
    first, second = (np.log(-np.log(np.abs(_ecf(samples, t)))) for t in (t1, t2))
    third, fourth = (np.angle(_ecf(samples, t)) / t for t in (t3, t4))
    alpha = (first - second) / np.log(t1 / t2)
    log_dispersion = (np.log(t1) * second - np.log(t2) * first) / np.log(t1 / t2)
    power3, power4 = t3 ** (alpha - 1), t4 ** (alpha - 1)
    beta = (fourth - third) / ((power4 - power3) * np.exp(log_dispersion) * np.tan(np.pi / 2 * alpha))
    delta = (power4 * third - power3 * fourth) / (power4 - power3)
    return np.stack([alpha, beta, np.exp(log_dispersion / alpha), delta], axis=-1)


def ecf_summary(samples: Array) -> Array:
    """S4: the real, then the imaginary parts of the empirical characteristic function at 0.5, 1, ..., 5."""
    phases = _ECF_STEP * samples
    step = np.cos(phases) + 1j * np.sin(phases)
    powers, values = step.copy(), []
    for _ in range(_ECF_POINTS):
        values.append(_mean(powers))
        powers *= step
    ecf = np.stack(values, axis=-1)
    return np.concatenate([ecf.real, ecf.imag], axis=-1)


@dataclass(frozen=True)
class KolmogorovSummary:
    """S5: the mean, 21 quantiles and the Kolmogorov-Smirnov distance from the observed sample."""

    observed: Array
    """Sorted, with one row for each row of a sample."""

    def __call__(self, samples: Array) -> Array:
        samples.sort()
        count = samples.shape[-1]
        distances = np.empty(samples.shape[:-1])
        for row, observed in enumerate(self.observed.astype(samples.dtype)):
            # Simulated values have no ties, so the largest gap lies just before or just after one of them.
            gaps = np.searchsorted(observed, samples[:, row], side="right") - np.arange(count)
            distances[:, row] = np.maximum(gaps.max(axis=1), 1 - gaps.min(axis=1)) / count
            distances[(samples[:, row] == observed).all(axis=1), row] = 0
        return np.stack([_mean(samples), *sorted_quantiles(samples, _S5_LEVELS), distances], axis=-1)


_PLAIN: dict[str, Summary] = {"S1": mcculloch_summary, "S2": zolotarev_summary, "S3": press_summary, "S4": ecf_summary}


@dataclass(frozen=True)
class PaperSummary:
    """Maps (m, d, n) samples to (m, s) summaries. With projections it is S6: the mean, then each one's summary."""

    univariate: Summary
    projections: Array | None

    @classmethod
    def named(cls, name: str, observed: Array, projections: Array | None = None) -> "PaperSummary":
        """`observed` is (d, n), and `projections` (τ, d)."""
        if name != "S5":
            return cls(_PLAIN[name], projections)
        return cls(KolmogorovSummary(np.sort(observed if projections is None else projections @ observed)), projections)

    def __call__(self, samples: Array) -> Array:
        if self.projections is None:
            return self.univariate(samples)[:, 0]
        projected = self.univariate(self.projections.astype(samples.dtype) @ samples)
        return np.concatenate([_mean(samples), projected.reshape(len(samples), -1)], axis=1)
