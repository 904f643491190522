"""Warnings for fits in which a posterior based on the empirical characteristic function (ECF) is not calibrated.

The thresholds come from the simulations in benchmarks/ecf_coverage.py.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from stablefit.methods.base import Estimator, Outcome, Task
from stablefit.methods.ecf.linearised import nonlinearity
from stablefit.methods.ecf.pilot import Pilot
from stablefit.methods.records import Record
from stablefit.models.survey import MANY_COLUMNS

# With p parameters and n rows, the bias of α in posterior sds grows as p / √n. At this value it is about half an sd for
# spectral laws.
_MOST_PARAMETERS_PER_ROOT = 2.2
# With fewer rows per parameter, the estimates are far from Gaussian even in a small model.
_LEAST_ROWS_PER_PARAMETER = 5
# Above this `nonlinearity` (in χ² per parameter), a Gaussian posterior gives wrong intervals.
_MOST_NONLINEARITY = 0.25


@dataclass(frozen=True)
class Cautioned:
    """An estimator, with warnings that were known before it ran."""

    estimator: Estimator
    warnings: tuple[str, ...]

    def run(self, task: Task) -> Record:
        return self.estimator.run(task)

    def combine(self, records: Sequence[Record]) -> Outcome:
        outcome = self.estimator.combine(records)
        return replace(outcome, warnings=(*self.warnings, *outcome.warnings))


def ecf_cautions(pilot: Pilot, rng: np.random.Generator) -> Iterator[str]:
    if not pilot.has_many_columns:
        return
    rows = pilot.quasi.count
    parameters = len(pilot.space.model.free)
    needed = max(_LEAST_ROWS_PER_PARAMETER * parameters, ceil((parameters / _MOST_PARAMETERS_PER_ROOT) ** 2))
    if rows < needed:
        yield (
            f"Method ecf is not calibrated with {rows} rows for {parameters} parameters: α is biased, and its "
            f"interval too often misses. It needs {needed} rows; use method exact, or fewer columns."
        )
    has_rivals = len(pilot.optima) > 1
    if has_rivals or nonlinearity(pilot, rng) > _MOST_NONLINEARITY:
        yield (
            "Method ecf is not calibrated here: for this many columns it takes the posterior to be Gaussian, and the "
            "data leave some parameters too free for that, as when α is near 2 or a mass is not needed. "
            "Use method exact, fewer masses or the elliptical family."
        )


def abc_cautions(dimension: int) -> Iterator[str]:
    """A warning for many columns, where ABC's tolerance is so wide that the regression adjustment dominates."""
    if dimension >= MANY_COLUMNS:
        yield (
            f"Method abc is not calibrated for {MANY_COLUMNS} or more columns: its estimates may be off by several sd, "
            "α above all. Use method exact or ecf."
        )
