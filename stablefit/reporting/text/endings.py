"""Plain wording for why a sampler stopped. Results folders keep the samplers' own terms, unchanged."""

from stablefit.samplers import stopping
from stablefit.store.summary import Summary

# Terms that are not listed here are shown as they are.
_PLAIN_WORDS = {
    stopping.ESS_COLLAPSED: "ε fell as far as the particles could follow",
    stopping.SCHEDULE_ENDED: "ε fell to its final value",
    stopping.NEVER_SETTLED: "too few particles ever matched the data",
    stopping.SIMULATIONS_SPENT: "sampler.max_simulations ran out",
    stopping.TIME_SPENT: "sampler.max_seconds ran out",
}


def ending(summary: Summary) -> str:
    """Such as "Converged: ε fell to its final value"."""
    diagnostics = summary.diagnostics
    return f"{'Converged' if diagnostics.converged else 'NOT converged'}: {plain_stop(diagnostics.stop)}"


def plain_stop(stop: str) -> str:
    return _PLAIN_WORDS.get(stop, stop)
