"""The adapter that gives a point estimate the engine's `Estimator` interface."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stablefit.methods.base import Outcome, Replicate, Task
from stablefit.methods.point.estimate import PointEstimate
from stablefit.methods.records import Record


@dataclass(frozen=True)
class PointEstimator:
    """Reports an estimate that is already computed. Every replicate is the same single row."""

    estimate: PointEstimate

    def run(self, task: Task) -> Record:
        return {"row": self.estimate.row}

    def combine(self, records: Sequence[Record]) -> Outcome:
        estimate = self.estimate
        trace = np.array([[1, np.nan, np.nan, 0, *estimate.row]])
        replicate = Replicate(estimate.row[None], np.ones(1), trace)
        stop = "estimate found" if estimate.converged else "the search did not converge"
        errors = np.sqrt(np.maximum(np.diag(estimate.covariance), 0))
        return Outcome([replicate] * len(records), estimate.converged, stop, warnings=estimate.warnings, errors=errors)
