"""Which parameters a plot shows, and on which turn of the circle."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from stablefit.arrays import Array
from stablefit.store.results import Columns, Estimates, near_means, parameter_rows


@dataclass(frozen=True)
class Parameter:
    """A figure that is not known is NaN. An angle's values and truth lie within π of its mean."""

    name: str
    values: Array
    mean: float
    lower: float
    upper: float
    truth: float


def varying_parameters(estimates: Estimates, columns: Columns) -> list[Parameter]:
    """The parameters that are not fixed, with their values in the draws or the trace."""
    model, parameters = estimates.model, []
    truths = near_means(estimates, np.array([estimates.mmse[name]["truth"] for name in model.names]))
    rows = near_means(estimates, parameter_rows(estimates, columns))
    for name, values, truth in zip(model.names, rows.T, truths, strict=True):
        figures = estimates.summary["parameters"][name]
        mean, sd, lower, upper = np.array([figures[key] for key in ("mean", "sd", "lower", "upper")], dtype=float)
        if sd != 0:
            parameters.append(Parameter(name, values, mean, lower, upper, truth))
    return parameters


def stem(name: str) -> str:
    return name.rstrip("0123456789_")


def by_kind(parameters: Iterable[Parameter]) -> dict[str, list[Parameter]]:
    kinds: dict[str, list[Parameter]] = {}
    for parameter in parameters:
        kinds.setdefault(stem(parameter.name), []).append(parameter)
    return kinds


def some_of_each_kind(parameters: list[Parameter], count: int) -> list[Parameter]:
    turns = [parameter.name for turn in zip_longest(*by_kind(parameters).values()) for parameter in turn if parameter]
    return [parameter for parameter in parameters if parameter.name in turns[:count]]
