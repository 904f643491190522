"""The report's sections of tables. Each `*_parts` function returns HTML fragments, or [] to omit its section."""

from math import isfinite

import numpy as np

from stablefit.analysis.check.record import Check
from stablefit.reporting.page.markup import bullets, element, folded, note, table
from stablefit.reporting.text.derived_table import derived_remarks, derived_tables
from stablefit.reporting.text.estimate_tables import estimate_remarks, estimate_tables, is_wide, model_table
from stablefit.reporting.text.wording import Table, rounded
from stablefit.store.results import Estimates
from stablefit.store.summary import Summary

# A table of more than `_LONG_TABLE` rows shows the first `_OPEN_ROWS`, and collapses the rest.
_LONG_TABLE = 32
_OPEN_ROWS = 12
_MISFIT_SHADE = -0.5
_LEAST_SHOWN_P = 1e-4


def estimate_parts(estimates: Estimates) -> list[str]:
    summary = estimates.summary
    first, *others = estimate_tables(estimates)
    tables = [*derived_tables(estimates), _with_study_columns(first, estimates), *others]
    parts = [part for cells in tables for part in _shortened(cells)]
    parts += [element("p", remark) for remark in (*derived_remarks(estimates), *estimate_remarks(estimates))]
    meanings = dict.fromkeys(parameter.meaning for parameter in estimates.model.parameters if parameter.meaning)
    if meanings:
        parts.append(note("; ".join(meanings) + "."))
    if summary.dimension > 1 and not is_wide(summary) and not summary.simulator:
        numbered = ", ".join(f"{number} is {name}" for number, name in enumerate(summary.columns, start=1))
        parts.append(note(f"Columns: {numbered}."))
    if summary.is_point_estimate:
        parts.append(note("This is a point estimate: its intervals come from standard errors, and it has no draws."))
    return parts


def choice_parts(summary: Summary) -> list[str]:
    if not summary.models:
        return []
    return [table(model_table(summary)), note("Everything else on this page is for the most probable model.")]


def check_parts(check: Check) -> list[str]:
    if not check.columns:
        return _summary_check_parts(check)
    series = [*check.columns, *check.combinations]
    law_tests = [[one.centre_p, one.tails_p, one.gaussian_centre_p, one.gaussian_tails_p] for one in series]
    header = ["series", "fitted: centre", "fitted: tails", "Gaussian: centre", "Gaussian: tails"]
    details = _p_table(header, [one.name for one in series], law_tests, check.threshold)
    if check.serial_threshold is not None:
        serial_tests = [[column.clustering_p, column.autocorrelation_p] for column in check.columns]
        header = ["column", "volatility clustering", "autocorrelation"]
        details += _p_table(header, [column.name for column in check.columns], serial_tests, check.serial_threshold)
    if check.equal_alphas_p is not None:
        own = [
            [
                column.name,
                rounded(column.own_alpha, column.own_alpha_sd),
                rounded(column.own_alpha_sd, column.own_alpha_sd),
            ]
            for column in check.columns
        ]
        details.append(table([["column", "its own alpha", "s.e."], *own]))
    if check.correlation_p is not None and check.serial_threshold is not None:
        header = ["series", "changing correlation"]
        details += _p_table(header, ["all columns"], [[check.correlation_p]], check.serial_threshold)
    misfits = [bullets(check.misfits)] if check.misfits else []
    others = [sentence for sentence in check.verdict if sentence not in check.misfits]
    return [*misfits, element("p", " ".join(others)), folded("The tests behind this", details)]


def _summary_check_parts(check: Check) -> list[str]:
    """The check of a user's simulator. Statistics are numbered in the order that the summary function returns them."""
    verdict = element("p", " ".join(check.verdict))
    if not check.statistics:
        return [verdict]
    rows = [
        [str(number), *map(rounded, (one.observed, one.lower, one.upper)), _p_value(one.p)]
        for number, one in enumerate(check.statistics, start=1)
    ]
    shades = np.zeros((len(rows), 4))
    shades[[one.p < check.threshold for one in check.statistics]] = _MISFIT_SHADE
    details = [
        table([["statistic", "in the data", "simulations: 2.5%", "97.5%", "p"], *rows], shades),
        note(f"Each p-value allows for the number of statistics. One below {check.threshold:g} is shaded."),
    ]
    return [verdict, folded("The statistics behind this", details)]


def _with_study_columns(cells: Table, estimates: Estimates) -> Table:
    """Add columns for the standard deviation between replicates and for the true values, where these exist."""
    rows = [estimates.mmse[name] for name, *_ in cells[1:]]
    columns = []
    if not estimates.summary.is_point_estimate and any(isfinite(row.mc_sd) for row in rows):
        columns.append(["replicate sd", *(rounded(row.mc_sd, row.mc_sd) for row in rows)])
    if any(isfinite(row.truth) for row in rows):
        columns.append(["truth", *(rounded(row.truth) for row in rows)])
    return [[*row, *added] for row, *added in zip(cells, *columns, strict=True)]


def _shortened(cells: Table) -> list[str]:
    header, *rows = cells
    if len(rows) <= _LONG_TABLE:
        return [table(cells)]
    rest = folded(f"{len(rows) - _OPEN_ROWS} more {header[0]}s", [table([header, *rows[_OPEN_ROWS:]])])
    return [table([header, *rows[:_OPEN_ROWS]]), rest]


def _p_table(header: list[str], names: list[str], tests: list[list[float | None]], threshold: float) -> list[str]:
    values = np.array(tests, dtype=float)
    rows = [[name, *map(_p_value, row)] for name, row in zip(names, values, strict=True)]
    return [
        table([header, *rows], _MISFIT_SHADE * (values < threshold)),
        note(f"A p-value below {threshold:.2g} is a misfit, and is shaded."),
    ]


def _p_value(value: float) -> str:
    if np.isnan(value):
        return "-"
    return f"<{_LEAST_SHOWN_P:g}" if value < _LEAST_SHOWN_P else f"{value:#.2g}"
