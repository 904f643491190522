"""Selects the parameters that a plot shows, and unwraps angles around their means."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from stablefit.arrays import Array
from stablefit.models.parameters import Role
from stablefit.store.results import Estimates, Results

# With more parameters of one kind than this, which fills three interval plots, that kind is not plotted.
_MOST_DRAWN_OF_A_KIND = 45


@dataclass(frozen=True)
class Plotted:
    """One parameter's values and summary. Unknown numbers are NaN. Angles are shifted to within π of their mean."""

    name: str
    stem: str
    role: Role
    values: Array
    mean: float
    lower: float
    upper: float
    truth: float
    column: str = ""
    """The name of the data column that the parameter belongs to, if there is exactly one."""


def varying_parameters(estimates: Estimates, rows: Array) -> list[Plotted]:
    """The parameters that are not fixed, with their values in these rows of the draws or the trace."""
    truths = estimates.near_means(estimates.truths)
    varying = []
    for parameter, values, truth in zip(estimates.model.parameters, estimates.near_means(rows).T, truths, strict=True):
        marginal = estimates.summary.parameters[parameter.name]
        mean, lower, upper = np.array([marginal.mean, marginal.lower, marginal.upper], dtype=float)
        if marginal.sd != 0:
            column = estimates.summary.columns[parameter.columns[0]] if len(parameter.columns) == 1 else ""
            plotted = Plotted(parameter.name, parameter.stem, parameter.role, values, mean, lower, upper, truth, column)
            varying.append(plotted)
    return varying


def drawn_parameters(results: Results) -> list[Plotted]:
    """The parameters whose draws are plotted. Very numerous kinds appear only in the tables and the heat map."""
    kinds = by_kind(varying_parameters(results.estimates, results.draws.rows)).values()
    few = [parameter for kind in kinds if len(kind) <= _MOST_DRAWN_OF_A_KIND for parameter in kind]
    # In a two-step fit, the first step's parameters have standard errors, but are constant across the draws.
    return [parameter for parameter in few if np.ptp(parameter.values) > 0]


def by_kind(parameters: Iterable[Plotted]) -> dict[str, list[Plotted]]:
    kinds: dict[str, list[Plotted]] = {}
    for parameter in parameters:
        kinds.setdefault(parameter.stem, []).append(parameter)
    return kinds


def some_of_each_kind(parameters: list[Plotted], count: int) -> list[Plotted]:
    turns = [parameter.name for turn in zip_longest(*by_kind(parameters).values()) for parameter in turn if parameter]
    chosen = set(turns[:count])
    return [parameter for parameter in parameters if parameter.name in chosen]
