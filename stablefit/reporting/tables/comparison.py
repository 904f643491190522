"""A table like the paper's for any results: a column for each run, fit, or cell of a study."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import isnan

from stablefit.analysis.study_record import CellScores, Measured, ParameterScores, StudyScores
from stablefit.models.families import model_name
from stablefit.reporting.tables.entries import Cell, Row, Table, TableSection, symbol
from stablefit.store.results import Estimates

_ABOUT = "The fit"
_ROWS = (
    *("true", "estimate", "mean", "RMSE", "90% coverage", "posterior sd", "sd / exact", "shift from exact"),
    *("model", "method", "location", "n", "data sets", "converged", "ε", "check"),
)
_KEY = (
    "[Square brackets]: the posterior sd, or a standard error. (Round brackets): the sd of the estimate between "
    "replicate samplers. A star marks a fit that did not converge."
)
_STUDY_KEY = (
    "A study's figures are over its data sets, and their square brackets hold the Monte Carlo error. Shift: the rms "
    "gap from the exact posterior's mean, in its sd."
)
_DATA_DIFFER = "These fits are not all to the same data."


@dataclass(frozen=True)
class _Source:
    converged: bool
    epsilon: float | None
    source: str


@dataclass(frozen=True)
class TableColumn:
    heading: str
    cells: dict[tuple[str, str], Cell]
    """The cells, keyed by (the group's heading, the row's label)."""
    data_hash: str | None = None
    """The SHA-256 of the fitted data. None for a cell of a study."""


def column_of_fit(heading: str, estimates: Estimates, source: str = "") -> TableColumn:
    summary = estimates.summary
    origin = _Source(summary.diagnostics.converged, summary.diagnostics.epsilon, source)
    cells = {}
    for name, row in estimates.mmse.items():
        cells[symbol(name), "estimate"] = Cell.of_estimate(estimates, name, summary.name, origin)
        if not isnan(row.truth):
            cells[symbol(name), "true"] = Cell(name, row.truth)
    about: dict[str, str | float | None] = {
        "model": summary.simulator or (model_name(summary.family, summary.masses) if summary.dimension > 1 else None),
        "method": getattr(summary.diagnostics, "function", summary.method),
        "location": None if summary.simulator else summary.parameterization,
        "n": str(summary.n),
        "ε": summary.diagnostics.epsilon,
        "check": "flagged" if summary.check.flagged else "passed",
    }
    if summary.simulator and not summary.check.statistics:
        about["check"] = "not made"
    return TableColumn(heading, cells | _about(about), summary.data.sha256)


def columns_of_study(prefix: str, study: StudyScores, source: str = "") -> Iterator[TableColumn]:
    """A column for each cell of the study, headed by the prefix and the cell's swept values."""
    for cell in study.cells:
        heading = ": ".join(filter(None, [prefix, ", ".join(cell.labels.values())]))
        yield TableColumn(heading or study.name, _cells_of_study(study, cell, source))


def comparison_table(title: str, columns: Sequence[TableColumn], notes: Iterable[str] = ()) -> Table:
    filled = {address for column in columns for address in column.cells}
    parameters = dict.fromkeys(group for column in columns for group, _ in column.cells if group != _ABOUT)
    groups = {}
    for group in (*parameters, _ABOUT):
        labels = [label for label in _ROWS if (group, label) in filled]
        groups[group] = [Row(label, [one.cells.get((group, label), Cell()) for one in columns]) for label in labels]
    has_study = any(column.data_hash is None for column in columns)
    key = [_KEY, _STUDY_KEY] if has_study else [_KEY]
    panel = TableSection("", distinct(column.heading for column in columns), groups)
    return Table(None, title, [panel], [*key, *notes], [])


def data_notes(columns: Sequence[TableColumn]) -> list[str]:
    hashes = {column.data_hash for column in columns if column.data_hash is not None}
    return [_DATA_DIFFER] if len(hashes) > 1 else []


def distinct(names: Iterable[str]) -> list[str]:
    """Make the names unique by numbering the repeats: "fit", "fit #2"."""
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return numbered


def _cells_of_study(study: StudyScores, cell: CellScores, source: str) -> dict[tuple[str, str], Cell]:
    origin = _Source(cell.converged == cell.fitted, None, source)
    cells = {}
    for name, scores in cell.parameters.items():
        group = symbol(name)
        if scores.truth is not None:
            cells[group, "true"] = Cell(name, scores.truth)
        if study.sets == 1 and scores.mean:
            sd = scores.posterior_sd.value if scores.posterior_sd else None
            cells[group, "estimate"] = Cell(name, scores.mean.value, posterior_sd=sd, run_name=study.name, run=origin)
        for label, figure in _figures(scores, study.sets).items():
            if figure:
                error = figure.error
                cells[group, label] = Cell(name, figure.value, standard_error=error, run_name=study.name, run=origin)
    about: dict[str, str | float | None] = {
        "method": ", ".join(cell.methods) or None,
        "n": str(cell.n),
        "data sets": str(cell.fitted),
        "converged": str(cell.converged),
    }
    return cells | _about(about)


def _figures(scores: ParameterScores, sets: int) -> dict[str, Measured | None]:
    against_exact = {"sd / exact": scores.sd_over_exact, "shift from exact": scores.shift_from_exact}
    if sets == 1:
        return against_exact
    if scores.fixed:
        return {"mean": scores.mean}
    own = {
        "mean": scores.mean,
        "RMSE": scores.rmse,
        "90% coverage": scores.coverage_90,
        "posterior sd": scores.posterior_sd,
    }
    return own | against_exact


def _about(facts: dict[str, str | float | None]) -> dict[tuple[str, str], Cell]:
    return {(_ABOUT, label): Cell(label, value) for label, value in facts.items() if value is not None}
