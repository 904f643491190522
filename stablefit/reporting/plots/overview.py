"""The figure that `Fit.plot` returns: a selection of the report's most informative panels."""

from typing import TYPE_CHECKING

import numpy as np

from stablefit.models.parameters import Role
from stablefit.reporting.plots.correlations import contour_panels, correlation_matrix, heat_map_panel
from stablefit.reporting.plots.data_against_law import law_panels
from stablefit.reporting.plots.factor import factor_panels
from stablefit.reporting.plots.fitted import Fitted
from stablefit.reporting.plots.masses import Masses, mass_panels
from stablefit.reporting.plots.panel_grid import grid_figure
from stablefit.reporting.plots.panels import Panel
from stablefit.reporting.plots.parameters import drawn_parameters
from stablefit.reporting.plots.posterior import marginal_panels
from stablefit.reporting.plots.series import band_panel
from stablefit.reporting.text.wording import title
from stablefit.store.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Two rows of panels.
_MOST_MARGINALS = 8
# With fewer columns, the scatter plots already show every pair, so there is no heat map.
_LEAST_MAPPED_COLUMNS = 4


def overview_figure(results: Results) -> "Figure":
    """The figure is created through pyplot, so that notebooks and `pyplot.show` display it."""
    from matplotlib import pyplot

    fitted = Fitted.of(results)
    with np.errstate(all="ignore"):
        groups = []
        if results.model.has_residual_laws:
            groups.append(_one_column(fitted) if len(fitted.columns) == 1 else _dependence(fitted))
        if not results.summary.is_point_estimate:
            groups.append(marginal_panels(drawn_parameters(results), results.draws.weights)[:_MOST_MARGINALS])
        return grid_figure(groups, title(results.summary), _key(fitted), pyplot.figure)


def _key(fitted: Fitted) -> str:
    if not fitted.results.model.has_residual_laws:
        return "The posterior of each parameter, with its mean and its 95% interval."
    shown = "the data, or their residuals" if fitted.has_residuals else "the data"
    if fitted.results.model.indices(Role.STRUCTURE):
        return "Grey: the factor. In colour: the fit. The parameters have 95% intervals."
    if len(fitted.columns) > 1:
        return f"Grey: {'the residuals' if fitted.has_residuals else shown}. In colour: the fit, with 95% intervals."
    return f"Grey and black: {shown}. Blue: the fit, with 95% bands and intervals. Dashed: a Gaussian."


def _one_column(fitted: Fitted) -> list[Panel]:
    laws = fitted.laws(0)
    panels = law_panels(fitted.axis_name(0), fitted.residuals.values[:, 0], laws, fitted.rng)
    if fitted.has_residuals:
        panels.insert(0, band_panel(fitted.results.observations, fitted.residuals, 0, laws))
    return panels


def _dependence(fitted: Fitted) -> list[Panel]:
    if fitted.results.model.indices(Role.STRUCTURE):
        return factor_panels(fitted)
    if not fitted.results.model.indices(Role.CORRELATION):
        return mass_panels(fitted, Masses.of(fitted))
    matrix = correlation_matrix(fitted.results.estimates)
    panels = contour_panels(fitted, matrix)
    if len(matrix) >= _LEAST_MAPPED_COLUMNS:
        panels.insert(0, heat_map_panel(matrix, fitted.columns))
    return panels
