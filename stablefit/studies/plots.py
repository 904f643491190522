"""A study's pictures: its scores for each cell and parameter, and the rank histograms of a calibration."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import inf, sqrt
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from stablefit.analysis.study_record import CellScores, Measured, ParameterScores, StudyScores
from stablefit.reporting.plots.panel_grid import grid_figure
from stablefit.reporting.plots.panels import BAND, FIT, TRUTH, Panel, label, styled
from stablefit.store.writing import write_file
from stablefit.studies.budget_plot import budget_figure, budget_lines
from stablefit.studies.folder import BUDGET_PLOT, RANK_PLOT, STUDY_PLOT
from stablefit.studies.statement import cell_label, free_parameters, in_ranked_order

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Beyond these limits a figure is too large to read, and study.csv serves better.
_MOST_PARAMETERS = 8
_MOST_CELLS = 40
_MOST_CELLS_WITH_RANKS = 12
_LONGEST_LABEL = 44
# Sizes in inches: a panel's width, the gaps between panels, a character and a line of the labels, and the heading.
_PANEL_WIDTH = 2.1
_GAP_ACROSS = 0.3
_GAP_DOWN = 0.6
_LETTER_WIDTH = 0.07
_LINE_HEIGHT = 0.17
_HEADING_HEIGHT = 0.85
# The half-width of the error bars and of the histograms' band, in standard errors.
_REACH = 2
# Use a log axis if the largest value exceeds this multiple of the smallest.
_LOG_RANGE = 20


@dataclass(frozen=True)
class _Score:
    title: str
    of: Callable[[ParameterScores], Measured | None]
    ideal: float | None = None
    limits: tuple[float, float] = (0, inf)
    """The score's possible range, to which the error bars are clipped."""


_AGAINST_TRUTH = (
    _Score("RMSE", lambda scores: scores.rmse),
    _Score("90% coverage", lambda scores: scores.coverage_90, 0.9, (0, 1)),
)
_WITHOUT_TRUTH = (
    _Score("mean", lambda scores: scores.mean, limits=(-inf, inf)),
    _Score("posterior sd", lambda scores: scores.posterior_sd),
)
_AGAINST_EXACT = (
    _Score("sd / exact", lambda scores: scores.sd_over_exact, 1),
    _Score("shift, in exact sd", lambda scores: scores.shift_from_exact, 0),
)


def ensure_study_plots(folder: Path, study: StudyScores) -> None:
    drawings = {STUDY_PLOT: score_figure} | ({RANK_PLOT: rank_figure} if ranked_cells(study) else {})
    if budget_lines(study):
        drawings[BUDGET_PLOT] = budget_figure
    for name, figure_of in drawings.items():
        if not (folder / name).exists():
            image = io.BytesIO()
            with styled():
                figure_of(study).savefig(image, format="png")
            write_file(folder / name, image.getvalue())


def ranked_cells(study: StudyScores) -> list[CellScores]:
    """The cells whose true values were drawn from the priors, and which therefore have rank histograms."""
    return [cell for cell in study.cells if any(scores.rank_counts for scores in cell.parameters.values())]


def score_figure(study: StudyScores) -> "Figure":
    """A row of panels for each parameter, and in each panel a line for each cell."""
    cells = in_ranked_order(study)[:_MOST_CELLS]
    names = free_parameters(study)[:_MOST_PARAMETERS]
    columns = _scores_to_draw(study)
    labels = [label(cell_label(cell), _LONGEST_LABEL) for cell in cells]
    key = f"Bars: ± {_REACH} Monte Carlo errors over {study.sets:,} data sets. " if study.sets > 1 else ""
    key += "Dashed: the ideal." + _left_out(len(cells), len(study.cells), len(names), study)
    with styled():
        figure, grid = _blank_grid(f"{study.name}\n{key}", len(names), len(columns), labels)
        for row, name in zip(grid, names, strict=True):
            for axes, score in zip(row, columns, strict=True):
                _draw_score(axes, cells, name, score)
            row[0].set_yticks(range(len(cells)), labels)
    return figure


def rank_figure(study: StudyScores) -> "Figure":
    """A group of histograms for each cell, with one for each parameter."""
    all_cells = ranked_cells(study)
    cells = all_cells[:_MOST_CELLS_WITH_RANKS]
    names = free_parameters(study)[:_MOST_PARAMETERS]
    key = f"The truth's place in the posterior. Band: ± {_REACH} sd if calibrated. U: too narrow. Hump: too wide."
    key += _left_out(len(cells), len(all_cells), len(names), study)
    groups = [[_rank_panel(cell, name) for name in names if name in cell.parameters] for cell in cells]
    return grid_figure(groups, study.name, key)


def _scores_to_draw(study: StudyScores) -> tuple[_Score, ...]:
    has_truth = any(scores.rmse for cell in study.cells for scores in cell.parameters.values())
    own = _AGAINST_TRUTH if has_truth and study.sets > 1 else _WITHOUT_TRUTH
    return own + _AGAINST_EXACT if any(cell.with_exact for cell in study.cells) else own


def _blank_grid(heading: str, down: int, across: int, labels: list[str]) -> tuple["Figure", Any]:
    """An empty grid of axes, with a left margin wide enough for the labels.

    Positions are computed here, because Matplotlib's automatic layout would draw everything twice.
    """
    from matplotlib.figure import Figure

    left = _GAP_ACROSS + _LETTER_WIDTH * max(map(len, labels))
    panel_height = _LINE_HEIGHT * (len(labels) + 1)
    width = left + across * (_PANEL_WIDTH + _GAP_ACROSS)
    height = _HEADING_HEIGHT + down * (panel_height + _GAP_DOWN)
    margins = {
        "left": left / width,
        "right": 1 - _GAP_ACROSS / width,
        "top": 1 - _HEADING_HEIGHT / height,
        "bottom": _GAP_DOWN / height,
        "wspace": _GAP_ACROSS / _PANEL_WIDTH,
        "hspace": _GAP_DOWN / panel_height,
    }
    figure = Figure(figsize=(width, height))
    figure.text(_LINE_HEIGHT / width, 1 - _LINE_HEIGHT / height, heading, va="top")
    return figure, figure.subplots(down, across, squeeze=False, gridspec_kw=margins)


def _left_out(shown_cells: int, cells: int, shown_parameters: int, study: StudyScores) -> str:
    counts = {"cells": (shown_cells, cells), "parameters": (shown_parameters, len(free_parameters(study)))}
    return "".join(
        f" {shown} of {total:,} {noun} are shown." for noun, (shown, total) in counts.items() if shown < total
    )


def _draw_score(axes: "Axes", cells: list[CellScores], name: str, score: _Score) -> None:
    figures = [score.of(cell.parameters[name]) if name in cell.parameters else None for cell in cells]
    values = np.array([figure.value if figure else np.nan for figure in figures])
    reaches = _REACH * np.array([(figure.error or 0) if figure else 0 for figure in figures])
    lines = np.arange(len(cells))
    axes.set(title=f"{name}: {score.title}", ylim=(len(cells) - 0.5, -0.5), yticks=[])
    low, high = np.clip([values - reaches, values + reaches], *score.limits)
    axes.hlines(lines, low, high, color=FIT, linewidth=1)
    axes.plot(values, lines, "o", color=FIT, markersize=3.5)
    if score.ideal is not None:
        axes.axvline(score.ideal, color=TRUTH, linestyle="--", linewidth=0.8)
    known = values[np.isfinite(values)]
    if score.ideal != 0 and len(known) and known.max() > _LOG_RANGE * known.min() > 0:
        axes.set(xscale="log", xlim=(known.min() / 2, known.max() * 2))
        axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
        axes.minorticks_off()
    else:
        axes.locator_params("x", nbins=4)


def _rank_panel(cell: CellScores, name: str) -> Panel:
    scores = cell.parameters[name]
    test = "" if scores.uniformity_p is None else f": p = {scores.uniformity_p:.2g}"
    legend = label(cell_label(cell)) if cell.labels else "rank"
    return Panel(name + test, partial(_draw_ranks, scores.rank_counts or [0], legend))


def _draw_ranks(counts: list[int], cell: str, axes: "Axes") -> None:
    expected = sum(counts) / len(counts)
    reach = _REACH * sqrt(expected * (1 - 1 / len(counts)))
    axes.axhspan(expected - reach, expected + reach, color=BAND, linewidth=0)
    axes.stairs(counts, np.linspace(0, 1, len(counts) + 1), color=FIT, linewidth=1.3)
    axes.set(xlabel=cell, xlim=(0, 1), ylim=(0, None))
