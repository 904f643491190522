"""The two-step fit of several columns with changing volatility.

1. Fit a location and a GARCH volatility filter to each column separately, by maximum likelihood.
2. Fit the joint law to the standardised residuals, by any method.

The filters' point estimates are appended to every draw, so the draws do not reflect the first step's uncertainty.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from stablefit.arrays import Array
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.methods.base import Estimator, Outcome, Replicate, Task
from stablefit.methods.point.estimate import PointEstimate
from stablefit.methods.point.series import series_maximum_likelihood
from stablefit.methods.records import Record
from stablefit.models.filtered.filters import FILTER_PARAMETERS, Filters
from stablefit.models.series.model import SeriesModel
from stablefit.models.spec import ModelSpec

# The filters are fitted with stable tails even for a tempered model. The scales then differ by a constant factor, which
# the joint law absorbs.
_ONE_COLUMN = ModelSpec(1, "S0", volatility="garch")
_NAMES_SHOWN = 5


@dataclass(frozen=True)
class FirstStep:
    filters: Filters
    errors: Array
    """The standard errors of `filters.flat`."""
    unsettled: tuple[str, ...]
    """The columns whose search stopped short of a maximum."""

    @classmethod
    def of(cls, observations: Observations) -> "FirstStep":
        model = SeriesModel.of(_ONE_COLUMN)
        indices = [model.parameters.index(parameter) for parameter in FILTER_PARAMETERS]
        estimates = [_estimate(model, observations, column) for column in range(len(observations.columns))]
        table = np.array([estimate.row[indices] for estimate in estimates])
        variances = np.array([np.diag(estimate.covariance)[indices] for estimate in estimates])
        named = zip(observations.columns, estimates, strict=True)
        unsettled = tuple(name for name, estimate in named if not estimate.converged)
        return cls(Filters(table), Filters(np.sqrt(np.maximum(variances, 0))).flat, unsettled)

    def residuals(self, observations: Observations) -> Observations:
        return replace(observations, values=self.filters.residuals(observations.values))

    @property
    def warnings(self) -> tuple[str, ...]:
        if not self.unsettled:
            return ()
        names = ", ".join(self.unsettled[:_NAMES_SHOWN]) + ", ..." * (len(self.unsettled) > _NAMES_SHOWN)
        return (f"The volatility filter of {names} stopped short of its best fit. Fit such a column alone to see why.",)


@dataclass(frozen=True)
class TwoStepEstimator:
    first: FirstStep
    second: Estimator

    def run(self, task: Task) -> Record:
        return self.second.run(task)

    def combine(self, records: Sequence[Record]) -> Outcome:
        outcome = self.second.combine(records).in_user_units()
        replicates = [
            Replicate(self._with_filters(replicate.rows), replicate.weights, self._with_filters(replicate.trace))
            for replicate in outcome.replicates
        ]
        return replace(
            outcome,
            replicates=replicates,
            warnings=self.first.warnings + outcome.warnings,
            errors=None if outcome.errors is None else np.concatenate([outcome.errors, self.first.errors]),
            first_step_errors=self.first.errors,
        )

    def _with_filters(self, rows: Array) -> Array:
        return np.hstack([rows, np.tile(self.first.filters.flat, (len(rows), 1))])


def _estimate(model: SeriesModel, observations: Observations, column: int) -> PointEstimate:
    name = observations.columns[column]
    alone = replace(observations, values=observations.values[:, [column]], columns=(name,))
    try:
        return series_maximum_likelihood(alone, model.allowing_ties(alone.values))
    except InputError as error:
        raise InputError(f"the volatility of {name} cannot be filtered: {error}") from None
