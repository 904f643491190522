"""Why a sampler stopped, in plain words. A results folder holds each method's own term, which is kept as it is."""

from stablefit.store.summary import Summary

# Any other term reads well as it is.
_PLAIN_WORDS = {
    "effective sample size collapsed": "ε fell as far as the particles could follow",
    "final tolerance reached": "ε fell to its final value",
    "the effective sample size never settled": "too few particles ever matched the data",
    "simulation budget spent": "sampler.max_simulations ran out",
    "time budget spent": "sampler.max_seconds ran out",
}


def ending(summary: Summary) -> str:
    """Such as "Converged: ε fell to its final value"."""
    diagnostics = summary.diagnostics
    return f"{'Converged' if diagnostics.converged else 'NOT converged'}: {plain_stop(diagnostics.stop)}"


def plain_stop(stop: str) -> str:
    return _PLAIN_WORDS.get(stop, stop)
