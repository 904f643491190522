"""Joint forecasts for independent elliptical data: the mixture of the posterior draws' laws."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array, log_sum_exp
from stablefit.laws.line import UnivariateLaws
from stablefit.laws.multi.elliptical import EllipticalStable, EllipticalTempered
from stablefit.laws.tabulated import TabulatedLaws
from stablefit.models.joint_forecasts import JointForecasts

EllipticalLaw = EllipticalStable | EllipticalTempered


@dataclass(frozen=True)
class EllipticalForecasts(JointForecasts):
    law_of: Callable[[Array], EllipticalLaw]
    rows: Array
    """Equally weighted posterior draws."""
    standard_laws: UnivariateLaws
    """Under each row, the law of a linear combination of the columns, standardised to location 0 and scale 1."""
    mean_shape: Array
    coming: Array

    def log_densities(self) -> Array:
        by_draw = np.column_stack([law.logpdf(self.coming) for law in self._laws()])
        return np.asarray(log_sum_exp(by_draw) - np.log(len(self.rows)))

    def portfolio_laws(self, portfolios: Array) -> UnivariateLaws:
        pairs = [(portfolios @ law.location, np.linalg.norm(portfolios @ law.factor, axis=1)) for law in self._laws()]
        centres, scales = np.swapaxes(pairs, 0, 1)
        return TabulatedLaws.mixtures(self.standard_laws, centres, scales)

    def precision_times(self, vectors: Array) -> Array:
        return np.linalg.solve(self.mean_shape, vectors.T).T

    def _laws(self) -> Iterator[EllipticalLaw]:
        """The draws' laws, built one at a time because each holds two (d, d) matrices."""
        return map(self.law_of, self.rows)
