"""Trace plots of the estimates over the sampler's stages, for trace.png and for the report."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from stablefit.arrays import Array
from stablefit.models.parameters import Role
from stablefit.reporting.plots.panel_grid import grid_png
from stablefit.reporting.plots.panels import BAND, COLOURS, TRUTH, Panel, padded
from stablefit.reporting.plots.parameters import Plotted, some_of_each_kind, varying_parameters
from stablefit.store.format import TRACE_FILE, TRACE_PLOT, read_estimates, read_trace
from stablefit.store.results import Estimates, Trace
from stablefit.store.writing import write_file

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With the panels for the tolerance and the effective sample size, this fills a four by four grid.
_MOST_PARAMETERS = 14
# The limits of each y axis are set from this final fraction of the stages.
_SETTLED_SHARE = 0.25
# Traces of at most this many stages get a marker at each stage.
_FEW_STAGES = 12


def ensure_trace_plot(folder: Path) -> None:
    if (folder / TRACE_PLOT).exists() or not (folder / TRACE_FILE).exists():
        return
    estimates = read_estimates(folder)
    trace = read_trace(folder, estimates.model)
    panels = trace_panels(estimates, trace)
    write_file(folder / TRACE_PLOT, grid_png(panels, estimates.summary.name, trace_key(estimates, trace)))


def trace_panels(estimates: Estimates, trace: Trace) -> list[Panel]:
    step = "iteration" if estimates.summary.diagnostics.rhat else "stage"
    panels = [
        Panel(parameter.name, partial(_draw_estimate, parameter, trace, step))
        for parameter in some_of_each_kind(varying_parameters(estimates, trace.rows), _MOST_PARAMETERS)
    ]
    if (trace.epsilon > 0).any():
        panels.append(Panel("tolerance ε", partial(_draw_tolerance, trace)))
    if np.isfinite(trace.ess).any():
        panels.append(Panel("effective sample size", partial(_draw_sample_size, trace)))
    return panels


def trace_key(estimates: Estimates, trace: Trace) -> str:
    parameters = varying_parameters(estimates, trace.rows)
    sentences = ["Lines: each replicate's estimate. Band: the final 95% interval."]
    if any(np.isfinite(parameter.truth) for parameter in parameters):
        sentences.append("Dashed: the truth.")
    if len(parameters) > _MOST_PARAMETERS:
        sentences.append(f"{_MOST_PARAMETERS} of {len(parameters)} parameters are shown.")
    return " ".join(sentences)


def _draw_estimate(parameter: Plotted, trace: Trace, step: str, axes: "Axes") -> None:
    """The axis shows where the replicates settle, so the first stages may be out of view."""
    stage = trace.stage
    settled = parameter.values[stage >= stage.max() - _SETTLED_SHARE * np.ptp(stage)]
    settled = settled[np.isfinite(settled)]
    shown = [parameter.mean, parameter.lower, parameter.upper, parameter.truth]
    shown += np.quantile(settled, [0.1, 0.9]).tolist() if len(settled) else []
    axes.set(xlabel=step, ylim=padded(np.nanmin(shown), np.nanmax(shown), 0.15))
    if np.isfinite(parameter.lower):
        axes.axhspan(parameter.lower, parameter.upper, color=BAND, alpha=0.6, linewidth=0)
    _draw_replicates(trace, parameter.values, axes, np.pi if parameter.role is Role.ANGLE else np.inf)
    if np.isfinite(parameter.truth):
        axes.axhline(parameter.truth, color=TRUTH, linestyle="--")


def _draw_tolerance(trace: Trace, axes: "Axes") -> None:
    axes.set(xlabel="stage", yscale="log")
    _draw_replicates(trace, np.where(trace.epsilon > 0, trace.epsilon, np.nan), axes)


def _draw_sample_size(trace: Trace, axes: "Axes") -> None:
    axes.set(xlabel="stage", ylim=(0, 1.05 * np.nanmax(trace.ess)))
    _draw_replicates(trace, trace.ess, axes)


def _draw_replicates(trace: Trace, values: Array, axes: "Axes", longest_step: float = np.inf) -> None:
    """Draw a line for each replicate, broken at any step above `longest_step`, where an angle wraps around."""
    for number, replicate in enumerate(np.unique(trace.replicate)):
        own = (trace.replicate == replicate) & np.isfinite(values)
        breaks = np.flatnonzero(np.abs(np.diff(values[own])) > longest_step) + 1
        x, y = (np.insert(column[own].astype(float), breaks, np.nan) for column in (trace.stage, values))
        marker = "." if own.sum() <= _FEW_STAGES else ""
        axes.plot(x, y, color=COLOURS[number % len(COLOURS)], linewidth=0.9, marker=marker)
    axes.locator_params("x", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
