"""How method `exact` serves the factor model.

Given the point estimates, the likelihood is the factor's times the radii's. The two share no parameter, so each has a
posterior of its own, and their draws are paired at random.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stablefit.arrays import Array
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.methods.base import Estimator, Outcome, Replicate, Task
from stablefit.methods.exact import series
from stablefit.methods.exact.factor.radial_posterior import RadialDraws, RadialPosterior
from stablefit.methods.exact.factor.structure import FittedStructure
from stablefit.methods.method import Recipe
from stablefit.methods.records import Record, packed, unpacked
from stablefit.methods.setup import Setup
from stablefit.models.factor.direction import Direction
from stablefit.models.factor.history import History
from stablefit.models.factor.model import FactorModel, factor_series
from stablefit.models.factor.parameters import flattened, flattened_errors
from stablefit.models.survey import data_rank

# With fewer rows, a fifth of them says too little of the shape, and the loadings are mostly noise.
_LEAST_ROWS = 50
# The radial law has three parameters and is far better determined than the factor's, so it needs fewer draws.
_RADIAL_ESS_PER_PARTICLE = 0.1
_LEAST_RADIAL_ESS = 100.0
_RADIAL_STAGE = 1
_RADIAL_PREFIX = "radial_"
_RADIAL_FAILURE = "the residuals' radial law has too few effective draws"


@dataclass(frozen=True)
class FactorEstimator:
    factor: Estimator
    radial: RadialPosterior
    radial_ess: float
    estimates: Array
    errors: Array

    def run(self, task: Task) -> Record:
        record = self.factor.run(task)
        radial = self.radial.sample(len(record["rows"]), self.radial_ess, task.rng(_RADIAL_STAGE))
        return record | {_RADIAL_PREFIX + name: values for name, values in packed(radial).items()}

    def combine(self, records: Sequence[Record]) -> Outcome:
        outcome = self.factor.combine(records)
        radial = [unpacked(RadialDraws, _radial_part(record)) for record in records]
        reliable = all(draws.reliable for draws in radial)
        return replace(
            outcome,
            replicates=[self._paired(*pair) for pair in zip(outcome.replicates, radial, strict=True)],
            converged=outcome.converged and reliable,
            stop=outcome.stop if reliable else _RADIAL_FAILURE,
            diagnostics=outcome.diagnostics | {"radial_ess": sum(draws.ess for draws in radial)},
            first_step_errors=self.errors,
        )

    def _paired(self, factor: Replicate, radial: RadialDraws) -> Replicate:
        rows = np.hstack([factor.rows, radial.rows, np.tile(self.estimates, (len(factor.rows), 1))])
        added = np.append(factor.weights @ radial.rows, self.estimates)
        return Replicate(rows, factor.weights, np.hstack([factor.trace, np.tile(added, (len(factor.trace), 1))]))


def _radial_part(record: Record) -> Record:
    return {name.removeprefix(_RADIAL_PREFIX): record[name] for name in record if name.startswith(_RADIAL_PREFIX)}


def _build(setup: Setup[FactorModel], rng: np.random.Generator) -> FactorEstimator:
    observations = setup.observations
    _require_a_panel(observations)
    fitted = FittedStructure.of(observations, Direction.of(observations.values).weights)
    history = fitted.history
    any_setup: Setup[Any] = setup
    of_factor = replace(any_setup, observations=factor_series(observations, history), model=setup.model.series)
    return FactorEstimator(
        factor=series.RECIPE.build(of_factor, rng),
        radial=RadialPosterior.of(history, *setup.model.radial_priors),
        radial_ess=max(_RADIAL_ESS_PER_PARTICLE * setup.sampler.particles, _LEAST_RADIAL_ESS),
        estimates=flattened(history.structure, _explained_shares(history)),
        errors=flattened_errors(fitted.centre_errors, fitted.slope_errors),
    )


def _require_a_panel(observations: Observations) -> None:
    count, width = observations.values.shape
    if count < _LEAST_ROWS:
        raise InputError(f"the factor model needs at least {_LEAST_ROWS} rows, but the data have {count}; add rows")
    if width < count and data_rank(observations.values) < width:
        raise InputError("the columns are linearly dependent, so they have no joint density; drop a column")


def _explained_shares(history: History) -> Array:
    """From mean absolute values, which outliers sway less than variances."""
    loadings = history.structure.loadings
    common = loadings.slopes * np.abs(history.factor - loadings.factor_centre).mean()
    return np.asarray(common**2 / (common**2 + history.structure.scales.size**2))


RECIPE = Recipe(_build)
