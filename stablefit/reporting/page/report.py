"""report.html: everything about a fit or a run, on one page that needs no network and no scripts."""

from pathlib import Path

import numpy as np

from stablefit.errors import InputError
from stablefit.reporting.page import figure_sections, table_sections
from stablefit.reporting.page.markup import bullets, container, document, element
from stablefit.reporting.plots.fitted import Fitted
from stablefit.reporting.text.fit_statement import FitStatement
from stablefit.reporting.text.wording import title
from stablefit.store.results import Results
from stablefit.store.summary import Summary
from stablefit.store.writing import write_file


def write_report(results: Results, path: Path) -> Path:
    page = report_page(results)
    try:
        write_file(path, page.encode(errors="replace"))
    except InputError:
        # The original message suggests --out, which the `report` command does not have.
        raise InputError(f"cannot write {path}; choose, or copy the results to, a place where it can be") from None
    return path


def report_page(results: Results) -> str:
    summary = results.summary
    statement = FitStatement(results.estimates)
    # A poor posterior can cause overflow anywhere. That is harmless, since Matplotlib skips values that are not finite.
    with np.errstate(all="ignore"):
        fitted = Fitted.of(results)
        sections = {
            "Warnings": [bullets(statement.warnings, "doubt")] if statement.warnings else [],
            "Check": table_sections.check_parts(summary.check),
            "Estimates": table_sections.estimate_parts(results.estimates),
            "Models": table_sections.choice_parts(summary),
            **(_law_sections(fitted) if results.model.has_residual_laws else {}),
            "Posterior": figure_sections.posterior_parts(fitted),
            "Traces": figure_sections.trace_parts(results),
        }
    versions = ", ".join(f"{name} {version}" for name, version in summary.versions.items())
    footer = f"Seed {summary.seed}. Fitted with {versions}. SHA-256 of the data: {summary.data.sha256}."
    return document(title(summary), _heading(statement), sections, footer)


def _law_sections(fitted: Fitted) -> dict[str, list[str]]:
    return {
        "In time": figure_sections.series_parts(fitted),
        "Data against fit": figure_sections.law_parts(fitted),
        "Dependence": figure_sections.dependence_parts(fitted),
    }


def _heading(statement: FitStatement) -> list[str]:
    summary = statement.estimates.summary
    lines = [*statement.heading, f"Data: {summary.data.note.removeprefix('the data: ')}"]
    if summary.projection:
        lines.append("This is a projection of another fit, whose method, data note and warnings it keeps.")
    badges = [("Converged", "good") if summary.diagnostics.converged else ("Not converged", "bad"), _checked(summary)]
    if count := len(statement.warnings):
        badges.append((f"{count} warning{'s' * (count > 1)}", "doubt"))
    shown = container("div", (element("span", text, kind) for text, kind in badges), "badges")
    return [*(element("p", line) for line in lines), shown]


def _checked(summary: Summary) -> tuple[str, str]:
    if summary.check.flagged:
        return "The check found a misfit", "bad"
    was_made = summary.check.centre_fits is not None or summary.check.statistics
    return ("Check passed", "good") if was_made else ("Not checked", "doubt")
