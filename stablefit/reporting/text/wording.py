"""Rounding, plain-text tables and titles, shared by the terminal, notebooks and the report."""

from math import floor, isfinite, log10

from stablefit.data.table.raw_table import shorten
from stablefit.store.summary import Summary

Table = list[list[str]]

# More names than this would not fit a title.
_MOST_TITLE_COLUMNS = 3


def rounded(value: float | None, error: float | None = None) -> str:
    """Round to the decimal place of the error's second significant digit. With no error, keep four digits."""
    if value is None or not isfinite(value):
        return "-"
    if not error or not isfinite(error):
        return f"{value:.4g}"
    decimals = 1 - floor(log10(error))
    if -6 <= decimals <= 7:
        return f"{round(value, decimals) + 0.0:.{max(decimals, 0)}f}"
    return f"{value:.{min(max(decimals + floor(log10(abs(value) or error)), 1), 15)}e}"


def aligned(table: Table) -> str:
    """Plain text, with the first column flush left and the others flush right."""
    first, *others = (max(map(len, column)) for column in zip(*table, strict=True))
    return "\n".join("  ".join([row[0].ljust(first), *map(str.rjust, row[1:], others)]) for row in table)


def title(summary: Summary) -> str:
    kind = "Simulator" if summary.simulator else summary.tails.capitalize()
    return f"{kind} fit: {subject(summary)}"


def subject(summary: Summary) -> str:
    """What a title calls the results: a run's name, or for `fit` the names or the number of the columns."""
    if summary.name != "fit":
        return summary.name
    if summary.dimension > _MOST_TITLE_COLUMNS:
        return f"{summary.dimension} columns"
    return ", ".join(map(shorten, summary.columns))
