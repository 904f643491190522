"""Why a sampler stopped, in plain words. A results folder holds each method's own term, which is kept as it is."""

from stablefit.samplers import stopping
from stablefit.store.summary import Summary

# Any other term reads well as it is.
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
