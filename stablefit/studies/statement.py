"""A study in words and tables, which the terminal and a notebook both show."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import sqrt
from typing import Any

from stablefit.analysis.study_record import CALIBRATION_LEVEL, CellScores, Measured, ParameterScores, StudyScores
from stablefit.reporting.tables.layout import printable
from stablefit.reporting.text.wording import Table, rounded
from stablefit.studies.design import cell_name

# More parameters than this, or more lines in all, are easier to read in study.csv.
_MOST_PARAMETERS = 12
_MOST_LINES = 300
# A cell counts as clearly behind the best only if a two-sided 95% interval for the gap between them excludes zero.
_INTERVAL_END = 0.975
# Passed to `rounded` as the error, this gives two decimal places for ratios and proportions.
_RATIO_PLACE = 0.1
# This gives three decimal places for c2st.
_C2ST_PLACE = 0.01
_BLANK = "-"


@dataclass(frozen=True)
class StudyStatement:
    study: StudyScores

    @property
    def heading(self) -> list[str]:
        study = self.study
        cells = "1 cell" if len(study.cells) == 1 else f"{len(study.cells):,} cells, each"
        sets = "1 data set" if study.sets == 1 else f"{study.sets:,} data sets"
        methods = dict.fromkeys(method for cell in study.cells for method in cell.methods)
        return [f"Study of {cells} on {sets}; method {', '.join(methods)}"]

    @property
    def tables(self) -> list[Table]:
        if len(self.study.cells) == 1:
            (cell,) = self.study.cells
            rows = [(name, cell.parameters[name]) for name in self._shown]
            return [self._overview(), self._scores("parameter", rows)]
        return _with_equal_labels([self._overview(), *map(self._of_parameter, self._shown)])

    @property
    def paragraphs(self) -> list[list[str]]:
        paragraphs = [list(self._key()), list(self._ranking()), list(self._calibration())]
        return [sentences for sentences in paragraphs if sentences]

    @property
    def warnings(self) -> list[str]:
        troubles = [text for cell in self.study.cells for text in self._troubles(cell)]
        return [printable(text) for text in (*troubles, *self._unconverged())]

    def as_dict(self) -> dict[str, Any]:
        return self.study.model_dump()

    @cached_property
    def _cells(self) -> list[CellScores]:
        return in_ranked_order(self.study)

    @cached_property
    def _shown(self) -> list[str]:
        most = min(_MOST_PARAMETERS, _MOST_LINES // len(self.study.cells))
        return free_parameters(self.study)[:most]

    @cached_property
    def _has_rivals(self) -> bool:
        """Whether any two cells have the same data."""
        return len(self._cells) > len({cell.data_group for cell in self._cells})

    def _overview(self) -> Table:
        has_methods = len({tuple(cell.methods) for cell in self._cells if cell.fitted}) > 1
        header = [printable(", ".join(self.study.swept)), "place", "c2st", "error / best", "error / exact"]
        table = [[*header, "method", "converged", "simulations"]]
        for cell in self._cells:
            standing = cell.standing
            row = [
                cell_label(cell),
                str(standing.place) if standing and self._has_rivals else _BLANK,
                _figure(cell.c2st, _C2ST_PLACE),
                _ratio(standing.over_best) if standing and self._has_rivals else _BLANK,
                _ratio(standing.over_exact) if standing else _BLANK,
                ", ".join(cell.methods) if has_methods and "method" not in cell.labels else _BLANK,
                f"{cell.converged:,} of {self.study.sets:,}",
                f"{cell.simulations:,.0f}" if cell.simulations else _BLANK,
            ]
            table.append(row)
        return _without_blank_columns(table)

    def _of_parameter(self, name: str) -> Table:
        rows = [(cell_label(cell), cell.parameters[name]) for cell in self._cells if name in cell.parameters]
        truth, *others = {scores.truth for _, scores in rows}
        return self._scores(name if truth is None or others else f"{name} (true {truth:.4g})", rows)

    def _scores(self, corner: str, rows: list[tuple[str, ParameterScores]]) -> Table:
        table = [[corner, "mean", "bias", "RMSE", "cover 90%", "post. sd", "sd / exact", "shift", "p of ranks"]]
        for label, scores in rows:
            sd = scores.posterior_sd.value if scores.posterior_sd else None
            # Set the digits by the RMSE, since a vague posterior's mean varies between data sets far less than its sd.
            spread = scores.rmse.value if scores.rmse and scores.sets > 1 else sd
            noise = spread / sqrt(scores.sets) if spread else None
            is_scored = scores.bias is not None and self.study.sets > 1
            row = [
                label,
                _BLANK if is_scored else _figure(scores.mean, noise),
                _figure(scores.bias, noise),
                _figure(scores.rmse, noise) if is_scored else _BLANK,
                _ratio(scores.coverage_90) if is_scored else _BLANK,
                rounded(sd, sd),
                _ratio(scores.sd_over_exact),
                _ratio(scores.shift_from_exact),
                _BLANK if scores.uniformity_p is None else f"{scores.uniformity_p:.2g}",
            ]
            table.append(row)
        return _without_blank_columns(table)

    def _key(self) -> Iterator[str]:
        if self.study.sets > 1:
            yield "(Brackets): the Monte Carlo error over the data sets."
        if any(cell.c2st for cell in self._cells):
            yield "c2st: how often a classifier tells a cell's draws from the exact posterior's; 0.5 is perfect."
        standings = [cell.standing for cell in self._cells if cell.standing and cell.standing.over_best]
        if any(self._has_rivals or standing.over_exact for standing in standings):
            yield "Error: the RMSE of the posterior mean, as a geometric mean over the parameters."
        if any(cell.with_exact for cell in self._cells):
            yield "Exact: the exact posterior of the same data. Shift: the rms gap between the means, in exact sd."
        if unshown := len(free_parameters(self.study)) - len(self._shown):
            yield f"study.csv has {unshown:,} more parameters."

    def _ranking(self) -> Iterator[str]:
        groups: dict[int, list[CellScores]] = {}
        for cell in self._cells:
            if cell.standing:
                groups.setdefault(cell.data_group, []).append(cell)
        for best, *others in groups.values():
            if not others:
                continue
            # Compare only the cells that were ranked by the same score as the best one: c2st, or else RMSE.
            rivals = [cell for cell in others if bool(cell.c2st) == bool(best.c2st)]
            if rivals:
                close = " or ".join(f"[{cell_label(cell)}]" for cell in rivals if not _clearly_trails(cell))
                lead = f"these data sets cannot tell it from {close}" if close else "it is clearly ahead of the rest"
                score = "best c2st" if best.c2st else "least error"
                yield f"The {score} is that of [{cell_label(best)}], and {lead}."
            if len(rivals) < len(others):
                yield "Cells with no c2st, such as point estimates, come last, in the order of their error."

    def _calibration(self) -> Iterator[str]:
        tested = [cell for cell in self._cells if cell.miscalibrated is not None]
        failing = [cell for cell in tested if cell.miscalibrated]
        for cell in failing:
            names = ", ".join(cell.miscalibrated or ())
            yield printable(f"Calibration FAILS{_where(cell)}: the ranks of {names} are not uniform.")
        if len(failing) < len(tested):
            place = " in the other cells" if failing else " in every cell" * (len(tested) > 1)
            yield f"Calibration passes{place}: the truth's ranks are uniform, by a test at {CALIBRATION_LEVEL:.0%}."

    def _troubles(self, cell: CellScores) -> Iterator[str]:
        sets = self.study.sets
        for failure in cell.failures:
            named = ", ".join(map(str, failure.sets)) + ", ..." * (failure.count > len(failure.sets))
            yield (
                f"{failure.count:,} of {sets:,} fits failed{_where(cell)} (data set {named}), "
                f"and are not in the scores: {failure.message}"
            )
        if 0 < cell.with_exact < cell.fitted:
            yield f"Only {cell.with_exact:,} of {cell.fitted:,} fits{_where(cell)} have an exact posterior."
        if len(cell.models) > 1:
            chosen = "; ".join(f"{model} in {count:,}" for model, count in cell.models.items())
            yield f"The data chose different models{_where(cell)}, whose parameters are pooled by name: {chosen}."

    def _unconverged(self) -> Iterator[str]:
        cells = [cell for cell in self.study.cells if cell.converged < cell.fitted]
        if not cells:
            return
        count = sum(cell.fitted - cell.converged for cell in cells)
        fits = len(cells) * self.study.sets
        place = _where(cells[0]) if len(cells) == 1 else f" in {len(cells):,} cells"
        yield f"{count:,} of {fits:,} fits did not converge{place}, so those scores also judge the sampler."


def in_ranked_order(study: StudyScores) -> list[CellScores]:
    """The cells grouped by their data, with the best first in each group."""
    last = len(study.cells) + 1
    return sorted(study.cells, key=lambda cell: (cell.data_group, cell.standing.place if cell.standing else last))


def free_parameters(study: StudyScores) -> list[str]:
    names = (name for cell in study.cells for name, scores in cell.parameters.items() if not scores.fixed)
    return list(dict.fromkeys(names))


def cell_label(cell: CellScores) -> str:
    return printable(", ".join(cell.labels.values())) or "all"


def _where(cell: CellScores) -> str:
    return f" where {cell_name(cell.labels)}" if cell.labels else ""


def _clearly_trails(cell: CellScores) -> bool:
    """Whether the cell is significantly behind the best. It is a t test, since the error is estimated from few sets."""
    from scipy.special import stdtrit

    if cell.standing is None:
        return False
    gap, level = (cell.standing.c2st_behind, 0) if cell.c2st else (cell.standing.over_best, 1)
    if gap is None or gap.error is None:
        return False
    sets = cell.with_exact if cell.c2st else cell.fitted
    return bool(gap.value - level > stdtrit(sets - 1, _INTERVAL_END) * gap.error)


def _figure(figure: Measured | None, scale: float | None) -> str:
    """Format "value (error)" to the second digit of `scale`, so that a row's numbers have the same decimal places."""
    if figure is None:
        return _BLANK
    error = "" if figure.error is None else f" ({rounded(figure.error, scale or figure.error)})"
    return rounded(figure.value, scale or figure.error) + error


def _ratio(figure: Measured | None) -> str:
    return _figure(figure, _RATIO_PLACE)


def _with_equal_labels(tables: list[Table]) -> list[Table]:
    """Pad the tables' first columns to one width, so that their numbers line up."""
    width = max(len(row[0]) for table in tables for row in table)
    return [[[label.ljust(width), *figures] for label, *figures in table] for table in tables]


def _without_blank_columns(table: Table) -> Table:
    first, *others = zip(*table, strict=True)
    kept = [column for column in others if set(column[1:]) != {_BLANK}]
    return [list(row) for row in zip(first, *kept, strict=True)]
