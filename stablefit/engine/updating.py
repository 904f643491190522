"""Extends a fit's data with newer rows, so that forecasts start from the latest one. The posterior is not refitted."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from stablefit.analysis.check.newer_rows import newer_row_warnings
from stablefit.data.newer.extending import extended
from stablefit.data.newer.reading import read_newer
from stablefit.data.saved_copy import hash_of
from stablefit.data.table.read_options import NONE, ReadOptions
from stablefit.errors import InputError
from stablefit.store.results import Results
from stablefit.store.summary import Summary

_HASH_DIGITS = 8


def updated(results: Results, sources: Sequence[Any], rules: Mapping[str, Any]) -> Results:
    """The results with newer rows appended. `rules` are `ReadOptions` that override those saved with the fit."""
    if not results.model.has_residual_laws:
        raise InputError(f"{results.model.spec.description} cannot be rolled on through newer rows; fit them all again")
    source = results.summary
    rules = {**source.data.reading, **rules}
    newer = read_newer(sources, results.observations, rules)
    observations = extended(results.observations, newer, keep_repeats=NONE in ReadOptions(**rules).missing)
    residuals = results.model.column_residuals(results.draws.rows, results.draws.weights, observations)
    warnings = [*newer_row_warnings(residuals.values, observations), *observations.warnings]

    data_hash = hash_of(observations.values, observations.regressors)
    changes: dict[str, Any] = {"update_warnings": warnings}
    if observations.fitted_rows:
        changes |= {
            "n": len(observations.values),
            "fitted_rows": observations.fitted_rows,
            "data": {
                **source.data.as_dict(),
                "note": observations.note,
                "sha256": data_hash,
                "last_levels": observations.last_levels,
                "uncleaned": observations.uncleaned and observations.uncleaned.as_dict(),
            },
            "identity": f"{source.identity.partition('+')[0]}+{data_hash[:_HASH_DIGITS]}",
        }
    changes["warnings"] = [*warnings, *(text for text in source.warnings if text not in source.update_warnings)]
    summary = Summary.of(**source.as_dict() | changes)
    return replace(results, estimates=replace(results.estimates, summary=summary), observations=observations)
