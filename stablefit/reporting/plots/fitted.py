"""A fit as its plots need it: some equally weighted draws, and the residuals."""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array, generator, resample
from stablefit.laws.line import UnivariateLaws
from stablefit.methods.base import CHECK_STREAM
from stablefit.models.base import Residuals
from stablefit.store.results import Results

# Enough posterior draws to estimate the edges of a 95% band.
_DRAWS = 600


@dataclass(frozen=True)
class Fitted:
    results: Results
    chosen: Array
    """The indices of the resampled draws: `rows` is `results.draws.rows[chosen]`."""
    rows: Array
    residuals: Residuals
    rng: np.random.Generator

    @classmethod
    def of(cls, results: Results) -> "Fitted":
        rng = generator(results.summary.seed, CHECK_STREAM)
        draws = results.draws
        chosen = resample(draws.weights, _DRAWS, rng)
        residuals = results.model.residuals(draws.rows, draws.weights, results.observations)
        return cls(results, chosen, draws.rows[chosen], residuals, rng)

    @property
    def columns(self) -> tuple[str, ...]:
        return self.results.observations.columns

    @property
    def has_residuals(self) -> bool:
        """Whether the residuals differ from the data."""
        return self.residuals.scales is not None

    def axis_name(self, column: int) -> str:
        return "residual" if self.has_residuals else self.columns[column]

    def laws(self, column: int) -> UnivariateLaws:
        """The laws of this column's residuals, one for each draw that did not overflow. The batch may be empty."""
        laws = self.results.model.residual_laws(self.rows, np.eye(len(self.columns))[column])
        return laws[laws.is_finite]
