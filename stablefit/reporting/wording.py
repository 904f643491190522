"""A summary in words and cells, which the terminal, a notebook and the report all show."""

from math import floor, isfinite, log10

from stablefit.methods.table import method_named
from stablefit.models.families import model_name
from stablefit.store.results import Estimates
from stablefit.store.summary import Summary

Table = list[list[str]]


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


def parameter_table(summary: Summary) -> Table:
    point = summary.is_point_estimate
    table = [["parameter", "estimate" if point else "mean", "s.e." if point else "sd", "2.5%", "97.5%"]]
    for name, figures in summary.parameters.items():
        table.append(
            [name, *(rounded(value, figures.sd) for value in (figures.mean, figures.sd, figures.lower, figures.upper))]
        )
    return table


def mmse_table(estimates: Estimates) -> Table:
    table = [["parameter", "truth", "MMSE", "replicate sd", "posterior sd"]]
    for name, row in estimates.mmse.items():
        spreads = (rounded(sd, sd) for sd in (row.mc_sd, row.posterior_sd))
        table.append([name, rounded(row.truth), rounded(row.mean, row.posterior_sd), *spreads])
    return table


def model_table(summary: Summary) -> Table:
    table = [["model", "probability", "Monte Carlo error"]]
    for model in sorted(summary.models, key=lambda model: -model.probability):
        error = "ruled out" if model.log_evidence is None else f"{model.probability_error:.3f}"
        table.append([model_name(model.family, model.masses), f"{model.probability:.3f}", error])
    return table
