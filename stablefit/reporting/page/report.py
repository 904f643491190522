"""report.html: everything about a fit or a run, on one page that needs no network and no scripts."""

from math import comb, isfinite
from pathlib import Path
from typing import cast

import numpy as np

from stablefit.analysis.check_record import Check
from stablefit.arrays import Array, generator, resample
from stablefit.errors import InputError
from stablefit.methods.base import CHECK_STREAM
from stablefit.models.parameters import Role
from stablefit.models.stable_model import StableModel
from stablefit.reporting.page.dependence import dependence_parts
from stablefit.reporting.page.fit_plots import fit_panels
from stablefit.reporting.page.markup import bullets, container, document, element, folded, gallery, note, table
from stablefit.reporting.page.posterior_plots import marginal_panels, pair_panels
from stablefit.reporting.panels import label
from stablefit.reporting.parameters import by_kind, varying_parameters
from stablefit.reporting.trace_plot import trace_key, trace_panels
from stablefit.reporting.wording import headline, model_table, parameter_table, rounded
from stablefit.store.format import REPORT_PAGE, read_results
from stablefit.store.results import Estimates, Results
from stablefit.store.summary import Summary
from stablefit.store.writing import write_file

_DRAWS = 1000
_LONG_TABLE = 24
_OPEN_COLUMNS, _MOST_COLUMNS = 3, 10


def write_report(folder: Path) -> Path:
    path, page = folder / REPORT_PAGE, report_page(read_results(folder))
    try:
        write_file(path, page.encode(errors="replace"))
    except InputError:
        # The usual remedy is --out, which a report does not have.
        raise InputError(f"cannot write {path}; copy the results to a folder where it can be written") from None
    return path


def report_page(results: Results) -> str:
    estimates, summary = results.estimates, results.summary
    rng = generator(summary.seed, CHECK_STREAM)
    chosen = resample(results.draws.weights, _DRAWS, rng)
    rows, sampled = results.draws.rows[chosen], not estimates.summary.is_point_estimate
    # A poor posterior may overflow anywhere, and matplotlib leaves out what is not finite.
    with np.errstate(all="ignore"):
        sections = {
            "Warnings": [bullets(summary.warnings, "doubt")] if summary.warnings else [],
            "Estimates": _estimates(estimates),
            "Models": _models(summary) if summary.models else [],
            "Check": _check(summary.check),
            "Data against fit": _data_against_fit(results, rows, rng),
            "Spectral measure": dependence_parts(results, rows) if summary.dimension > 1 else [],
            "Posterior": _posterior(results, chosen) if sampled else [],
            "Traces": _traces(results) if sampled else [],
        }
    versions = ", ".join(f"{name} {version}" for name, version in summary.versions.items())
    footer = f"Seed {summary.seed}. Fitted with {versions}. SHA-256 of the data: {summary.data.sha256}."
    return document(_title(summary), _heading(summary), sections, footer)


def _title(summary: Summary) -> str:
    """A run has a name of its own. A fit is known by its columns."""
    columns = summary.columns
    subject = ", ".join(map(label, columns)) if len(columns) <= _OPEN_COLUMNS else f"{len(columns)} columns"
    return f"Stable fit: {subject if summary.name == 'fit' else summary.name}"


def _heading(summary: Summary) -> list[str]:
    check, count = summary.check, len(summary.warnings)
    badges = [("Converged", "good") if summary.diagnostics.converged else ("Not converged", "bad")]
    if check.flagged:
        badges.append(("The check found a misfit", "bad"))
    else:
        badges.append(("Not checked", "doubt") if check.centre_fits is None else ("Check passed", "good"))
    if count:
        badges.append((f"{count} warning{'s' * (count > 1)}", "doubt"))
    lines = [*headline(summary), f"Data: {summary.data.note.removeprefix('the data: ')}"]
    if summary.projection:
        lines.append("This is a projection of another fit, whose method, data note and warnings it keeps.")
    return [*(element("p", line) for line in lines), container("div", (element("span", *b) for b in badges), "badges")]


def _estimates(estimates: Estimates) -> list[str]:
    summary, cells = estimates.summary, parameter_table(estimates.summary)
    for key, title in {"mc_sd": "replicate sd", "truth": "truth"}.items():
        values = [getattr(row, key) for row in estimates.mmse.values()]
        if any(map(isfinite, values)) and (key == "truth" or not estimates.summary.is_point_estimate):
            column = [title, *(rounded(value, value if key == "mc_sd" else None) for value in values)]
            cells = [[*row, cell] for row, cell in zip(cells, column, strict=True)]
    kinds = dict.fromkeys(parameter.meaning for parameter in estimates.model.parameters if parameter.meaning)
    parts = [table(cells)]
    if len(cells) > _LONG_TABLE + 1:
        parts = [table(cells[:13]), folded(f"{len(cells) - 13} more parameters", [table([cells[0], *cells[13:]])])]
    parts.append(note("; ".join(kinds) + "."))
    if summary.dimension > 1:
        parts.append(note("Columns: " + ", ".join(f"{j} is {n}" for j, n in enumerate(summary.columns, 1)) + "."))
    if estimates.summary.is_point_estimate:
        parts.append(note("This is a point estimate: its intervals come from standard errors, and it has no draws."))
    return parts


def _models(summary: Summary) -> list[str]:
    return [table(model_table(summary)), note("Everything else on this page is for the most probable model.")]


def _check(check: Check) -> list[str]:
    keys = ("centre_p", "tails_p", "gaussian_centre_p", "gaussian_tails_p")
    series = [*check.columns, *check.combinations]
    values = np.array([[getattr(entry, key) for key in keys] for entry in series], dtype=float)
    cells = [["series", "stable: centre", "stable: tails", "Gaussian: centre", "Gaussian: tails"]]
    cells += [[entry.name, *map(_p_value, row)] for entry, row in zip(series, values, strict=True)]
    details = [
        table(cells, -0.5 * (values < check.threshold)),
        note(f"A p-value below {check.threshold:.2g} is a misfit, and is shaded."),
    ]
    if check.equal_alphas_p is not None:
        own = [
            [c.name, *(rounded(getattr(c, key), c.own_alpha_sd) for key in ("own_alpha", "own_alpha_sd"))]
            for c in check.columns
        ]
        details.append(table([["column", "its own alpha", "s.e."], *own]))
    return [element("p", " ".join(check.verdict)), folded("The tests behind this", details)]


def _p_value(value: float) -> str:
    return "<0.0001" if value < 1e-4 else "-" if np.isnan(value) else f"{value:#.2g}"


def _data_against_fit(results: Results, rows: Array, rng: np.random.Generator) -> list[str]:
    summary, laws = results.summary, cast(StableModel, results.model).laws(rows)
    columns = summary.columns
    parts = [
        note(
            "Grey and black: the data. Blue: the fitted law, with the band in which 95% of samples from it would lie, "
            "point by point. Dashed: the Gaussian with the data's mean and variance. "
            "The tail plots are log-log and reach the most extreme values."
        )
    ]
    order = list(range(len(columns)))
    if len(columns) > _OPEN_COLUMNS:
        order.sort(key=lambda j: min(getattr(summary.check.columns[j], key) or 0 for key in ("centre_p", "tails_p")))
        cut = f", and only the first {_MOST_COLUMNS} are drawn" if len(columns) > _MOST_COLUMNS else ""
        parts.append(note(f"The columns that fit worst come first{cut}."))
    for place, j in enumerate(order[:_MOST_COLUMNS]):
        own = laws.project(np.eye(len(columns))[j])
        own = own[np.isfinite(own).all(axis=1) & (own[:, 2] > 0)]
        plots = note("The fitted law of this column has no finite scale, so it cannot be drawn.")
        if len(own):
            plots = gallery(fit_panels(columns[j], results.observations.values[:, j], own, rng))
        title = element("h3", columns[j]) if len(columns) > 1 else ""
        parts.append(title + plots if place < _OPEN_COLUMNS else folded(columns[j], [plots]))
    return parts


def _posterior(results: Results, chosen: Array) -> list[str]:
    parameters = varying_parameters(results.estimates, results.draws.rows)
    names = [parameter.name for parameter in parameters]
    key = ["The dot is the mean, and the bar is the 95% interval."]
    if any(isfinite(parameter.truth) for parameter in parameters):
        key.append("Red marks the truth.")
    if any(parameter.role is Role.ANGLE for parameter in parameters):
        key.append("An angle is drawn about its mean, so it may pass below 0 or above 2π.")
    if fixed := [name for name in results.estimates.mmse if name not in names]:
        key.append(f"Fixed, and so not drawn: {', '.join(fixed)}.")
    parts = [note(" ".join(key)), gallery(marginal_panels(parameters, results.draws.weights))]
    if len(weights := by_kind(parameters).get("w", [])) == 2:
        # Two weights have a fixed sum, so the second one's pairs would only mirror the first's.
        parameters = [parameter for parameter in parameters if parameter is not weights[1]]
    if pairs := pair_panels(parameters, chosen):
        total = comb(len(parameters), 2)
        title = "Pairs" if len(pairs) == total else f"The {len(pairs)} most dependent of {total:,} pairs"
        parts += [element("h3", title), gallery(pairs)]
    return parts


def _traces(results: Results) -> list[str]:
    key = trace_key(results.estimates, results.trace)
    return [
        note(f"{key} The axes show where the estimates settle, so early stages may be out of view."),
        gallery(trace_panels(results.estimates, results.trace)),
    ]
