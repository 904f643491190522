"""The factor model through time: the factor, the columns' loadings on it, and their mean correlation."""

from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from stablefit.models.base import Residuals
from stablefit.models.factor.forecasts import Past
from stablefit.models.factor.model import FactorModel, factor_series
from stablefit.reporting.plots.fitted import Fitted
from stablefit.reporting.plots.panels import BAND, COLOURS, FIT, Panel, label
from stablefit.reporting.plots.series import band_panel, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More lines could not be told apart. With more columns, the lines are spread evenly over the ranks of the loadings.
_MOST_LINES = 6
_NAME_LENGTH = 12
# About one point for each pixel of the plot's width.
_MOST_POINTS = 1500


def factor_panels(fitted: Fitted) -> list[Panel]:
    """Three panels against time: the factor in its forecast band, the loadings, and the mean correlation."""
    results = fitted.results
    past = cast(FactorModel, results.model).past(results.draws.rows, results.draws.weights, results.observations)
    factor = factor_series(results.observations, past.history)
    residuals = Residuals(past.innovations[:, None], past.centres[:, None], past.scales[:, None])
    band = band_panel(factor, residuals, 0, past.innovation_law)
    band = replace(band, title="The factor, in each period's 95% forecast band")
    return [band, _loadings_panel(fitted, past), _correlation_panel(fitted, past)]


def _loadings_panel(fitted: Fitted, past: Past) -> Panel:
    loadings = past.history.loadings[:-1]
    shown = slice(None, None, -(-len(loadings) // _MOST_POINTS))
    order = np.argsort(-past.history.structure.loadings.slopes)
    is_many = len(order) > _MOST_LINES
    drawn = order[np.linspace(0, len(order) - 1, min(len(order), _MOST_LINES)).round().astype(int)]

    def draw(axes: "Axes") -> None:
        times = time_axis(fitted.results.observations, len(loadings), axes)[shown]
        if is_many:
            axes.fill_between(times, *np.quantile(loadings[shown], [0.1, 0.9], axis=1), color=BAND, linewidth=0)
        lines = [
            axes.plot(times, loadings[shown, column], color=colour, linewidth=0.9)[0]
            for column, colour in zip(drawn, COLOURS, strict=False)
        ]
        names = [label(fitted.columns[column], _NAME_LENGTH) for column in drawn]
        axes.margins(y=0.2)
        axes.legend(lines, names, loc="upper left", ncols=len(drawn), frameon=False, fontsize=8)
        axes.set(xlim=(times[0], times[-1]), ylabel="loading")

    note = "Some columns, from the greatest loading to the least. Shaded: the middle 80% of all" if is_many else ""
    return Panel("Loadings on the factor", draw, note, height=2.6, wide=True)


def _correlation_panel(fitted: Fitted, past: Past) -> Panel:
    correlations = past.mean_correlations()

    def draw(axes: "Axes") -> None:
        times = time_axis(fitted.results.observations, len(correlations), axes)
        axes.plot(times, correlations, color=FIT, linewidth=0.7)
        axes.set(xlim=(times[0], times[-1]), ylim=(min(correlations.min(), 0), 1), ylabel="correlation")

    note = f"It runs from {correlations.min():.2f} to {correlations.max():.2f}, and ends at {correlations[-1]:.2f}"
    if turned := int((past.history.structure.loadings.weights < 0).sum()):
        note += f". Columns that move against the factor ({turned} of them) are counted with their sign reversed"
    return Panel("The columns' mean correlation, as forecast for each period", draw, note, height=2.6, wide=True)
