"""The interface between a method and the engine.

A method builds an `Estimator` once. The engine runs its replicates (independent runs of the sampler), perhaps in other
processes, and then asks it to combine their records into one `Outcome`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from stablefit.arrays import Array, generator
from stablefit.methods.records import Record
from stablefit.models.standardising import Standardised

TRACE_COLUMNS = ("stage", "epsilon", "ess", "simulations")

# The first key of each random stream under a run's seed.
SETUP_STREAM, REPLICATE_STREAM, CHECK_STREAM, TRUTH_STREAM = range(4)


class Checkpoint(Protocol):
    def load(self) -> Record | None: ...

    def offer(self, state: Callable[[], Record]) -> None:
        """Call `state` and store its result, if a checkpoint is due."""


@dataclass(frozen=True)
class Task:
    """One replicate to run: its random streams, its progress callback and its checkpoint."""

    seed: int
    replicate: int
    report: Callable[[float], None] = lambda share: None
    """Takes the share of the replicate that is done, or NaN if that is not known."""
    checkpoint: Checkpoint | None = None

    def rng(self, stage: int = 0) -> np.random.Generator:
        return generator(self.seed, REPLICATE_STREAM, self.replicate, stage)


@dataclass(frozen=True)
class Replicate:
    """One replicate's posterior."""

    rows: Array
    weights: Array
    trace: Array
    """One row for each stage: `TRACE_COLUMNS`, then the estimate of each parameter in the user's units."""


@dataclass(frozen=True)
class TailEvidence:
    """How much the data favour tempered tails over stable ones."""

    log_bayes_factor: float
    error: float
    """The Monte Carlo standard error of the log Bayes factor."""
    rival: str | None = None
    """What the stable model's priors were, if the user set any."""


@dataclass(frozen=True)
class Outcome:
    replicates: list[Replicate]
    converged: bool
    stop: str
    ess: float | None = None
    simulations: int = 0
    epsilon: float | None = None
    diagnostics: dict[str, Any] = field(default_factory=dict)
    """The method's own figures, for summary.json."""
    warnings: tuple[str, ...] = ()
    errors: Array | None = None
    """A point estimator's standard errors."""
    standardised: Standardised | None = None
    """The standardised data, if the rows are in their units; None if the rows are in the user's units."""
    tail_evidence: TailEvidence | None = None
    first_step_errors: Array | None = None
    """For a two-step fit: the standard errors of the first step's point estimates, which end each row."""
    effort_key: str | None = None
    """The config key to raise when this answer is noisy, where that is not the method's usual one."""

    @property
    def pooled_weights(self) -> Array:
        return np.concatenate([replicate.weights for replicate in self.replicates]) / len(self.replicates)

    def in_user_units(self) -> "Outcome":
        """The outcome in the user's units, with any exchangeable components labelled alike in all the replicates."""
        if self.standardised is None:
            return self
        pooled = np.concatenate([replicate.rows for replicate in self.replicates])
        ends = np.cumsum([len(replicate.rows) for replicate in self.replicates])
        parts = np.split(self.standardised.posterior(pooled, self.pooled_weights), ends[:-1])
        replicates = [replace(replicate, rows=rows) for replicate, rows in zip(self.replicates, parts, strict=True)]
        return replace(self, replicates=replicates, standardised=None)


class Estimator(Protocol):
    """Runs and combines replicates. It must be picklable, so that it can be sent to a worker."""

    def run(self, task: Task) -> Record: ...

    def combine(self, records: Sequence[Record]) -> Outcome: ...
