"""How the tolerance ε falls."""

import numpy as np

from stablefit.samplers.population import Population

_BISECTIONS = 20


def paper_schedule() -> tuple[float, ...]:
    """The 449 steps of the paper's Appendix A, which end at 0.01 since the kernel needs ε > 0."""
    hundredths = [(100_000, 10_000, -10_000), (10_000, 1_000, -100), (1_000, 500, -50), (500, 300, -5), (300, 0, -1)]
    return tuple(value / 100 for run in hundredths for value in range(*run))


def adaptive_epsilon(population: Population, final: float, kept: float) -> float:
    """The smallest tolerance, down to `final`, at which reweighting keeps the share `kept` of the ESS."""
    wanted = kept * population.ess
    if population.tightened(final).ess >= wanted:
        return final
    finite = population.distances[np.isfinite(population.distances)]
    high = min(population.epsilon, 10 * float(np.sqrt(np.quantile(finite, 0.9))))
    low = final
    for _ in range(_BISECTIONS):
        middle = float(np.sqrt(low * high))
        low, high = (low, middle) if population.tightened(middle).ess >= wanted else (middle, high)
    return low
