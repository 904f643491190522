"""The dependence of an elliptical law: a heat map of its correlations, and its contours over pairs of columns."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.line import log_odds_of
from stablefit.models.parameters import Role
from stablefit.reporting.plots.fitted import Fitted
from stablefit.reporting.plots.pairs import CIRCLE, scatter_panel
from stablefit.reporting.plots.panels import FIT, TRUTH, Panel, label
from stablefit.store.results import Estimates

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The contours' radii, in units of half the fitted law's interquartile range in each column.
CONTOUR_RADII = (2, 5)
# More names than this would overlap.
_MOST_NAMES = 45
_NAME_LENGTH = 12
_MAP_HEIGHT = 6.4


def correlation_matrix(estimates: Estimates) -> Array:
    """The posterior mean of the shape matrix's correlations, as a (d, d) matrix."""
    indices = estimates.model.indices(Role.CORRELATION)
    first, second = np.array([estimates.model.parameters[index].columns for index in indices]).T
    matrix = np.eye(estimates.summary.dimension)
    matrix[first, second] = matrix[second, first] = estimates.means[indices]
    return matrix


def heat_map_panel(matrix: Array, columns: Sequence[str]) -> Panel:
    from scipy.cluster.hierarchy import leaves_list, linkage

    order = leaves_list(linkage(1 - matrix[np.triu_indices(len(matrix), 1)], "average", optimal_ordering=True))
    draw = partial(_draw_heat_map, matrix[np.ix_(order, order)], [columns[column] for column in order])
    return Panel("Correlations", draw, "Columns that move alike are put side by side", _MAP_HEIGHT, wide=True)


def contour_panels(fitted: Fitted, matrix: Array) -> list[Panel]:
    """Scatter plots with contours, for the pairs of columns with the highest, the median and the lowest correlation."""
    pairs = np.transpose(np.triu_indices(len(matrix), 1))
    ranked = pairs[np.argsort(-matrix[*pairs.T])]
    chosen = ranked[np.unique([0, len(ranked) // 2, len(ranked) - 1])].tolist()
    return [
        scatter_panel(fitted.residuals.values, fitted.columns, pair, partial(_draw_contours, fitted, pair, matrix))
        for pair in chosen
    ]


def _draw_contours(fitted: Fitted, pair: list[int], matrix: Array, axes: "Axes") -> None:
    levels = log_odds_of(np.array([0.5, 0.75]))
    centre, upper = np.transpose([np.median(fitted.laws(column).quantiles(levels), axis=0) for column in pair])
    correlation = matrix[*pair]
    root = np.array([[1, correlation], [0, np.sqrt(max(1 - correlation**2, 0))]])
    for radius in CONTOUR_RADII:
        axes.plot(*(centre + radius * (upper - centre) * (CIRCLE @ root)).T, color=FIT, linewidth=1)


def _draw_heat_map(matrix: Array, names: list[str], axes: "Axes") -> None:
    from matplotlib.colors import LinearSegmentedColormap

    # Mask the diagonal, whose ones would stretch the colour scale.
    shown = np.where(np.eye(len(matrix), dtype=bool), np.nan, matrix)
    reach = float(np.nanmax(np.abs(shown)))
    colours = LinearSegmentedColormap.from_list("correlation", [TRUTH, "white", FIT]).with_extremes(bad="#22346e")
    image = axes.imshow(shown, colours, vmin=-reach, vmax=reach, interpolation="none")
    named = range(0, len(names), -(-len(names) // _MOST_NAMES))
    labels = [label(names[index], _NAME_LENGTH) for index in named]
    axes.set_xticks(named, labels, rotation=90, fontsize=7)
    axes.set_yticks(named, labels, fontsize=7)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    # Make room for the vertical tick labels.
    box = axes.get_position(original=True)
    axes.set_position((box.x0, box.y0 + 0.06 * box.height, box.width, 0.94 * box.height))
    axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0.2, 0.025, 0.6)))
