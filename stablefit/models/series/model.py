"""The model of one column as a mean, a volatility and an innovation law. Its rows are always in the user's units."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from stablefit.arrays import Array, weighted_quantile
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.laws.line import UnivariateLaws
from stablefit.models.base import Forecast, Law, Model, PathSimulator, Residuals, log_prior_of
from stablefit.models.parameters import ALPHA, DELTA, Parameter
from stablefit.models.priors import Prior
from stablefit.models.series.derived import derived_quantities
from stablefit.models.series.design import Design
from stablefit.models.series.equations import SeriesEquations
from stablefit.models.series.forecasts import mean_residuals, next_path, series_forecast, series_simulator
from stablefit.models.series.innovations.stable import StableInnovations
from stablefit.models.series.law import SeriesLaw
from stablefit.models.series.mean import MAX_COEFFICIENTS, LinearMean
from stablefit.models.series.tied_values import default_priors_for_ties, require_few_ties
from stablefit.models.spec import ModelSpec

# With fewer rows than this to each parameter, the priors are most of the answer.
_ROWS_PER_PARAMETER = 2
# Where the standard law's width varies by this factor over the posterior, the law at the means is visibly off.
_LONG_RIDGE = 2.0


@dataclass(frozen=True)
class SeriesModel(Model):
    family = "univariate"

    priors: dict[str, Prior]
    parameterization: str
    """That of the innovations, if they are stable."""
    equations: SeriesEquations

    @classmethod
    def describes(cls, spec: ModelSpec) -> bool:
        return spec.dimension == 1 and not spec.plain

    @classmethod
    def of(cls, spec: ModelSpec) -> Self:
        if spec.lags + spec.regressors > MAX_COEFFICIENTS:
            raise InputError(
                f"a series takes at most {MAX_COEFFICIENTS} lags and regressors in all, not "
                f"{spec.lags + spec.regressors}; lower --ar, or leave out regressors"
            )
        equations = SeriesEquations(spec.innovations, spec.volatility_process, LinearMean(spec.lags, spec.regressors))
        bare = cls({}, spec.parameterization, equations)
        defaults = {parameter.name: parameter.default_prior for parameter in bare.parameters if parameter.default_prior}
        return replace(bare, priors=defaults | dict(spec.priors))

    @property
    def spec(self) -> ModelSpec:
        return ModelSpec(
            1,
            self.parameterization,
            self.family,
            priors=self.priors,
            tails=self.equations.innovations.name,
            volatility=self.equations.volatility.name,
            lags=self.equations.mean.lags,
            regressors=self.equations.mean.regressors,
        )

    @property
    def lags(self) -> int:
        return self.equations.lags

    @property
    def oldest_format(self) -> int:
        return max(self.equations.innovations.oldest_format, self.equations.volatility.oldest_format)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.equations.parameters

    def stable_rival(self) -> Self | None:
        """The model with stable tails that this one is weighed against, if any. The other parts keep their priors."""
        innovations = self.equations.innovations
        shape_priors = innovations.stable_rival(self.priors)
        if shape_priors is None:
            return None
        shared = {one.name: self.priors[one.name] for one in self.parameters if one not in innovations.parameters}
        spec = replace(self.spec, tails=StableInnovations.name, parameterization="S0", priors=shape_priors | shared)
        return self.of(spec)

    # Priors.

    def priors_for_ties(self, values: Array) -> dict[str, Prior]:
        return default_priors_for_ties(self.equations.innovations, values[self.lags :, 0])

    def allowing_ties(self, values: Array) -> Self:
        """For a model whose tail index has its default prior, the same model with `priors_for_ties`."""
        narrowed = self.priors_for_ties(values)
        return self.of(replace(self.spec, priors=self.priors | narrowed)) if narrowed else self

    def has_default_prior(self, parameter: Parameter) -> bool:
        return self.priors[parameter.name] == parameter.default_prior

    def log_prior(self, rows: Array) -> Array:
        indices = self._indices_in_body_units
        unit = self.equations.innovations.unit(self.equations.shapes(rows))
        rows = rows.copy()
        rows[:, indices] *= unit[:, None]
        return log_prior_of(self.priors, self.names, rows) + len(indices) * np.log(unit)

    def sample_prior(self, count: int, rng: np.random.Generator) -> Array:
        rows = np.column_stack([self.priors[name].sample(count, rng) for name in self.names])
        unit = self.equations.innovations.unit(self.equations.shapes(rows))
        rows[:, self._indices_in_body_units] /= unit[:, None]
        return rows

    @cached_property
    def _indices_in_body_units(self) -> list[int]:
        return [self.parameters.index(one) for one in self._in_body_units if self.has_default_prior(one)]

    @property
    def _in_body_units(self) -> list[Parameter]:
        return [parameter for part in self.equations.parts for parameter in part.in_body_units]

    def check_priors(self) -> None:
        super().check_priors()
        if self.parameterization not in ("S0", "S1"):
            raise InputError(f"model.parameterization {self.parameterization} is for independent stable data; use S0")
        self.equations.innovations.check_priors(self.priors)
        for parameter in self._in_body_units:
            if not self.has_default_prior(parameter):
                self._require_proper(parameter.name)

    def _require_proper(self, name: str) -> None:
        if not self.priors[name].proper:
            raise InputError(
                f"model.priors.{name} must be proper, or there may be no posterior; give it finite bounds, "
                "above 0 if it is log-uniform"
            )

    def law(self, row: Array) -> Law:
        public_law = self.equations.innovations.public_law(row) if self.spec.independent else None
        return public_law or SeriesLaw(self.equations, row)

    def true_row(self, law: Law) -> Array:
        innovations = self.equations.innovations
        values = innovations.values_of(law)
        if isinstance(law, SeriesLaw) and law.equations.innovations.name == innovations.name:
            values = {one.name: value for one, value in zip(law.equations.parameters, law.row, strict=True)}
            if law.equations.innovations != innovations:
                # S0 and S1 differ in the location, and so in the errors that drive the volatility.
                volatility = law.equations.volatility
                for moved in (DELTA, *volatility.parameters) if volatility.varies else (DELTA,):
                    del values[moved.name]
        if values is None:
            # Of a law of another kind, only α has a counterpart here.
            values = {ALPHA.name: getattr(law, ALPHA.name, np.nan)}
        return np.array([values.get(name, np.nan) for name in self.names])

    def derived(self, rows: Array) -> dict[Parameter, Array]:
        return derived_quantities(self.equations, rows)

    def location_jumps(self, rows: Array) -> bool:
        return self.equations.innovations.location_jumps(self.equations.shapes(rows))

    def ridge_warnings(self, rows: Array, weights: Array) -> Iterator[str]:
        equations = self.equations
        narrow, wide = weighted_quantile(equations.innovations.unit(equations.shapes(rows)), weights, [0.05, 0.95])
        if wide > _LONG_RIDGE * narrow:
            scale = equations.volatility.in_body_units or equations.volatility.parameters
            *others, last = (parameter.name for parameter in (*equations.innovations.parameters, *scale))
            yield (
                f"{', '.join(others)} and {last} trade off along a curved ridge of nearly equal laws. Each is "
                "uncertain, and their means together are not a law that fits; risk and sample use the draws, which are."
            )

    # Data.

    def checked_design(self, observations: Observations) -> Design:
        """The data in the form that a fit needs. It refuses those that cannot determine the parameters."""
        count = len(observations.values)
        needed = self.lags + max(_ROWS_PER_PARAMETER * len(self.parameters), self.equations.volatility.least_rows)
        if count < needed:
            lags = f" and {self.lags} lag{'s' * (self.lags > 1)}" if self.lags else ""
            raise InputError(
                f"{count} rows are too few for a model with {len(self.parameters)} parameters{lags}, which needs "
                f"{needed}; give more rows, or {'lower --ar' if self.lags else 'fit a simpler model'}"
            )
        design = Design.of(observations, self.lags)
        design.require_independent_terms()
        require_few_ties(self.equations.innovations, self.priors, design.response)
        return design

    def residuals(self, rows: Array, weights: Array, observations: Observations) -> Residuals:
        if self.spec.independent:
            return super().residuals(rows, weights, observations)
        return mean_residuals(self.equations, rows, weights, observations)

    def residual_laws(self, rows: Array, direction: Array) -> UnivariateLaws:
        equations = self.equations
        holding = float(direction[0])
        shapes = equations.shapes(rows)
        if not self.spec.independent:
            return equations.innovations.body_laws(shapes, holding).rescaled(0.0, abs(holding))
        gamma = equations.scale_coefficients(rows)[:, 0]
        laws = equations.innovations.laws(shapes, holding)
        return laws.rescaled(holding * equations.delta(rows), abs(holding) * gamma)

    def rolling_forecasts(self, rows: Array, observations: Observations, start: int) -> tuple[Array, Array]:
        if self.spec.independent:
            return super().rolling_forecasts(rows, observations, start)
        centres, scales = self.equations.centres_and_scales(rows, Design.of(observations, self.lags))
        return centres[:, start - self.lags :], scales[:, start - self.lags :]

    def predictive_sample(self, rows: Array, observations: Observations, count: int, rng: np.random.Generator) -> Array:
        if self.spec.independent:
            return super().predictive_sample(rows, observations, count, rng)
        law = SeriesLaw(self.equations, rows[rng.integers(len(rows))])
        return next_path(law, observations, count, rng)[:, None]

    def path_simulator(self, rows: Array, observations: Observations) -> PathSimulator:
        return series_simulator(self.equations, rows, observations)

    def forecast(
        self, rows: Array, observations: Observations, direction: Array, horizon: int, rng: np.random.Generator
    ) -> Forecast:
        if self.spec.independent and (horizon == 1 or self.equations.innovations.closed_under_sums):
            return super().forecast(rows, observations, direction, horizon, rng)
        return series_forecast(self.equations, rows, observations, float(direction[0]), horizon, rng)
