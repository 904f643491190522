"""Tail probabilities for significance tests. Importing `scipy.stats` would take longer than a small fit does."""

from math import erfc, exp, inf, lgamma, log, log1p, sqrt


def normal_tail(score: float) -> float:
    """P(Z > score)."""
    return erfc(score / sqrt(2)) / 2


def two_sided_p(score: float) -> float:
    return 2 * normal_tail(abs(score))


def chi_squared_tail(statistic: float, degrees: int) -> float:
    """P(χ² > statistic), by Abramowitz and Stegun's formulas 26.4.4 and 26.4.5.

    With h = statistic / 2, the tail is the sum of hᵃ e⁻ʰ / Γ(a + 1) over a = degrees/2 - 1, degrees/2 - 2, ... down to
    0 or 1/2. For odd degrees, the tail for one degree of freedom is added.
    """
    if statistic <= 0:
        return 1.0
    if statistic == inf:
        return 0.0
    pairs, is_odd = divmod(degrees, 2)
    half = statistic / 2
    first = two_sided_p(sqrt(statistic)) if is_odd else 0.0
    powers = (pair + is_odd / 2 for pair in range(pairs))
    return min(first + sum(exp(power * log(half) - half - lgamma(power + 1)) for power in powers), 1.0)


def binomial_p(count: int, trials: int, probability: float) -> float:
    """The exact two-sided p-value of a binomial count: twice its smaller tail."""

    def chance(k: int) -> float:
        ways = lgamma(trials + 1) - lgamma(k + 1) - lgamma(trials - k + 1)
        return exp(ways + k * log(probability) + (trials - k) * log1p(-probability))

    tail = range(count + 1) if count < trials * probability else range(count, trials + 1)
    return min(2 * sum(map(chance, tail)), 1.0)
