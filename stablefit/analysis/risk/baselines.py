"""The two plain estimates that a fit is set beside: a Gaussian law, and the sample itself."""

from dataclasses import dataclass
from math import sqrt
from statistics import NormalDist

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.univariate.stable_batch import StableLaws


@dataclass(frozen=True)
class Gaussian:
    mean: float
    sd: float

    @classmethod
    def of(cls, values: Array) -> "Gaussian":
        """With the sample's mean and variance. The values are first divided by the largest, so no square overflows."""
        unit = max(-values.min(), values.max()) or 1.0
        scaled = values / unit
        mean = scaled.mean()
        scaled -= mean
        variance = scaled @ scaled / max(len(values) - 1, 1)
        return cls(float(unit * mean), float(unit * np.sqrt(variance)))

    @property
    def laws(self) -> StableLaws:
        """The same law as a stable one with α = 2, in a batch of one."""
        return StableLaws(np.array([[2.0, 0.0, self.sd / sqrt(2), self.mean]]))

    def summed(self, horizon: int) -> "Gaussian":
        return Gaussian(horizon * self.mean, sqrt(horizon) * self.sd)

    def logpdf(self, x: Array) -> Array:
        return -(((x - self.mean) / self.sd) ** 2) / 2 - np.log(self.sd * sqrt(2 * np.pi))

    def risk(self, level: float) -> tuple[float, float]:
        """The value at risk and the expected shortfall."""
        z = NormalDist().inv_cdf(level)
        return self.sd * z - self.mean, self.sd * NormalDist().pdf(z) / (1 - level) - self.mean


def moments_p(values: Array) -> float:
    """A cautious p-value for a Gaussian's skewness and kurtosis, by Jarque and Bera's test.

    For a few hundred values the usual χ² p-value is far too small, so this returns its square root.
    """
    normal = Gaussian.of(values)
    if not normal.sd > 0:
        return 1.0
    scores = values / normal.sd - normal.mean / normal.sd
    squares = scores * scores
    skewness = np.mean(squares * scores)
    excess = np.mean(squares * squares) - 3
    statistic = len(values) * (skewness**2 / 6 + excess**2 / 24)
    return float(np.exp(-statistic / 4))


def tail_count(n: int, level: float) -> float:
    """How many of n observations lie beyond the value at risk. Rounding makes 1,000 × (1 - 0.99) exactly 10."""
    return round(n * (1 - level), 6)


def empirical_risk(returns: Array, level: float) -> tuple[float, float] | None:
    """The sample's value at risk and expected shortfall, or None if its tail is empty.

    If the tail holds 2.5 losses, say, the shortfall is the mean of the worst two and half of the third.
    """
    in_tail = tail_count(len(returns), level)
    if in_tail < 1:
        return None
    losses = -np.sort(returns)
    edge = float(losses[int(in_tail)])
    excesses = losses[: int(in_tail)] - edge
    return edge, edge + float(excesses.sum()) / in_tail
