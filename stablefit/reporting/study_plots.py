"""A study's pictures: its scores for each cell and parameter, and the rank histograms of a calibration."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from stablefit.analysis.study_record import CellScores, Measured, ParameterScores, StudyScores
from stablefit.reporting.panels import BAND, FIT, TRUTH, label, styled
from stablefit.reporting.study_statement import cell_label, free_parameters, in_ranked_order
from stablefit.store.study_folder import RANK_PLOT, STUDY_PLOT
from stablefit.store.writing import write_file

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Past these a picture is too large to read, and study.csv serves better.
_MOST_PARAMETERS = 8
_MOST_CELLS = 40
_MOST_HISTOGRAM_ROWS = 12
# In inches.
_PANEL_WIDTH = 2.3
_LABEL_WIDTH = 1.6
_LINE_HEIGHT = 0.17
_PANEL_MARGIN = 0.6
_HISTOGRAM_HEIGHT = 1.7
_HEADING_HEIGHT = 0.6
# Error bars and the histograms' band reach this many standard errors.
_REACH = 2
# Values that differ more than this many times over get a log axis.
_LOG_RANGE = 20


@dataclass(frozen=True)
class _Score:
    title: str
    of: Callable[[ParameterScores], Measured | None]
    ideal: float | None = None


_AGAINST_TRUTH = (
    _Score("RMSE", lambda scores: scores.rmse),
    _Score("90% coverage", lambda scores: scores.coverage_90, 0.9),
)
_WITHOUT_TRUTH = (
    _Score("mean", lambda scores: scores.mean),
    _Score("posterior sd", lambda scores: scores.posterior_sd),
)
_AGAINST_EXACT = (
    _Score("sd / exact", lambda scores: scores.sd_over_exact, 1),
    _Score("shift, in exact sd", lambda scores: scores.shift_from_exact, 0),
)


def ensure_study_plots(folder: Path, study: StudyScores) -> None:
    drawings = {STUDY_PLOT: score_figure} | ({RANK_PLOT: rank_figure} if ranked_cells(study) else {})
    for name, figure_of in drawings.items():
        if not (folder / name).exists():
            image = io.BytesIO()
            with styled():
                figure_of(study).savefig(image, format="png")
            write_file(folder / name, image.getvalue())


def ranked_cells(study: StudyScores) -> list[CellScores]:
    """Those whose truths were drawn from the priors."""
    return [cell for cell in study.cells if any(scores.rank_counts for scores in cell.parameters.values())]


def score_figure(study: StudyScores) -> "Figure":
    """A row of panels for each parameter, and in each panel a line for each cell."""
    cells = in_ranked_order(study)[:_MOST_CELLS]
    names = free_parameters(study)[:_MOST_PARAMETERS]
    is_scored = study.sets > 1 and any(scores.rmse for cell in cells for scores in cell.parameters.values())
    columns = _AGAINST_TRUTH if is_scored else _WITHOUT_TRUTH
    against_exact = _AGAINST_EXACT if any(cell.with_exact for cell in cells) else ()
    key = f"Bars: ± {_REACH} Monte Carlo errors over {study.sets:,} data sets. " if study.sets > 1 else ""
    key += "Dashed: the ideal." + _left_out(len(cells), len(study.cells), len(names), study)
    with styled():
        row_height = _PANEL_MARGIN + _LINE_HEIGHT * len(cells)
        figure = _blank_sheet(study.name, key, len(columns) + len(against_exact), len(names) * row_height)
        grid = figure.subplots(len(names), len(columns) + len(against_exact), squeeze=False)
        for row, name in zip(grid, names, strict=True):
            for axes, score in zip(row, (*columns, *against_exact), strict=True):
                _draw_score(axes, cells, name, score)
            row[0].set_yticks(range(len(cells)), [label(cell_label(cell)) for cell in cells])
    return figure


def rank_figure(study: StudyScores) -> "Figure":
    """A row of histograms for each cell, with one for each parameter."""
    all_cells = ranked_cells(study)
    cells = all_cells[:_MOST_HISTOGRAM_ROWS]
    names = free_parameters(study)[:_MOST_PARAMETERS]
    key = (
        "The truth's place in the posterior. Flat: calibrated. U-shaped: too narrow. Humped: too wide. Sloped: biased."
    )
    key += f"\nBand: ± {_REACH} sd of a bar, if flat." + _left_out(len(cells), len(all_cells), len(names), study)
    with styled():
        figure = _blank_sheet(study.name, key, len(names), len(cells) * _HISTOGRAM_HEIGHT)
        for row, cell in zip(figure.subplots(len(cells), len(names), squeeze=False), cells, strict=True):
            for axes, name in zip(row, names, strict=True):
                _draw_ranks(axes, name, cell.parameters.get(name))
            row[0].set_ylabel(label(cell_label(cell)))
    return figure


def _blank_sheet(name: str, key: str, across: int, height: float) -> "Figure":
    from matplotlib.figure import Figure

    # The key needs the width of three panels.
    width = _LABEL_WIDTH + _PANEL_WIDTH * max(across, 3)
    figure = Figure(figsize=(width, height + _HEADING_HEIGHT), layout="constrained")
    figure.suptitle(f"{name}\n{key}", x=0.01, ha="left", size=9)
    return figure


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
    axes.hlines(lines, values - reaches, values + reaches, color=FIT, linewidth=1)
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


def _draw_ranks(axes: "Axes", name: str, scores: ParameterScores | None) -> None:
    if scores is None or not sum(scores.rank_counts):
        axes.set_axis_off()
        return
    counts = scores.rank_counts
    expected = sum(counts) / len(counts)
    reach = _REACH * sqrt(expected * (1 - 1 / len(counts)))
    axes.axhspan(expected - reach, expected + reach, color=BAND, linewidth=0)
    axes.stairs(counts, np.linspace(0, 1, len(counts) + 1), color=FIT, linewidth=1.3)
    test = "" if scores.uniformity_p is None else f": p = {scores.uniformity_p:.2g}"
    axes.set(title=name + test, xlim=(0, 1), xticks=[0, 0.5, 1], ylim=(0, None))
    axes.locator_params("y", nbins=3, integer=True)
