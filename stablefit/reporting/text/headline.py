"""The first lines about a fit: its model, its method and how it ended."""

from collections.abc import Iterator
from dataclasses import replace

from stablefit.methods.table import method_named
from stablefit.models.families import model_name
from stablefit.reporting.text.endings import ending
from stablefit.reporting.text.risk_statement import model_parts
from stablefit.store.summary import Summary, TailWeighing

# More names than this would not fit a line.
_MOST_NAMED_COLUMNS = 6
# The grades of Kass and Raftery (1995), keyed by the smallest log Bayes factor (natural logarithm) for each.
_GRADES = {5.0: "very strong", 3.0: "strong", 1.0: "some"}
# Before grading, the size of the log Bayes factor is reduced by this many Monte Carlo standard errors.
_ERRORS_ALLOWED = 2


def headline(summary: Summary) -> list[str]:
    return [_model_line(summary), _method_line(summary), _ending_line(summary), *_tail_lines(summary.tail_evidence)]


def _model_line(summary: Summary) -> str:
    is_few = summary.dimension <= _MOST_NAMED_COLUMNS
    columns = ", ".join(summary.columns) if is_few else f"{summary.dimension} columns"
    if summary.simulator:
        return f"Simulator {summary.simulator}() for {columns}; n = {summary.n:,}"
    parts = model_parts(replace(summary.spec, tails="stable"))
    features = f" with {', '.join(parts)}" if parts else ""
    innovations = summary.spec.innovations
    location = f"; parameterization {summary.parameterization}" if innovations.has_parameterizations else ""
    law = innovations.noun[0].upper() + innovations.noun[1:]
    family = model_name(summary.family, summary.masses)
    return f"{law} ({family}){features} for {columns}; n = {summary.fitted_rows or summary.n:,}{location}"


def _method_line(summary: Summary) -> str:
    name = " ".join([summary.method, getattr(summary.diagnostics, "function", "")]).strip()
    line = f"Method: {name} ({method_named(summary.method).description})"
    if summary.spec.in_two_steps:
        return f"{line}, in two steps: each column's volatility by maximum likelihood, then the residuals' joint law"
    if summary.dimension > 1 and summary.spec.has_volatility:
        return f"{line} of the factor and of the residuals' tails, given point estimates of the rest"
    return line


def _ending_line(summary: Summary) -> str:
    diagnostics = summary.diagnostics
    parts = [ending(summary)]
    if diagnostics.ess:
        parts.append(f"ESS {diagnostics.ess:,.0f}")
    if diagnostics.rhat:
        parts.append(f"R-hat {diagnostics.rhat:.3f}")
    if diagnostics.epsilon:
        parts.append(f"ε = {diagnostics.epsilon:.3g}")
    if diagnostics.simulations:
        parts.append(f"{diagnostics.simulations:,} simulations")
    return "; ".join(parts)


def _tail_lines(evidence: TailWeighing | None) -> Iterator[str]:
    if evidence is None:
        return
    if evidence.log_bayes_factor is None or evidence.error is None:
        yield "Tails: tempered ones could not be weighed against stable ones"
        return
    sure = abs(evidence.log_bayes_factor) - _ERRORS_ALLOWED * evidence.error
    grade = next((grade for least, grade in _GRADES.items() if sure >= least), None)
    sides = "tempered over stable" if evidence.log_bayes_factor > 0 else "stable over tempered"
    finding = f"{grade} evidence for {sides}" if grade else "the data cannot tell tempered from stable"
    yield f"Tails: {finding} (log Bayes factor {evidence.log_bayes_factor:.2f} ± {evidence.error:.2f})"
    if evidence.rival:
        yield f"The stable rival had {evidence.rival}"
