"""A summary in words and cells, which the terminal, a notebook and the report all show."""

from math import floor, isfinite, log10

from stablefit.data.raw_table import shorten
from stablefit.methods.table import method_named
from stablefit.models.families import model_name
from stablefit.store.results import Estimates
from stablefit.store.summary import Summary

Table = list[list[str]]

# More names than this would not fit a title.
_MOST_TITLE_COLUMNS = 3


def rounded(value: float | None, error: float | None = None) -> str:
    """To the place of the error's second digit, or to four digits if there is no error."""
    if value is None or not isfinite(value):
        return "-"
    if not error or not isfinite(error):
        return f"{value:.4g}"
    places = 1 - floor(log10(error))
    if -6 <= places <= 7:
        return f"{round(value, places) + 0.0:.{max(places, 0)}f}"
    return f"{value:.{min(max(places + floor(log10(abs(value) or error)), 1), 15)}e}"


def aligned(table: Table) -> str:
    """Plain text, with the first column flush left and the others flush right."""
    first, *others = (max(map(len, column)) for column in zip(*table, strict=True))
    return "\n".join("  ".join([row[0].ljust(first), *map(str.rjust, row[1:], others)]) for row in table)


def subject(summary: Summary) -> str:
    """A run has a name of its own. A fit is known by its columns."""
    if summary.name != "fit":
        return summary.name
    if summary.dimension > _MOST_TITLE_COLUMNS:
        return f"{summary.dimension} columns"
    return ", ".join(map(shorten, summary.columns))


def headline(summary: Summary) -> list[str]:
    diagnostics, method = summary.diagnostics, summary.method
    figures = [
        f"ESS {diagnostics.ess:,.0f}" if diagnostics.ess else "",
        f"R-hat {diagnostics.rhat:.3f}" if diagnostics.rhat else "",
        f"ε = {diagnostics.epsilon:.3g}" if diagnostics.epsilon else "",
        f"{diagnostics.simulations:,} simulations" if diagnostics.simulations else "",
    ]
    return [
        f"Stable law ({model_name(summary.family, summary.masses)}) for {', '.join(summary.columns)}; "
        f"n = {summary.n:,}; parameterization {summary.parameterization}",
        f"Method: {method} ({method_named(method).description})",
        f"{'Converged' if diagnostics.converged else 'NOT converged'}: "
        + "; ".join(filter(None, [diagnostics.stop, *figures])),
    ]


def mmse_table(estimates: Estimates) -> Table:
    table = [["parameter", "truth", "MMSE", "replicate sd", "posterior sd"]]
    for name, row in estimates.mmse.items():
        spreads = (rounded(sd, sd) for sd in (row.mc_sd, row.posterior_sd))
        table.append([name, rounded(row.truth), rounded(row.mean, row.posterior_sd), *spreads])
    return table
