"""What a run or a fit found, as its results folder holds it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from stablefit.analysis.derived import derived_figures
from stablefit.arrays import Array
from stablefit.data.observations import Observations
from stablefit.models.base import Model
from stablefit.models.families import model_of
from stablefit.store.summary import Summary, plain


class Mmse(NamedTuple):
    """One parameter's row of mmse.csv, with NaN for a blank."""

    truth: float
    mean: float
    mc_sd: float
    posterior_sd: float


@dataclass(frozen=True)
class Estimates:
    """The small part of a results folder, which is all that a table needs."""

    summary: Summary
    mmse: dict[str, Mmse]
    derived: dict[str, dict[str, Any]] | None = None
    """The figures of the model's derived quantities. They are known only beside the draws, so `Results` sets them."""
    corrections: tuple[str, ...] = ()
    """Warnings that the earlier version which made the fit did not know to give. They are never saved."""

    @property
    def warnings(self) -> list[str]:
        return [*self.corrections, *self.summary.warnings]

    @cached_property
    def model(self) -> Model:
        """It gives the rows their meaning, and has lost its priors."""
        return model_of(self.summary.spec)

    @property
    def means(self) -> Array:
        return np.array([self.mmse[name].mean for name in self.model.names])

    @property
    def truths(self) -> Array:
        return np.array([self.mmse[name].truth for name in self.model.names])

    def near_means(self, rows: Array) -> Array:
        """The rows with each angle moved by whole turns to within π of its mean."""
        return self.model.near(rows, self.means)


@dataclass(frozen=True)
class Draws:
    """Every replicate's draws, one replicate after another."""

    replicate: Array
    weights: Array
    """They sum to 1 over all the replicates."""
    rows: Array

    def by_replicate(self) -> list[slice]:
        starts = [0, *np.flatnonzero(np.diff(self.replicate)) + 1]
        return [slice(start, end) for start, end in zip(starts, [*starts[1:], len(self.rows)], strict=True)]


@dataclass(frozen=True)
class Trace:
    """Each replicate's stages in turn, with NaN where a method has no such figure."""

    replicate: Array
    stage: Array
    epsilon: Array
    ess: Array
    simulations: Array
    """Since the replicate began."""
    rows: Array
    """The estimate at that stage."""

    @classmethod
    def of(cls, table: Array) -> "Trace":
        """From the columns of trace.csv."""
        replicate, stage, epsilon, ess, simulations = table[:, :5].T
        return cls(replicate.astype(int), stage.astype(int), epsilon, ess, simulations.astype(int), table[:, 5:])


@dataclass(frozen=True)
class Results:
    estimates: Estimates
    config: dict[str, Any]
    observations: Observations
    """With dates only where the model depends on time."""
    trace: Trace
    draws: Draws

    def __post_init__(self) -> None:
        # Version 0.2 did not save these figures, but its draws give them.
        derived = self.summary.derived or plain(derived_figures(self.model, self.draws.rows, self.draws.weights))
        object.__setattr__(self, "estimates", replace(self.estimates, derived=derived))

    @property
    def summary(self) -> Summary:
        return self.estimates.summary

    @property
    def model(self) -> Model:
        return self.estimates.model
