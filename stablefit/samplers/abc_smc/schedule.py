"""How the tolerance ε falls: by the paper's fixed list, or adaptively.

The adaptive rule is that of Del Moral, Doucet and Jasra (2012). It finds by bisection the ε at which reweighting the
population keeps a set share of its effective sample size (ESS).
"""

import numpy as np

from stablefit.samplers.abc_smc.population import Population

# Each halves the bracket on log ε, so this many leave a millionth of it.
_BISECTIONS = 20
# At this many times this quantile of the distances the kernel is all but flat, which bounds the search from above.
_FLAT_MULTIPLE = 10
_FLAT_QUANTILE = 0.9
# The paper's tolerances, in hundredths so that each is exact.
_PAPER_RUNS = (
    range(100_000, 10_000, -10_000),
    range(10_000, 1_000, -100),
    range(1_000, 500, -50),
    range(500, 300, -5),
    range(300, 0, -1),
)


def paper_schedule() -> tuple[float, ...]:
    """The 449 steps of the paper's Appendix A, which end at 0.01 since the kernel needs ε > 0."""
    return tuple(hundredths / 100 for run in _PAPER_RUNS for hundredths in run)


def adaptive_epsilon(population: Population, final: float, kept: float) -> float:
    """The smallest tolerance, down to `final`, at which reweighting keeps the share `kept` of the ESS."""
    wanted = kept * population.ess
    if population.tightened(final).ess >= wanted:
        return final
    finite = population.distances[np.isfinite(population.distances)]
    flat_epsilon = _FLAT_MULTIPLE * float(np.sqrt(np.quantile(finite, _FLAT_QUANTILE)))
    high = min(population.epsilon, flat_epsilon)
    low = final
    for _ in range(_BISECTIONS):
        middle = float(np.sqrt(low * high))
        if population.tightened(middle).ess >= wanted:
            high = middle
        else:
            low = middle
    return low
