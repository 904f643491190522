"""Warnings for saved fits that a fault in an earlier version may have affected. The folder itself is not changed."""

from collections.abc import Iterator, Mapping
from typing import Any

from stablefit.data.observations import Observations
from stablefit.store.spoilt_data import data_faults
from stablefit.store.summary import Summary

_VERSIONS_WITH_FAULTS = ("0.1.0", "0.2.0")

# In 0.1.0 the bias of method ecf grew with the number of columns, and exceeded one sd from about this many.
_BIASED_FROM_COLUMNS = 5
# In 0.1.0 method exact could miss a tail of β's posterior, if α's upper limit and |β|'s mean exceeded these values.
_NEARLY_NORMAL = 1.8
_CLEARLY_SKEWED = 0.5
# What version 0.2 saved when the user had not set α's prior.
_DEFAULT_ALPHA_PRIOR = {"uniform": [0.3, 2.0]}


def may_need_corrections(summary: Summary) -> bool:
    return _version(summary) in _VERSIONS_WITH_FAULTS


def corrections(summary: Summary, data: Observations | None, config: Mapping[str, Any]) -> tuple[str, ...]:
    """A warning for each fault that may have spoilt a fit by one of the earlier versions."""
    faults = [*_method_faults(summary), *_bayes_factor_faults(summary, config)]
    if data is not None:
        faults += data_faults(summary, data)
    made = f"stablefit {_version(summary)} made this fit, and"
    return tuple(f"{made} {fault}. Fit it again from the original data, with --force." for fault in faults)


def _version(summary: Summary) -> str:
    return summary.versions.get("stablefit", "")


def _method_faults(summary: Summary) -> Iterator[str]:
    affects, description = _METHOD_FAULTS.get((_version(summary), summary.method), (None, ""))
    if affects and affects(summary):
        yield f"its method {summary.method} {description}"


def _has_many_columns(summary: Summary) -> bool:
    return summary.dimension >= _BIASED_FROM_COLUMNS


def _is_skewed_and_nearly_normal(summary: Summary) -> bool:
    if summary.dimension > 1:
        return False
    alpha, beta, _, _ = summary.parameters.values()
    return (alpha.upper or 0) > _NEARLY_NORMAL and abs(beta.mean or 0) > _CLEARLY_SKEWED and bool(beta.sd)


# By the version and the method: which fits were affected, and how.
_METHOD_FAULTS = {
    ("0.1.0", "ecf"): (_has_many_columns, "put alpha too low for this many columns"),
    ("0.1.0", "exact"): (_is_skewed_and_nearly_normal, "could make beta's interval too narrow for such data"),
}


def _bayes_factor_faults(summary: Summary, config: Mapping[str, Any]) -> Iterator[str]:
    if summary.tail_evidence is None:
        return
    priors = config.get("model", {}).get("priors", {})
    if priors.get("alpha", _DEFAULT_ALPHA_PRIOR) != _DEFAULT_ALPHA_PRIOR:
        yield "its Bayes factor held the stable rival to the tempered law's prior on alpha, which can favour tempering"
    if priors.get("skew") == {"fixed": 0}:
        yield "its Bayes factor compared symmetric tempered tails with a stable rival that was free to be skewed"
