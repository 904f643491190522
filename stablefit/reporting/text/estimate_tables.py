"""A fit's estimates as tables: a row for each parameter, or in a wide model a row for each column of the data."""

from collections.abc import Iterable, Iterator

import numpy as np

from stablefit.laws.multi.sphere import unit_vectors
from stablefit.models.families import model_name, model_of
from stablefit.models.parameters import Parameter, Role
from stablefit.reporting.text.wording import Table, rounded
from stablefit.store.results import Estimates
from stablefit.store.summary import Marginal, Summary

# Up to this many columns, a row for every parameter still fits a screen.
_MOST_LISTED_COLUMNS = 3
# A mass's direction is described by this many of its largest coordinates.
_COORDINATES_SHOWN = 4
# Roles whose number of parameters grows with the square of the number of columns.
_CROWDED_ROLES = (Role.CORRELATION, Role.ANGLE)
_MOST_MMSE_ROWS = 40


def is_wide(summary: Summary) -> bool:
    """Whether the model has too many parameters to list. A user's simulator never counts as wide."""
    if summary.simulator:
        return False
    return summary.dimension > _MOST_LISTED_COLUMNS or (summary.dimension > 1 and summary.spec.has_volatility)


def estimate_tables(estimates: Estimates) -> list[Table]:
    summary = estimates.summary
    if not is_wide(summary):
        return [_parameter_table(summary, summary.parameters)]
    joint = model_of(summary.spec.last_step).parameters
    filters = estimates.model.parameters[len(joint) :]
    shared = [one.name for one in joint if not one.columns and one.role not in (Role.WEIGHT, Role.ANGLE)]
    tables = [_parameter_table(summary, shared), _column_table(summary, joint, with_sd=True)]
    if summary.masses:
        tables.append(_mass_table(estimates))
    if filters:
        tables.append(_column_table(summary, filters, with_sd=False))
    return tables


def estimate_remarks(estimates: Estimates) -> Iterator[str]:
    """Remarks on what the tables leave out."""
    summary = estimates.summary
    if is_wide(summary) and estimates.model.indices(Role.CORRELATION):
        yield _correlations_in_brief(estimates)
    if estimates.model.indices(Role.STRUCTURE):
        yield (
            "The parameters with an interval have posteriors; the first ones are the factor's. The others, and those "
            "of each column, are point estimates from earlier steps, whose error the intervals leave out."
        )
    if summary.regressors:
        slopes = (f"slope{number} is for {name}" for number, name in enumerate(summary.regressors, start=1))
        yield f"Regressors: {'; '.join(slopes)}."


def mmse_table(estimates: Estimates) -> Table:
    parameters = estimates.model.parameters
    if is_wide(estimates.summary):
        parameters = tuple(one for one in parameters if one.role not in _CROWDED_ROLES)[:_MOST_MMSE_ROWS]
    table = [["parameter", "truth", "MMSE", "replicate sd", "posterior sd"]]
    for parameter in parameters:
        row = estimates.mmse[parameter.name]
        spreads = (rounded(sd, sd) for sd in (row.mc_sd, row.posterior_sd))
        table.append([parameter.name, rounded(row.truth), rounded(row.mean, row.posterior_sd), *spreads])
    if left_out := len(estimates.mmse) - len(parameters):
        table.append([f"{left_out:,} more", "in", "mmse.csv", "", ""])
    return table


def model_table(summary: Summary) -> Table:
    table = [["model", "probability", "Monte Carlo error"]]
    for model in sorted(summary.models, key=lambda model: -model.probability):
        error = "ruled out" if model.log_evidence is None else f"{model.probability_error:.3f}"
        table.append([model_name(model.family, model.masses), f"{model.probability:.3f}", error])
    return table


def _parameter_table(summary: Summary, names: Iterable[str]) -> Table:
    centre, spread = ("estimate", "s.e.") if summary.is_point_estimate else ("mean", "sd")
    table = [["parameter", centre, spread, "2.5%", "97.5%"]]
    for name in names:
        marginal = summary.parameters[name]
        figures = (marginal.mean, marginal.sd, marginal.lower, marginal.upper)
        table.append([name, *(rounded(figure, marginal.sd) for figure in figures)])
    return table


def _column_table(summary: Summary, parameters: Iterable[Parameter], with_sd: bool) -> Table:
    """A table of the per-column parameters, with a row for each column of the data."""
    cells: dict[str, list[str]] = {}
    for parameter in parameters:
        if len(parameter.columns) == 1:
            marginal = summary.parameters[parameter.name]
            cell = _with_sd(marginal) if with_sd else rounded(marginal.mean, marginal.sd)
            cells.setdefault(parameter.stem, []).append(cell)
    if with_sd and summary.check.columns[0].own_alpha is not None:
        cells["its own alpha"] = [f"{column.own_alpha:.2f}" for column in summary.check.columns]
    rows = zip(summary.columns, *cells.values(), strict=True)
    return [["column", *cells], *map(list, rows)]


def _mass_table(estimates: Estimates) -> Table:
    summary = estimates.summary
    model = estimates.model
    weights = model.indices(Role.WEIGHT)
    directions = unit_vectors(estimates.means[model.indices(Role.ANGLE)].reshape(len(weights), -1))
    table = [["mass", "weight", "direction: its largest coordinates"]]
    for number, (index, direction) in enumerate(zip(weights, directions, strict=True), start=1):
        largest = np.argsort(-np.abs(direction))[:_COORDINATES_SHOWN]
        coordinates = ", ".join(f"{summary.columns[column]} {direction[column]:+.2f}" for column in largest)
        table.append([str(number), _with_sd(summary.parameters[model.names[index]]), coordinates])
    return table


def _correlations_in_brief(estimates: Estimates) -> str:
    model = estimates.model
    indices = model.indices(Role.CORRELATION)
    means = estimates.means[indices]
    typical_sd = np.median([estimates.mmse[model.names[index]].posterior_sd for index in indices])

    def described(index: int) -> str:
        first, second = (estimates.summary.columns[column] for column in model.parameters[indices[index]].columns)
        return f"{means[index]:.2f} ({first} with {second})"

    if len(indices) == 1:
        return f"The correlation is {described(0)}, with an sd of {typical_sd:.2g}."
    return (
        f"The {len(indices):,} correlations run from {described(int(means.argmin()))} to "
        f"{described(int(means.argmax()))}. Their median is {np.median(means):.2f}, and a typical sd {typical_sd:.2g}."
    )


def _with_sd(marginal: Marginal) -> str:
    mean = rounded(marginal.mean, marginal.sd)
    return f"{mean} ± {rounded(marginal.sd, marginal.sd)}" if marginal.sd else mean
