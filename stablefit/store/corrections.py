"""Faults of earlier versions that a saved fit may still carry. Its folder stays as it is, but its reader is told."""

from collections.abc import Callable
from dataclasses import dataclass

from stablefit.store.summary import Summary

# The bias of ecf grew with the columns, and passed one sd at about this many.
_BIASED_FROM_COLUMNS = 5
# The missed tail mattered where the interval of α came this near 2, with a skewness that seemed this clear.
_NEARLY_NORMAL = 1.8
_CLEARLY_SKEWED = 0.5


@dataclass(frozen=True)
class _Fault:
    description: str
    affects: Callable[[Summary], bool]


def _is_skewed_and_nearly_normal(summary: Summary) -> bool:
    if summary.dimension > 1:
        return False
    alpha, beta, _, _ = summary.parameters.values()
    return (alpha.upper or 0) > _NEARLY_NORMAL and abs(beta.mean or 0) > _CLEARLY_SKEWED and bool(beta.sd)


# By the version and the method.
_FAULTS = {
    ("0.1.0", "ecf"): _Fault(
        "put alpha too low for this many columns", lambda summary: summary.dimension >= _BIASED_FROM_COLUMNS
    ),
    ("0.1.0", "exact"): _Fault("could make beta's interval too narrow for such data", _is_skewed_and_nearly_normal),
}


def with_corrections(summary: Summary) -> list[str]:
    """The fit's warnings, after any that its version did not know to give."""
    version = summary.versions.get("stablefit", "")
    fault = _FAULTS.get((version, summary.method))
    if fault is None or not fault.affects(summary):
        return summary.warnings
    correction = f"stablefit {version} made this fit, and its method {summary.method} {fault.description}."
    return [f"{correction} Fit it again, with --force.", *summary.warnings]
