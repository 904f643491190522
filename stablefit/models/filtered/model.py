"""Several columns with volatility and a constant correlation, after Bollerslev (1990).

Column j is x_jt = δ_j + γ_jt z_jt, where γ_jt follows that column's own volatility filter. The residual vectors z_t are
independent draws from one joint law, of any family.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from stablefit.arrays import Array
from stablefit.data.observations import Observations
from stablefit.laws.line import UnivariateLaws
from stablefit.models.base import Forecast, Model, PathSimulator, Residuals
from stablefit.models.filtered.filters import Filters, filter_parameters
from stablefit.models.filtered.forecasts import combination_quantiles, next_period
from stablefit.models.joint_forecasts import RescaledForecasts
from stablefit.models.parameters import Parameter
from stablefit.models.spec import ModelSpec


@dataclass(frozen=True)
class FilteredModel(Model):
    """A row holds the joint model's parameters, and then the filters' estimates, which are the same in every row.

    It is not listed as a family: `model_of` wraps it around whichever family the spec names.
    """

    forecasts_sums = False

    joint: Model

    def __post_init__(self) -> None:
        object.__setattr__(self, "priors", self.joint.priors)
        object.__setattr__(self, "parameterization", self.joint.parameterization)

    @classmethod
    def describes(cls, spec: ModelSpec) -> bool:
        return spec.in_two_steps

    @classmethod
    def of(cls, spec: ModelSpec) -> Self:
        raise TypeError("a filtered model is built around its joint model, which `model_of` looks up")

    @property
    def spec(self) -> ModelSpec:
        return replace(self.joint.spec, volatility="garch")

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return (*self.joint.parameters, *filter_parameters(self.spec.dimension))

    def joint_rows(self, rows: Array) -> Array:
        return rows[..., : len(self.joint.names)]

    def filters(self, rows: Array) -> Filters:
        return Filters.of(rows[0, len(self.joint.names) :])

    def residuals(self, rows: Array, weights: Array, observations: Observations) -> Residuals:
        filters = self.filters(rows)
        scales = filters.scales(observations.values)[:-1]
        centres = np.broadcast_to(filters.centres, scales.shape)
        return Residuals((observations.values - centres) / scales, centres, scales)

    def residual_laws(self, rows: Array, direction: Array) -> UnivariateLaws:
        return self.joint.residual_laws(self.joint_rows(rows), direction)

    def forecast(
        self, rows: Array, observations: Observations, direction: Array, horizon: int, rng: np.random.Generator
    ) -> Forecast:
        if horizon != 1:
            raise ValueError("longer horizons have no closed form; use path_simulator")
        return next_period(self.joint, self.joint_rows(rows), self.filters(rows), observations.values, direction)

    def path_simulator(self, rows: Array, observations: Observations) -> PathSimulator:
        filters = self.filters(rows)
        scales = filters.scales(observations.values)[-1]
        simulate_residuals = self.joint.path_simulator(self.joint_rows(rows), observations)

        def simulate(index: int, periods: int, paths: int, rng: np.random.Generator) -> Array:
            return filters.paths(scales, simulate_residuals(index, periods, paths, rng))

        return simulate

    def past_quantiles(
        self, rows: Array, weights: Array, observations: Observations, direction: Array, probabilities: Array
    ) -> Array:
        filters = self.filters(rows)
        loadings = direction * filters.scales(observations.values)[:-1]
        quantiles = combination_quantiles(self.joint, self.joint_rows(rows), weights, loadings, probabilities)
        return direction @ filters.centres + quantiles

    def joint_forecasts(self, rows: Array, observations: Observations, start: int) -> RescaledForecasts:
        filters = self.filters(rows)
        residuals = replace(observations, values=filters.residuals(observations.values))
        standard = self.joint.joint_forecasts(self.joint_rows(rows), residuals, start)
        return RescaledForecasts(standard, filters.centres, filters.scales(observations.values)[start:-1])

    def dispersion(self, rows: Array, weights: Array) -> Array | None:
        return self.joint.dispersion(self.joint_rows(rows), weights)

    def min_variance_portfolio(self, rows: Array, weights: Array, observations: Observations) -> Array:
        return self._min_variance_at(rows, weights, self.filters(rows).scales(observations.values)[-1])

    def predictive_sample(self, rows: Array, observations: Observations, count: int, rng: np.random.Generator) -> Array:
        return self.path_simulator(rows, observations)(int(rng.integers(len(rows))), count, 1, rng)[:, 0]

    # The methods below apply the joint model's to its part of each row, and leave the filters' part as it is.

    def centre_of(self, rows: Array, weights: Array) -> Array:
        return self._completed(self.joint.centre_of(self.joint_rows(rows), weights), rows[0])

    def deviations(self, rows: Array, centre: Array) -> Array:
        deviations = self.joint.deviations(self.joint_rows(rows), self.joint_rows(centre))
        return self._completed(deviations, np.zeros(len(self.names)))

    def near(self, rows: Array, centre: Array) -> Array:
        return self._completed(self.joint.near(self.joint_rows(rows), self.joint_rows(centre)), rows)

    def relabelled(self, rows: Array, target: Array, source: Array | None = None) -> Array:
        source = None if source is None else self.joint_rows(source)
        return self._completed(self.joint.relabelled(self.joint_rows(rows), self.joint_rows(target), source), rows)

    def conventional(self, row: Array) -> Array:
        return self._completed(self.joint.conventional(self.joint_rows(row)), row)

    def data_warnings(self, values: Array) -> Iterator[str]:
        return self.joint.data_warnings(values)

    def location_jumps(self, rows: Array) -> bool:
        return self.joint.location_jumps(self.joint_rows(rows))

    def _completed(self, joint_rows: Array, whole: Array) -> Array:
        """Rows of the joint model, followed by the filters' part of `whole`."""
        filters = whole[..., len(self.joint.names) :]
        filters = np.broadcast_to(filters, (*joint_rows.shape[:-1], filters.shape[-1]))
        return np.concatenate([joint_rows, filters], axis=-1)
