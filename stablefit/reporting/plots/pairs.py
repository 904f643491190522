"""A scatter plot of two columns, with an overlay that shows the fitted dependence."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.multi.sphere import TURN, unit_vectors
from stablefit.reporting.plots.data_against_law import out_of_view, view, within
from stablefit.reporting.plots.panels import DATA, Panel, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SQUARE_HEIGHT = 2.9
CIRCLE = unit_vectors(np.linspace(0, TURN, 121)[:, None])
# More points would only darken the centre of the plot.
_MOST_POINTS = 4000
# The axes stop this many interquartile ranges past the quartiles.
_REACH = 5.0


def scatter_panel(values: Array, columns: Sequence[str], pair: list[int], overlay: Callable[["Axes"], None]) -> Panel:
    """The scatter plot of the columns in `pair`. `overlay` is called after the axes' limits have been set."""
    first, second = (columns[column] for column in pair)
    points = values[:, pair]
    across = view(points[:, 0], _REACH)
    up = view(points[:, 1], _REACH)
    step = -(-len(points) // _MOST_POINTS)

    def draw(axes: "Axes") -> None:
        axes.plot(*points[::step].T, ".", color=DATA, alpha=0.35, markersize=3.5, markeredgewidth=0, rasterized=True)
        axes.set(xlim=across, ylim=up, xlabel=label(first), ylabel=label(second))
        overlay(axes)

    remarks = [out_of_view(within(points[:, 0], across) & within(points[:, 1], up))]
    if step > 1:
        remarks.append(f"1 point in {step:,} is drawn")
    return Panel(f"{second} against {first}", draw, "; ".join(filter(None, remarks)), SQUARE_HEIGHT)
