"""The factor model of many columns:

    f_t = w · y_t,        y_t = mu + b_t (f_t - w · mu) + e_t.

The factor f is one series, with its own volatility and skewed tails. The residuals e are independent of it, and
elliptical with tempered tails. So a row's density is the factor's times the residuals'. `loadings`, `scales` and
`shape` say how b_t and the residuals' law move through time.

A row of parameters holds a draw of the factor's, a draw of the residuals' radial law, and the point estimates, which
are the same in every row. The shape matrix is not among them: it is computed again from the fitted rows.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import ClassVar, Self

import numpy as np

from stablefit.arrays import Array, resample
from stablefit.data.observations import Observations
from stablefit.data.table.limits import MAX_FITTED_COLUMNS
from stablefit.errors import InputError
from stablefit.laws.line import UnivariateLaws
from stablefit.laws.tabulated import TabulatedLaws
from stablefit.models.base import Component, Forecast, Model, PathSimulator, Residuals
from stablefit.models.factor.direction import Direction
from stablefit.models.factor.forecasts import FactorForecasts, Past
from stablefit.models.factor.history import History
from stablefit.models.factor.parameters import (
    RADIAL_PARAMETERS,
    RESIDUAL_ALPHA,
    RESIDUAL_THETA,
    explained_shares,
    structure_of,
    structure_parameters,
)
from stablefit.models.factor.radial import RadialLaws
from stablefit.models.factor.simulation import PanelSimulator
from stablefit.models.parameters import Parameter
from stablefit.models.priors import Prior
from stablefit.models.series.model import SeriesModel
from stablefit.models.spec import ModelSpec

FACTOR_NAME = "the factor"
# A past period's laws are pooled over this many draws.
_DRAWS_POOLED = 50
_HOLDING = np.ones(1)
_NOTES = (
    "The forecast starts from the volatilities and the loadings at the end of the data.",
    "The loadings, the residuals' volatilities and their correlations are point estimates, so the intervals leave out "
    "their error. That is most of the error of a hedged portfolio.",
)


@dataclass(frozen=True)
class FactorModel(Model):
    family = "factor"
    implied_settings: ClassVar = {"tails": "tempered", "volatility": "garch", "parameterization": "S0"}
    most_columns = MAX_FITTED_COLUMNS
    forecasts_jointly = True
    forecasts_sums = False
    correlation_drifts = True

    dimension: int
    priors: dict[str, Prior]
    parameterization: str
    series: SeriesModel
    """The factor's own model."""

    @classmethod
    def describes(cls, spec: ModelSpec) -> bool:
        return spec.dimension > 1 and spec.has_volatility and not spec.lags and not spec.regressors

    @classmethod
    def of(cls, spec: ModelSpec) -> Self:
        defaults = {one.name: one.default_prior for one in RADIAL_PARAMETERS if one.default_prior}
        of_factor = {name: prior for name, prior in spec.priors.items() if name not in defaults}
        series = SeriesModel.of(replace(spec, dimension=1, family=None, priors=of_factor))
        return cls(spec.dimension, series.priors | defaults | dict(spec.priors), spec.parameterization, series)

    @property
    def spec(self) -> ModelSpec:
        return replace(self.series.spec, dimension=self.dimension, family=self.family, priors=self.priors)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return (*self.series.parameters, *RADIAL_PARAMETERS, *structure_parameters(self.dimension))

    @property
    def oldest_format(self) -> int:
        return 3

    @property
    def radial_priors(self) -> tuple[Prior, Prior]:
        return self.priors[RESIDUAL_ALPHA.name], self.priors[RESIDUAL_THETA.name]

    def check_priors(self) -> None:
        self.series.check_priors()
        if not self.radial_priors[1].proper:
            raise InputError(f"model.priors.{RESIDUAL_THETA.name} needs finite bounds above 0")

    def location_jumps(self, rows: Array) -> bool:
        return self.series.location_jumps(self.factor_rows(rows))

    def data_warnings(self, values: Array) -> Iterator[str]:
        yield from Direction.of(values).warnings

    # The parts of a row.

    def factor_rows(self, rows: Array) -> Array:
        return rows[:, : len(self.series.names)]

    def derived(self, rows: Array) -> dict[Parameter, Array]:
        return self.series.derived(self.factor_rows(rows))

    def radial_laws(self, rows: Array) -> RadialLaws:
        return RadialLaws(rows[:, len(self.series.names) : self._first_estimate], self.dimension - 1)

    def point_estimates(self, rows: Array) -> Array:
        return np.asarray(rows[0, self._first_estimate :])

    @property
    def _first_estimate(self) -> int:
        return len(self.series.names) + len(RADIAL_PARAMETERS)

    # The past.

    def history(self, rows: Array, observations: Observations) -> History:
        values = np.ascontiguousarray(observations.values, dtype=float)
        fitted_rows = observations.fitted_rows or len(values)
        return _history(self.point_estimates(rows).tobytes(), values.tobytes(), self.dimension, fitted_rows)

    def past(self, rows: Array, weights: Array, observations: Observations) -> Past:
        history = self.history(rows, observations)
        factor = self.series.residuals(self.factor_rows(rows), weights, factor_series(observations, history))
        # A fixed generator, so that one fit always has the same past.
        pooled = rows[resample(weights, _DRAWS_POOLED, np.random.default_rng(0))]
        radial = self.radial_laws(pooled)
        return Past(
            history,
            centres=np.asarray(factor.centres)[:, 0],
            scales=np.asarray(factor.scales)[:, 0],
            innovation_law=TabulatedLaws.mixture(self._innovation_laws(pooled)),
            residual_law=TabulatedLaws.mixture(radial.line_laws),
            residual_width=float(radial.widths.mean()),
        )

    def residuals(self, rows: Array, weights: Array, observations: Observations) -> Residuals:
        centres, scales = self.past(rows, weights, observations).column_centres_and_scales()
        return Residuals((observations.values - centres) / scales, centres, scales)

    def residual_laws(self, rows: Array, direction: Array) -> UnivariateLaws:
        """Those of a usual period, without the residuals' correlations. They serve to plot one column.

        The exact law changes from period to period, so the check reads `components` instead.
        """
        estimates = self.point_estimates(rows)
        explained = explained_shares(estimates)
        exposure = direction @ (np.sign(structure_of(estimates).loadings.slopes) * np.sqrt(explained))
        radial = self.radial_laws(rows)
        own_scales = np.sqrt(direction**2 @ (1 - explained)) / radial.widths
        of_residuals = TabulatedLaws.of(radial.line_laws).rescaled(0.0, own_scales)
        return TabulatedLaws.of(self._innovation_laws(rows)).rescaled(0.0, exposure).plus(of_residuals)

    def components(self, rows: Array, observations: Observations) -> list[Component]:
        """Each column's own residual, and last the factor's innovation."""
        past = self.past(rows, np.ones(len(rows)), observations)
        history = past.history
        standardised = history.residuals / history.column_residual_scales[:-1]
        laws = self.radial_laws(rows).line_laws
        own = [Component(name, values, laws) for name, values in zip(observations.columns, standardised.T, strict=True)]
        return [*own, Component(FACTOR_NAME, past.innovations, self._innovation_laws(rows))]

    def past_quantiles(
        self, rows: Array, weights: Array, observations: Observations, direction: Array, probabilities: Array
    ) -> Array:
        return self.past(rows, weights, observations).quantiles(direction, probabilities)

    def joint_forecasts(self, rows: Array, observations: Observations, start: int) -> FactorForecasts:
        history = self.history(rows, replace(observations, fitted_rows=start))
        factor = factor_series(observations, history)
        centres, scales = self.series.rolling_forecasts(self.factor_rows(rows), factor, start)
        return FactorForecasts(history, start, self._innovation_laws(rows), centres, scales, self.radial_laws(rows))

    def _innovation_laws(self, rows: Array) -> UnivariateLaws:
        return self.series.residual_laws(self.factor_rows(rows), _HOLDING)

    # The future.

    def forecast(
        self, rows: Array, observations: Observations, direction: Array, horizon: int, rng: np.random.Generator
    ) -> Forecast:
        """Of the next period alone. Longer horizons are simulated from `path_simulator`."""
        if horizon != 1:
            raise ValueError("the factor model's sums have no closed form")
        history = self.history(rows, observations)
        count = len(history.factor)
        exposure = history.exposures(direction, count).item()
        # The side on which the factor is held decides whether a stable tail has a mean.
        side = np.copysign(_HOLDING, exposure)
        factor = self.series.forecast(self.factor_rows(rows), factor_series(observations, history), side, 1, rng)
        offset = history.offsets(direction, exposure)
        scales = history.residual_scales(direction)
        of_factor = TabulatedLaws.of(factor.laws).rescaled(offset, abs(exposure))
        laws = of_factor.plus(TabulatedLaws.of(self.radial_laws(rows).line_laws).rescaled(0.0, scales[-1]))

        past_residuals = np.divide(history.residuals @ direction, scales[:-1], np.zeros(count), where=scales[:-1] > 0)
        scenarios = offset + abs(exposure) * np.asarray(factor.scenarios) + scales[-1] * past_residuals
        return Forecast(laws, _NOTES, scenarios)

    def min_variance_portfolio(self, rows: Array, weights: Array, observations: Observations) -> Array:
        history = self.history(rows, observations)
        rng = np.random.default_rng(0)
        pooled = rows[resample(weights, _DRAWS_POOLED, rng)]
        factor = self.series.forecast(self.factor_rows(pooled), factor_series(observations, history), _HOLDING, 1, rng)
        factor_variance = TabulatedLaws.mixture(factor.laws).variances
        residual_variance = TabulatedLaws.mixture(self.radial_laws(pooled).line_laws).variances.item()
        ones = np.ones((1, self.dimension))
        (solved,) = history.precision_times(ones, factor_variance, residual_variance, start=len(history.factor))
        return np.asarray(solved / solved.sum())

    def path_simulator(self, rows: Array, observations: Observations) -> PathSimulator:
        history = self.history(rows, observations)
        factor_paths = self.series.path_simulator(self.factor_rows(rows), factor_series(observations, history))
        multipliers = cache(self.radial_laws(rows).multipliers)
        panel = PanelSimulator.of(history)

        def simulate(index: int, periods: int, paths: int, rng: np.random.Generator) -> Array:
            factor = factor_paths(index, periods, paths, rng)[:, :, 0]
            return panel.paths(factor, multipliers(index), rng)

        return simulate

    def predictive_sample(self, rows: Array, observations: Observations, count: int, rng: np.random.Generator) -> Array:
        return self.path_simulator(rows[[rng.integers(len(rows))]], observations)(0, count, 1, rng)[:, 0]


def factor_series(observations: Observations, history: History) -> Observations:
    return replace(observations, values=history.factor[:, None], columns=(FACTOR_NAME,))


@lru_cache(maxsize=1)
def _history(packed_estimates: bytes, packed_values: bytes, dimension: int, fitted_rows: int) -> History:
    """Cached, because the check, a report and a statement of risk each ask several times, and it can take seconds."""
    values = np.frombuffer(packed_values).reshape(-1, dimension)
    return History.of(structure_of(np.frombuffer(packed_estimates)), values, fitted_rows)
