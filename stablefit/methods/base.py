"""What every method gives the engine. A method is built once, runs replicates anywhere, then combines them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from stablefit.arrays import Array, generator

Record = dict[str, Array]
"""A replicate's result or its state so far, as plain arrays so that it is stored without pickles."""

TRACE_COLUMNS = ("stage", "epsilon", "ess", "simulations")

# The first key of each random stream under a run's seed.
SETUP_STREAM, REPLICATE_STREAM, CHECK_STREAM = range(3)


class Checkpoint(Protocol):
    def load(self) -> Record | None: ...

    def offer(self, state: Callable[[], Record]) -> None:
        """Store the state, if it is time to."""


@dataclass(frozen=True)
class Task:
    seed: int
    replicate: int
    report: Callable[[int, float, float], None] = lambda stage, epsilon, ess: None
    checkpoint: Checkpoint | None = None

    def rng(self, stage: int = 0) -> np.random.Generator:
        return generator(self.seed, REPLICATE_STREAM, self.replicate, stage)


@dataclass(frozen=True)
class Draws:
    """One replicate's posterior."""

    rows: Array
    """For the standardised data."""
    weights: Array
    trace: Array
    """`TRACE_COLUMNS`, then the estimate in the user's units."""


@dataclass(frozen=True)
class Outcome:
    replicates: list[Draws]
    converged: bool
    stop: str
    ess: float | None = None
    simulations: int = 0
    epsilon: float | None = None
    diagnostics: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    errors: Array | None = None
    """A point estimator's standard errors."""


class Estimator(Protocol):
    def run(self, task: Task) -> Record: ...

    def combine(self, records: Sequence[Record]) -> Outcome: ...
