"""Figure 4: the cumulative weight of a bivariate spectral measure, as a function of the angle."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from stablefit.arrays import Array
from stablefit.laws.multi.sphere import TURN
from stablefit.reporting.paper import published
from stablefit.reporting.paper.catalogue import Run

# Half a degree apart.
_ANGLES = np.linspace(0, TURN, 721)
# The band's half-width in posterior standard deviations, as in the paper's figure.
_SIGMAS = 3


def cumulative(at: Array, angles: Array, weights: Array) -> Array:
    return (angles <= at[:, None]) @ weights


def cumulative_band(at: Array, angles: Array, weights: Array, angle_sd: Array, weight_sd: Array) -> tuple[Array, Array]:
    """Lower and upper bounds on the cumulative weight of three masses, at the angles `at`.

    Each angle and each cumulative weight may move by three standard deviations. The weights sum to 1, so the sum of any
    two has the standard deviation of the third.
    """
    first = angles - _SIGMAS * angle_sd
    last = angles + _SIGMAS * angle_sd
    # A mass whose interval of angles crosses 0 = 2π may lie at either end of the axis.
    crosses = (first < 0) | (last > TURN)
    surely_passed = np.where(crosses, TURN, last) <= at[:, None]
    maybe_passed = np.where(crosses, 0, first) <= at[:, None]

    def bound(counted: Array, sign: int) -> Array:
        count = counted.sum(axis=1)
        sd = np.select([count == 1, count == 2], [counted @ weight_sd, ~counted @ weight_sd])
        return np.clip(counted @ weights + sign * _SIGMAS * sd, 0, 1)

    # A cumulative weight cannot fall, which tightens both bounds.
    least = np.maximum.accumulate(bound(surely_passed, -1))
    most = np.minimum.accumulate(bound(maybe_passed, 1)[::-1])[::-1]
    return least, most


def _masses(run: Run, column: str) -> tuple[Array, Array]:
    """The angles and the weights, from one column of mmse.csv."""
    row = run.row(column)
    return row[run.spectral.angle_columns], row[run.spectral.weight_columns]


def _title(label: str, run: Run | None) -> str:
    if not run:
        return f"{label}: not run"
    return f"{label}: α = {run.estimates.mmse['alpha'].mean:.2f}, {run.ending}"


def draw_measure(canvas: SubFigure, fits: dict[str, Run | None], grids: list[Run]) -> None:
    legend: dict[str, Artist] = {}
    for axes, (label, run) in zip(canvas.subplots(1, len(fits), sharey=True), fits.items(), strict=True):
        axes.set(title=_title(label, run), xlabel="angle", ylabel="cumulative weight", xlim=(0, TURN))
        axes.set_xticks(np.arange(5) * TURN / 4, ["0", "π/2", "π", "3π/2", "2π"])
        axes.label_outer()
        if run:
            _draw_posterior(axes, run)
        _draw_others(axes, grids)
        handles, names = axes.get_legend_handles_labels()
        legend.update(zip(names, handles, strict=True))
    canvas.legend(handles=legend.values(), loc="outside lower center", ncols=len(legend), frameon=False)


def _draw_posterior(axes: Axes, run: Run) -> None:
    mean = _masses(run, "mean")
    band = cumulative_band(_ANGLES, *mean, *_masses(run, "posterior_sd"))
    axes.plot(_ANGLES, cumulative(_ANGLES, *mean), color="black", zorder=3, label="posterior mean")
    axes.fill_between(_ANGLES, *band, facecolor="0.9", edgecolor="0.3", linestyle=":", label=f"{_SIGMAS}σ band")


def _draw_others(axes: Axes, grids: list[Run]) -> None:
    """Draw the estimates on fixed grids of directions, and the published masses."""
    for grid, dashes in zip(grids, ("--", "-."), strict=False):
        name = f"grid of {grid.estimates.summary.masses}"
        axes.plot(_ANGLES, cumulative(_ANGLES, *_masses(grid, "mean")), dashes, linewidth=1.2, label=name)
    heights = np.cumsum(list(published.FIGURE_4.values()))
    axes.plot(list(published.FIGURE_4), heights, "o", color="C3", fillstyle="none", label="published masses")
