"""Figures 1 to 3: the replicates' estimates as the tolerance falls."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import SubFigure
from matplotlib.patches import Circle

from stablefit.arrays import Array
from stablefit.laws.sphere import TURN, unit_vectors
from stablefit.reporting.paper.catalogue import Run
from stablefit.reporting.paper.entries import symbol

# Where the snapshots lie between the last ε and the first, on a log scale. Little moves while ε is large.
_SNAPSHOTS = (1, 0.45, 0.2, 0)
_MAX_TICKS = 8


def _replicates(run: Run) -> list[Array]:
    """The rows of the trace that belong to each replicate."""
    return [np.flatnonzero(run.trace.replicate == replicate) for replicate in np.unique(run.trace.replicate)]


def snapshots(run: Run) -> list[tuple[float, Array]]:
    """Four tolerances, each with every replicate's estimate at its own stage nearest to it."""
    rows = run.trace.rows
    logs, replicates = np.log(run.trace.epsilon), _replicates(run)
    first = logs[replicates[0]]
    first = first[np.isfinite(first)] if np.isfinite(first).any() else np.zeros(1)
    levels = [first[np.abs(first - first[-1] - share * np.ptp(first)).argmin()] for share in _SNAPSHOTS]
    return [
        (float(np.exp(level)), rows[[own[np.abs(logs[own] - level).argmin()] for own in replicates]])
        for level in levels
    ]


def draw_traces(canvas: SubFigure, run: Run, exact: Run | None) -> None:
    stage, replicates = run.trace.stage, _replicates(run)
    longest = max(replicates, key=len)
    ticks = longest[np.unique(np.linspace(0, len(longest) - 1, _MAX_TICKS).round().astype(int))]
    for place, (name, estimate) in enumerate(run.estimates.mmse.items(), start=1):
        axes, values = (
            canvas.add_subplot(2, 2, place, xlabel="stage", ylabel=symbol(name)),
            run.trace.rows[:, place - 1],
        )
        for own in replicates:
            label = "replicates" if own is longest else None
            axes.plot(stage[own], values[own], color="C0", alpha=0.5, linewidth=0.7, label=label)
        axes.axhline(estimate.truth, color="C3", linestyle="--", label="truth")
        if exact:
            axes.axhline(exact.estimates.mmse[name].mean, color="black", linestyle=":", label="exact posterior mean")
        # The priors of these two are a hundred times as wide as their posteriors.
        if name == "gamma":
            axes.set_yscale("log")
        if name == "delta":
            axes.set_yscale("asinh", linear_width=10)
            axes.set_yticks([-100, -30, -10, 0, 10, 30, 100], ["−100", "−30", "−10", "0", "10", "30", "100"])
        top = axes.secondary_xaxis("top", xlabel="ε")
        top.set_xticks(stage[ticks], [f"{epsilon:.4g}" for epsilon in run.trace.epsilon[ticks]])
    canvas.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)


def draw_circles(canvas: SubFigure, run: Run, tuned: Run | None) -> None:
    model, shots = run.spectral, snapshots(run)
    marks = [("truth", "+", "C3", run.row("truth"))]
    marks += [("tuned, final", "x", "black", tuned.row("mean"))] if tuned else []
    for place, (epsilon, rows) in enumerate(shots):
        axes = canvas.add_subplot(1, len(shots), place + 1, projection="polar")
        axes.set_title(f"({'abcd'[place]}) ε = {epsilon:.4g}")
        axes.set_xticks(np.arange(8) * TURN / 8, ["", "π/4", "", "3π/4", "", "5π/4", "", "7π/4"])
        axes.grid(color="0.88")
        axes.set_axisbelow(True)
        axes.set_yticks([0.25, 0.5, 0.75], ["", "0.5", ""], color="grey", fontsize=8)
        angles, weights = rows[:, model.angle_columns], rows[:, model.weight_columns]
        for mass, marker in enumerate("o^"):
            axes.scatter(angles[:, mass], weights[:, mass], 22, marker=marker, alpha=0.7, label=f"mass {mass + 1}")
        for label, marker, colour, row in marks:
            axes.scatter(row[model.angle_columns], row[model.weight_columns], 90, colour, marker=marker, label=label)
        axes.set_ylim(0, 1)
    canvas.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)


def _facing(direction: Array) -> Array:
    """Columns: the screen's right, its up, and the way to the viewer."""
    up = np.eye(3)[np.abs(direction).argmin()]
    up -= (up @ direction) * direction
    up /= np.linalg.norm(up)
    return np.column_stack([np.cross(up, direction), up, direction])


def _draw_globe(axes: Axes, view: Array) -> None:
    """The outline, and on the near side the lines of constant angle, 30° apart."""
    axes.add_patch(Circle((0, 0), 1, facecolor="0.97", edgecolor="0.4", zorder=0))
    steps, sweep = np.meshgrid(np.arange(6) * TURN / 12, np.linspace(0, TURN, 181), indexing="ij")
    for line in unit_vectors(np.vstack([np.dstack([steps, sweep]), np.dstack([sweep, steps])])) @ view:
        axes.plot(np.where(line[:, 2] >= 0, line[:, 0], np.nan), line[:, 1], color="0.8", linewidth=0.5, zorder=1)
    axes.set(xlim=(-1.05, 1.05), ylim=(-1.05, 1.05), aspect="equal", xticks=[], yticks=[], frame_on=False)


def draw_spheres(canvas: SubFigure, run: Run) -> None:
    model, shots, truth = run.spectral, snapshots(run), run.row("truth")
    grid = canvas.subplots(model.masses, len(shots), squeeze=False)
    shades = ScalarMappable(Normalize(0, 1), "viridis")
    for mass, direction in enumerate(model.directions(truth)):
        view = _facing(direction)
        for axes, (epsilon, rows) in zip(grid[mass], shots, strict=True):
            _draw_globe(axes, view)
            x, y, depth = (model.directions(rows)[:, mass] @ view).T
            colours, near = shades.to_rgba(rows[:, model.weight_columns][:, mass]), depth >= 0
            axes.scatter(x[~near], y[~near], 12, facecolors="none", edgecolors=colours[~near], linewidths=0.7)
            axes.scatter(x[near], y[near], 12, colours[near], linewidths=0)
            axes.scatter(0, 0, 120, "C3", marker="+")
            axes.set_title("" if mass else f"ε = {epsilon:.4g}")
        grid[mass, 0].set_ylabel(f"mass {mass + 1} (true weight {truth[model.weight_columns][mass]:g})")
    canvas.colorbar(shades, ax=grid, label="weight", shrink=0.7, pad=0.02)
