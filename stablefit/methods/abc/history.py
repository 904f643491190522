"""The stages that one ABC-SMC replicate has completed, and their conversion to and from a stored record."""

from dataclasses import dataclass, field, fields

import numpy as np

from stablefit.arrays import Array
from stablefit.methods.base import TRACE_COLUMNS
from stablefit.methods.records import Record, packed, unpacked
from stablefit.samplers.abc_smc.population import Population

# Replicates are reported at the largest of their final tolerances, so earlier populations may be needed. All of the
# latest `_RECENT_STAGES` are kept, and every `_OLDER_STAGE_STEP`-th before them.
_RECENT_STAGES = 60
_OLDER_STAGE_STEP = 4


@dataclass(frozen=True)
class TraceRow:
    """One stage in brief: `TRACE_COLUMNS`, and the estimate in the user's units."""

    stage: float
    epsilon: float
    ess: float
    simulations: float
    estimate: Array

    @classmethod
    def of(cls, values: Array) -> "TraceRow":
        stage, epsilon, ess, simulations = values[: len(TRACE_COLUMNS)]
        return cls(stage, epsilon, ess, simulations, estimate=values[len(TRACE_COLUMNS) :])


def trace_array(rows: list[TraceRow]) -> Array:
    return np.array([[row.stage, row.epsilon, row.ess, row.simulations, *row.estimate] for row in rows])


@dataclass(frozen=True)
class _Progress:
    """The part of a record that is not a field of the populations."""

    trace: Array
    seconds: float


@dataclass
class History:
    """A trace row for every stage, and the populations that may yet be reported."""

    populations: list[Population] = field(default_factory=list)
    trace: list[TraceRow] = field(default_factory=list)
    seconds: float = 0.0

    @classmethod
    def of(cls, record: Record) -> "History":
        """The inverse of `record`."""
        progress = unpacked(_Progress, record)
        columns = [record[column.name] for column in fields(Population)]
        # Scalars are restored as Python numbers, which is how the sampler made them.
        by_stage = zip(*(column.tolist() if column.ndim == 1 else column for column in columns), strict=True)
        populations = [Population(*values) for values in by_stage]
        return cls(populations, [TraceRow.of(values) for values in progress.trace], progress.seconds)

    def record(self) -> Record:
        """The history as a record, with each field of the populations stacked into one array."""
        names = [column.name for column in fields(Population)]
        stacked = {name: np.array([getattr(population, name) for population in self.populations]) for name in names}
        return stacked | packed(_Progress(trace_array(self.trace), self.seconds))

    @property
    def latest(self) -> Population | None:
        return self.populations[-1] if self.populations else None

    def add(self, population: Population, estimate: Array, seconds: float) -> None:
        """Add a stage, reached after `seconds` in all, and drop most of the old populations."""
        oldest = population.stage - _RECENT_STAGES
        kept = [past for past in self.populations if past.stage > oldest or past.stage % _OLDER_STAGE_STEP == 1]
        self.populations = [*kept, population]
        row = TraceRow(population.stage, population.epsilon, population.ess, population.simulations, estimate)
        self.trace.append(row)
        self.seconds = seconds

    def at(self, epsilon: float) -> Population:
        """The last population whose tolerance is at least `epsilon`, reweighted for it."""
        wider = [population for population in self.populations if population.epsilon >= epsilon]
        nearest = wider[-1] if wider else self.populations[0]
        return nearest.tightened(epsilon)
