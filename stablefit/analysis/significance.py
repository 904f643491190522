"""Tail probabilities for tests. SciPy's take longer to import than a small fit takes to run."""

from math import erfc, exp, lgamma, log, sqrt


def normal_tail(score: float) -> float:
    """P(Z > score)."""
    return erfc(score / sqrt(2)) / 2


def two_sided_p(score: float) -> float:
    return 2 * normal_tail(abs(score))


def chi_squared_tail(statistic: float, degrees: int) -> float:
    """P(χ² > statistic), for one degree of freedom or an even number."""
    if statistic <= 0:
        return 1.0
    if degrees == 1:
        return two_sided_p(sqrt(statistic))
    half = statistic / 2
    poisson_terms = (exp(k * log(half) - half - lgamma(k + 1)) for k in range(degrees // 2))
    return min(sum(poisson_terms), 1.0)
