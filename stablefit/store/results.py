"""What a run or a fit found, as its results folder holds it."""

from dataclasses import dataclass
from math import isfinite
from typing import Any

import numpy as np

from stablefit.arrays import Array
from stablefit.models.base import Model
from stablefit.models.families import model_of
from stablefit.models.spec import ModelSpec

FORMAT = 1
COUNT_COLUMNS = ("replicate", "stage", "simulations")
MMSE_COLUMNS = ("truth", "mean", "mc_sd", "posterior_sd")

Columns = dict[str, Array]


@dataclass(frozen=True)
class Estimates:
    """The small part of a results folder, which is all that a table needs."""

    summary: dict[str, Any]
    mmse: dict[str, dict[str, float]]
    """For each parameter, the values of `MMSE_COLUMNS`, with NaN for a blank."""

    @property
    def model(self) -> Model:
        return model_of(
            ModelSpec(*(self.summary[key] for key in ("dimension", "parameterization", "family", "masses")))
        )


@dataclass(frozen=True)
class Results:
    estimates: Estimates
    config: dict[str, Any]
    data: Array
    """(n, d), with the names in the summary's `columns`."""
    trace: Columns
    draws: Columns
    """`replicate`, `weight`, then each parameter."""


def is_point_estimate(estimates: Estimates) -> bool:
    return estimates.summary["diagnostics"]["ess"] is None


def parameter_rows(estimates: Estimates, columns: Columns) -> Array:
    """The draws or the trace, as the model's rows."""
    return np.column_stack([columns[name] for name in estimates.model.names])


def near_means(estimates: Estimates, rows: Array) -> Array:
    """The rows with each angle moved by whole turns to within π of its mean."""
    return estimates.model.near(rows, np.array([figures["mean"] for figures in estimates.mmse.values()]))


def plain(value: Any) -> Any:
    """The value in JSON's own types. JSON has no NaN or infinity, so they become null."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not isfinite(value) else value
