"""The results of a fit in memory, as they are written to and read from a results folder."""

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
    """The summary and mmse.csv: the small part of the results, which is all that a table needs."""

    summary: Summary
    mmse: dict[str, Mmse]
    derived: dict[str, dict[str, Any]] | None = None
    """The medians and intervals of the derived quantities. They may need the draws, so `Results` fills them in."""
    corrections: tuple[str, ...] = ()
    """Warnings about faults of the earlier version that made the fit. They are added on reading, and never saved."""

    @property
    def warnings(self) -> list[str]:
        return [*self.corrections, *self.summary.warnings]

    @cached_property
    def model(self) -> Model:
        """The model, rebuilt from the summary to interpret the rows. It does not have the fit's priors."""
        return model_of(self.summary.spec)

    @property
    def means(self) -> Array:
        return np.array([self.mmse[name].mean for name in self.model.names])

    @property
    def truths(self) -> Array:
        return np.array([self.mmse[name].truth for name in self.model.names])

    def near_means(self, rows: Array) -> Array:
        """The rows, with each angle shifted by a multiple of 2π to within π of its mean."""
        return self.model.near(rows, self.means)


@dataclass(frozen=True)
class Draws:
    """Every replicate's draws, one replicate after another."""

    replicate: Array
    weights: Array
    """The draws' weights, which sum to 1 over all the replicates together."""
    rows: Array

    def by_replicate(self) -> list[slice]:
        starts = [0, *np.flatnonzero(np.diff(self.replicate)) + 1]
        return [slice(start, end) for start, end in zip(starts, [*starts[1:], len(self.rows)], strict=True)]


@dataclass(frozen=True)
class Trace:
    """A row for each stage of each replicate in turn, with NaN for a quantity that the method does not have."""

    replicate: Array
    stage: Array
    epsilon: Array
    ess: Array
    simulations: Array
    """The cumulative number of simulations in the replicate."""
    rows: Array
    """The estimate of the parameters at each stage."""

    @classmethod
    def of(cls, table: Array) -> "Trace":
        """Build a trace from an array with the columns of trace.csv."""
        replicate, stage, epsilon, ess, simulations = table[:, :5].T
        return cls(replicate.astype(int), stage.astype(int), epsilon, ess, simulations.astype(int), table[:, 5:])


@dataclass(frozen=True)
class Results:
    estimates: Estimates
    config: dict[str, Any]
    observations: Observations
    """The data. They keep their dates only if the model depends on time or has regressors."""
    trace: Trace
    draws: Draws

    def __post_init__(self) -> None:
        # Version 0.2 did not save the derived quantities, so compute them from its draws.
        derived = self.summary.derived or plain(derived_figures(self.model, self.draws.rows, self.draws.weights))
        object.__setattr__(self, "estimates", replace(self.estimates, derived=derived))

    @property
    def summary(self) -> Summary:
        return self.estimates.summary

    @property
    def model(self) -> Model:
        return self.estimates.model
