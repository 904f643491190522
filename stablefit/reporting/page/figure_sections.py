"""The report's sections of plots. Each `*_parts` function returns HTML fragments, or [] to omit its section."""

from math import comb, isfinite

import numpy as np

from stablefit.analysis.check.record import Check
from stablefit.arrays import Array
from stablefit.models.parameters import Role
from stablefit.reporting.page.markup import element, folded, gallery, note, table
from stablefit.reporting.plots.correlations import CONTOUR_RADII, contour_panels, correlation_matrix, heat_map_panel
from stablefit.reporting.plots.data_against_law import law_panels
from stablefit.reporting.plots.factor import factor_panels
from stablefit.reporting.plots.fitted import Fitted
from stablefit.reporting.plots.masses import MOST_PAIRS, Masses, mass_panels
from stablefit.reporting.plots.parameters import drawn_parameters
from stablefit.reporting.plots.posterior import marginal_panels, pair_panels
from stablefit.reporting.plots.series import band_panel, residual_panels
from stablefit.reporting.plots.trace_plot import trace_key, trace_panels
from stablefit.reporting.text.estimate_tables import is_wide
from stablefit.store.results import Results

# The plots of the first `_OPEN_COLUMNS` columns are visible. The others, up to `_MOST_COLUMNS`, are collapsed.
_OPEN_COLUMNS = 3
_MOST_COLUMNS = 8
# Up to this many columns, the correlations are shown in a shaded table. Beyond it, in a heat map.
_MOST_TABULATED_COLUMNS = 8
# A trace of fewer stages than this shows no trend, and is not drawn.
_LEAST_TRACED_STAGES = 3


def series_parts(fitted: Fitted) -> list[str]:
    """Plots against time, if the model is a time series or the check found dependence in time."""
    observations = fitted.results.observations
    check = fitted.results.summary.check
    if not (fitted.has_residuals or check.volatility_clusters or check.autocorrelated):
        return []
    parts = [note("A model that leaves nothing out has residuals whose correlations stay in the shaded band.")]
    # If the model ignores time, the plots only illustrate the dependence that it misses, so one column is enough.
    drawn = _most_dependent_first(check, len(fitted.columns))[: _OPEN_COLUMNS if fitted.has_residuals else 1]
    if len(drawn) < len(fitted.columns):
        share = f"{len(drawn)} of the {len(fitted.columns)} columns"
        parts.append(note(f"The plots show {share}, chosen for the strongest evidence of dependence in time."))
    for column in drawn:
        panels = residual_panels(observations, fitted.residuals, column)
        if fitted.has_residuals and len(laws := fitted.laws(column)):
            panels.insert(0, band_panel(observations, fitted.residuals, column, laws))
        parts += [_column_title(fitted, column), gallery(panels)]
    return parts


def law_parts(fitted: Fitted) -> list[str]:
    shown = "residuals" if fitted.has_residuals else "data"
    parts = [
        note(
            f"Grey and black: the {shown}. Blue: the fitted law, with the band in which 95% of samples from it would "
            "lie, point by point. Dashed: the Gaussian with their mean and variance. "
            "The tail plots are log-log and reach the most extreme values."
        )
    ]
    if len(fitted.columns) > _OPEN_COLUMNS:
        cut = f", and only the first {_MOST_COLUMNS} are drawn" if len(fitted.columns) > _MOST_COLUMNS else ""
        parts.append(note(f"The columns that fit worst come first{cut}."))
    for position, column in enumerate(_worst_first(fitted)[:_MOST_COLUMNS]):
        name = fitted.columns[column]
        plots = note("The fitted law of this column has no finite scale, so it cannot be drawn.")
        if panels := law_panels(
            fitted.axis_name(column), fitted.residuals.values[:, column], fitted.laws(column), fitted.rng
        ):
            plots = gallery(panels)
        parts.append(_column_title(fitted, column) + plots if position < _OPEN_COLUMNS else folded(name, [plots]))
    return parts


def dependence_parts(fitted: Fitted) -> list[str]:
    model = fitted.results.model
    if model.indices(Role.STRUCTURE):
        key = (
            "The columns move together through one factor, a weighted mean of them all. A loading is a column's slope "
            "on it. The columns are most correlated when the factor's volatility is high compared with their own."
        )
        return [note(key), gallery(factor_panels(fitted))]
    if model.indices(Role.CORRELATION):
        return _correlation_parts(fitted)
    return _mass_parts(fitted) if model.indices(Role.ANGLE) else []


def posterior_parts(fitted: Fitted) -> list[str]:
    results = fitted.results
    if results.summary.is_point_estimate:
        return []
    parameters = drawn_parameters(results)
    key = ["The dot is the mean, and the bar is the 95% interval."]
    if any(isfinite(parameter.truth) for parameter in parameters):
        key.append("Red marks the truth.")
    if any(parameter.role is Role.ANGLE for parameter in parameters):
        key.append("An angle is drawn about its mean, so it may pass below 0 or above 2π.")
    if fixed := [name for name, marginal in results.summary.parameters.items() if marginal.sd == 0]:
        key.append(f"Fixed, and so not drawn: {', '.join(fixed)}.")
    parts = [note(" ".join(key)), gallery(marginal_panels(parameters, results.draws.weights))]
    if is_wide(results.summary):
        # In a wide model, the most dependent pairs of parameters would only repeat the data's correlations.
        return parts
    weights = [parameter for parameter in parameters if parameter.role is Role.WEIGHT]
    if len(weights) == 2:
        # The two weights sum to 1, so plots of the second would mirror those of the first.
        parameters = [parameter for parameter in parameters if parameter is not weights[1]]
    if pairs := pair_panels(parameters, fitted.chosen):
        title = "Pairs" if len(pairs) == comb(len(parameters), 2) else "The most dependent pairs"
        parts += [element("h3", title), gallery(pairs)]
    return parts


def trace_parts(results: Results) -> list[str]:
    """The trace plots, if the sampler ran enough stages to show a trend."""
    if np.bincount(results.trace.replicate).max() < _LEAST_TRACED_STAGES:
        return []
    key = trace_key(results.estimates, results.trace)
    return [
        note(f"{key} The axes show where the estimates settle, so early stages may be out of view."),
        gallery(trace_panels(results.estimates, results.trace)),
    ]


def _worst_first(fitted: Fitted) -> list[int]:
    """The columns' indices, by increasing p-value in the check. Up to `_OPEN_COLUMNS` columns keep their order."""
    order = list(range(len(fitted.columns)))
    if len(order) <= _OPEN_COLUMNS:
        return order
    checks = fitted.results.summary.check.columns
    return sorted(order, key=lambda column: min(checks[column].centre_p or 0, checks[column].tails_p or 0))


def _most_dependent_first(check: Check, columns: int) -> list[int]:
    def least_p(column: int) -> float:
        tests = check.columns[column].clustering_p, check.columns[column].autocorrelation_p
        return min((p for p in tests if p is not None), default=1.0)

    return sorted(range(columns), key=least_p)


def _column_title(fitted: Fitted, column: int) -> str:
    return element("h3", fitted.columns[column]) if len(fitted.columns) > 1 else ""


def _correlation_parts(fitted: Fitted) -> list[str]:
    matrix = correlation_matrix(fitted.results.estimates)
    if len(matrix) <= _MOST_TABULATED_COLUMNS:
        rows = [[name, *_two_decimals(row)] for name, row in zip(fitted.columns, matrix, strict=True)]
        correlations = table([["", *fitted.columns], *rows], matrix)
    else:
        correlations = gallery([heat_map_panel(matrix, fitted.columns)])
    inner, outer = CONTOUR_RADII
    which = " The pairs are the most correlated, a middling one and the least." if len(matrix) > 3 else ""
    return [
        note("An elliptical law's dependence is set by its shape matrix. These are that matrix's correlations."),
        correlations,
        note(
            f"The ellipses are contours of the fitted density, {inner} and {outer} times as wide as the quartiles."
            + which
        ),
        gallery(contour_panels(fitted, matrix)),
    ]


def _mass_parts(fitted: Fitted) -> list[str]:
    masses = Masses.of(fitted)
    plots = gallery(mass_panels(fitted, masses))
    key = ["Each mass is a direction in which large moves happen, and its weight is its share of them."]
    if masses.model.symmetric:
        key.append("Each weight is split evenly between a direction and its opposite.")
    if len(fitted.columns) > 2:
        key.append("The table has each direction as a unit vector.")
        rays = "The rays over the data follow the masses that weigh most in those two columns."
        if comb(len(fitted.columns), 2) > MOST_PAIRS:
            rays += f" The first {MOST_PAIRS} pairs of columns are shown."
        return [note(" ".join(key)), _direction_table(masses, fitted.columns), note(rays), plots]
    key.append("A spoke's length is its weight.")
    if not fitted.results.summary.is_point_estimate:
        key.append("The faint dots are posterior draws.")
    if np.isfinite(masses.truth).all():
        key.append("Crosses are the truth.")
    key.append("The rays over the data follow the heavier masses.")
    return [note(" ".join(key)), plots]


def _direction_table(masses: Masses, columns: tuple[str, ...]) -> str:
    weights = masses.weights(masses.mean)
    directions = masses.model.directions(masses.mean)
    numbered = enumerate(np.column_stack([weights, directions]), start=1)
    rows = [[str(number), *_two_decimals(row)] for number, row in numbered]
    return table([["mass", "weight", *columns], *rows], np.column_stack([np.zeros_like(weights), directions]))


def _two_decimals(values: Array) -> list[str]:
    return [f"{round(value, 2) + 0.0:.2f}" for value in values]
