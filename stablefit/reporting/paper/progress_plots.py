"""Figures 1 to 3: the replicates' estimates as the tolerance falls."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import SubFigure
from matplotlib.patches import Circle

from stablefit.arrays import Array
from stablefit.laws.multi.sphere import TURN, unit_vectors
from stablefit.models.parameters import Role
from stablefit.reporting.paper.catalogue import Run
from stablefit.reporting.tables.entries import symbol

# The snapshots' positions on the scale of log ε, from 1 at the first tolerance to 0 at the last. They are closer
# together near the end, because the estimates change little while ε is large.
_SNAPSHOTS = (1, 0.45, 0.2, 0)
# More tick labels for ε would overlap.
_MAX_TICKS = 8
# The prior of δ is a hundred times wider than its posterior, so δ gets an asinh axis, linear to about this value.
_LINEAR_LOCATIONS = 10
_LOCATION_TICKS = (-100, -30, -10, 0, 10, 30, 100)


def _replicates(run: Run) -> list[Array]:
    """The rows of the trace that belong to each replicate."""
    return [np.flatnonzero(run.trace.replicate == replicate) for replicate in np.unique(run.trace.replicate)]


def snapshots(run: Run) -> list[tuple[float, Array]]:
    """Four pairs (ε, estimates). Each replicate gives its estimate from the stage whose tolerance is nearest to ε."""
    logs = np.log(run.trace.epsilon)
    replicates = _replicates(run)
    shots = []
    for level in _snapshot_levels(logs[replicates[0]]):
        nearest = [own[np.abs(logs[own] - level).argmin()] for own in replicates]
        shots.append((float(np.exp(level)), run.trace.rows[nearest]))
    return shots


def _snapshot_levels(logs: Array) -> list[float]:
    """The four of one replicate's values of log ε that are nearest to the positions in `_SNAPSHOTS`."""
    finite = logs[np.isfinite(logs)]
    if not len(finite):
        finite = np.zeros(1)
    above_last = finite - finite[-1]
    return [finite[np.abs(above_last - share * np.ptp(finite)).argmin()] for share in _SNAPSHOTS]


def draw_traces(canvas: SubFigure, run: Run, exact: Run | None) -> None:
    for index, parameter in enumerate(run.estimates.model.parameters):
        name = parameter.name
        axes = canvas.add_subplot(2, 2, index + 1, xlabel="stage", ylabel=symbol(name))
        _draw_paths(axes, run, index)
        axes.axhline(run.estimates.mmse[name].truth, color="C3", linestyle="--", label="truth")
        if exact:
            axes.axhline(exact.estimates.mmse[name].mean, color="black", linestyle=":", label="exact posterior mean")
        _compress_axis(axes, parameter.role)
        _mark_tolerances(axes, run)
    canvas.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)


def _draw_paths(axes: Axes, run: Run, index: int) -> None:
    trace = run.trace
    for number, own in enumerate(_replicates(run)):
        label = None if number else "replicates"
        axes.plot(trace.stage[own], trace.rows[own, index], color="C0", alpha=0.5, linewidth=0.7, label=label)


def _compress_axis(axes: Axes, role: Role) -> None:
    """Use a log or asinh axis, so that both the wide early spread and the narrow final one are visible."""
    if role is Role.SCALE:
        axes.set_yscale("log")
    if role is Role.LOCATION:
        axes.set_yscale("asinh", linear_width=_LINEAR_LOCATIONS)
        axes.set_yticks(_LOCATION_TICKS, [str(tick).replace("-", "−") for tick in _LOCATION_TICKS])


def _mark_tolerances(axes: Axes, run: Run) -> None:
    longest = max(_replicates(run), key=len)
    evenly = np.linspace(0, len(longest) - 1, _MAX_TICKS).round().astype(int)
    ticks = longest[np.unique(evenly)]
    top = axes.secondary_xaxis("top", xlabel="ε")
    top.set_xticks(run.trace.stage[ticks], [f"{epsilon:.4g}" for epsilon in run.trace.epsilon[ticks]])


def draw_circles(canvas: SubFigure, run: Run, tuned: Run | None) -> None:
    model = run.spectral
    shots = snapshots(run)
    marks = [("truth", "+", "C3", run.row("truth"))]
    if tuned:
        marks.append(("tuned, final", "x", "black", tuned.row("mean")))
    for index, (epsilon, rows) in enumerate(shots):
        axes = canvas.add_subplot(1, len(shots), index + 1, projection="polar")
        _draw_dial(axes, f"({'abcd'[index]}) ε = {epsilon:.4g}")
        angles = rows[:, model.angle_columns]
        weights = rows[:, model.weight_columns]
        for mass, marker in enumerate("o^"):
            axes.scatter(angles[:, mass], weights[:, mass], s=22, marker=marker, alpha=0.7, label=f"mass {mass + 1}")
        for label, marker, colour, row in marks:
            axes.scatter(
                row[model.angle_columns], row[model.weight_columns], s=90, c=colour, marker=marker, label=label
            )
        axes.set_ylim(0, 1)
    canvas.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)


def _draw_dial(axes: Axes, title: str) -> None:
    axes.set_title(title)
    axes.set_xticks(np.arange(8) * TURN / 8, ["", "π/4", "", "3π/4", "", "5π/4", "", "7π/4"])
    axes.grid(color="0.88")
    axes.set_axisbelow(True)
    axes.set_yticks([0.25, 0.5, 0.75], ["", "0.5", ""], color="grey", fontsize=8)


def _facing(direction: Array) -> Array:
    """A rotation for viewing the sphere from `direction`. Its columns point right, up and towards the viewer."""
    up = np.eye(3)[np.abs(direction).argmin()]
    up -= (up @ direction) * direction
    up /= np.linalg.norm(up)
    return np.column_stack([np.cross(up, direction), up, direction])


def _draw_globe(axes: Axes, view: Array) -> None:
    """Draw the sphere's outline, and on its near side the lines of constant angle, 30° apart."""
    axes.add_patch(Circle((0, 0), 1, facecolor="0.97", edgecolor="0.4", zorder=0))
    steps, sweep = np.meshgrid(np.arange(6) * TURN / 12, np.linspace(0, TURN, 181), indexing="ij")
    angles = np.vstack([np.dstack([steps, sweep]), np.dstack([sweep, steps])])
    for line in unit_vectors(angles) @ view:
        x, y, depth = line.T
        axes.plot(np.where(depth >= 0, x, np.nan), y, color="0.8", linewidth=0.5, zorder=1)
    axes.set(xlim=(-1.05, 1.05), ylim=(-1.05, 1.05), aspect="equal", xticks=[], yticks=[], frame_on=False)


def _draw_directions(axes: Axes, on_screen: Array, colours: Array) -> None:
    """Draw the estimated directions, with open circles on the far side. The central cross is the true direction."""
    x, y, depth = on_screen.T
    near = depth >= 0
    axes.scatter(x[~near], y[~near], s=12, facecolors="none", edgecolors=colours[~near], linewidths=0.7)
    axes.scatter(x[near], y[near], s=12, c=colours[near], linewidths=0)
    axes.scatter(0, 0, s=120, c="C3", marker="+")


def draw_spheres(canvas: SubFigure, run: Run) -> None:
    model = run.spectral
    shots = snapshots(run)
    truth = run.row("truth")
    grid = canvas.subplots(model.masses, len(shots), squeeze=False)
    shades = ScalarMappable(Normalize(0, 1), "viridis")
    for mass, direction in enumerate(model.directions(truth)):
        view = _facing(direction)
        for axes, (epsilon, rows) in zip(grid[mass], shots, strict=True):
            weights = rows[:, model.weight_columns][:, mass]
            _draw_globe(axes, view)
            _draw_directions(axes, model.directions(rows)[:, mass] @ view, shades.to_rgba(weights))
            axes.set_title("" if mass else f"ε = {epsilon:.4g}")
        grid[mass, 0].set_ylabel(f"mass {mass + 1} (true weight {truth[model.weight_columns][mass]:g})")
    canvas.colorbar(shades, ax=grid, label="weight", shrink=0.7, pad=0.02)
