"""One column with tempered tails, volatility, lags or regressors. Its rows are always in the user's units."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from math import ceil
from typing import Self

import numpy as np

from stablefit.arrays import Array, weighted_quantile
from stablefit.data.observations import Observations
from stablefit.data.quality.checks import commonest_value
from stablefit.errors import InputError
from stablefit.laws.line import UnivariateLaws
from stablefit.laws.mixtures.tempered import TemperedStable
from stablefit.laws.univariate.stable import Stable
from stablefit.laws.univariate.tables import MIN_ALPHA
from stablefit.models.base import Forecast, Law, Model, Residuals, log_prior_of
from stablefit.models.mean import MAX_COEFFICIENTS, Design
from stablefit.models.parameters import ALPHA, DELTA, Parameter
from stablefit.models.priors import Fixed, Prior
from stablefit.models.series.equations import SeriesEquations
from stablefit.models.series.forecasts import mean_residuals, next_path, series_forecast
from stablefit.models.series.innovations import StableInnovations, TemperedInnovations
from stablefit.models.series.law import SeriesLaw
from stablefit.models.spec import ModelSpec
from stablefit.models.tempering import SKEW, THETA
from stablefit.models.volatility import FALL, OMEGA, RISE, START_ROWS, VOLATILITY_PARAMETERS

# Their sizes go inversely with the width of the standard law. So their default priors are those of the value times
# that width; otherwise the priors alone would push the posterior along the ridge, towards a small α.
IN_BODY_UNITS = (SKEW, OMEGA, RISE, FALL)
# With fewer rows than this to each parameter, the priors are most of the answer.
_ROWS_PER_PARAMETER = 2
# Where the standard law's width varies by this factor over the posterior, the law at the means is visibly off.
_LONG_RIDGE = 2.0


@dataclass(frozen=True)
class SeriesModel(Model):
    family = "univariate"

    priors: dict[str, Prior]
    parameterization: str
    """That of z, if it is stable. A tempered z has mean zero."""
    tempered: bool
    has_volatility: bool
    lags: int
    regressors: int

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
        bare = cls({}, spec.parameterization, spec.tempered, spec.has_volatility, spec.lags, spec.regressors)
        defaults = {parameter.name: parameter.default_prior for parameter in bare.parameters if parameter.default_prior}
        return replace(bare, priors=defaults | dict(spec.priors))

    @property
    def spec(self) -> ModelSpec:
        return ModelSpec(
            1,
            self.parameterization,
            self.family,
            priors=self.priors,
            tails="tempered" if self.tempered else "stable",
            volatility="garch" if self.has_volatility else "none",
            lags=self.lags,
            regressors=self.regressors,
        )

    @cached_property
    def equations(self) -> SeriesEquations:
        innovations = TemperedInnovations() if self.tempered else StableInnovations(self.parameterization)
        return SeriesEquations(innovations, self.has_volatility, self.lags, self.regressors)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.equations.parameters

    def with_stable_tails(self) -> Self:
        """The rival of a tempered model. The parameters that they share keep their priors."""
        shared = {name: prior for name, prior in self.priors.items() if name not in (THETA.name, SKEW.name)}
        return self.of(replace(self.spec, tails="stable", parameterization="S0", priors=shared))

    # Priors.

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
        parameters = enumerate(self.parameters)
        return [place for place, one in parameters if one in IN_BODY_UNITS and self.has_default_prior(one)]

    def check_priors(self) -> None:
        super().check_priors()
        if self.parameterization not in ("S0", "S1"):
            raise InputError(f"model.parameterization {self.parameterization} is for independent stable data; use S0")
        if self.parameterization == "S1" and not self.tempered and self.priors[ALPHA.name] == Fixed(1.0):
            raise InputError("S1 has no location and scale for a series with alpha fixed at 1; use S0")
        if self.tempered and not self.priors[THETA.name].proper:
            raise InputError("model.priors.theta needs finite bounds above 0, since the likelihood levels off at both")
        for parameter in (SKEW, OMEGA, RISE, FALL):
            if parameter in self.parameters and not self.has_default_prior(parameter):
                self._require_proper(parameter.name)

    def _require_proper(self, name: str) -> None:
        if not self.priors[name].proper:
            raise InputError(
                f"model.priors.{name} must be proper, or there may be no posterior; give it finite bounds, "
                "above 0 if it is log-uniform"
            )

    def law(self, row: Array) -> Law:
        return TemperedStable(*row) if self.spec.independent else SeriesLaw(self.equations, row)

    def true_row(self, law: Law) -> Array:
        if isinstance(law, SeriesLaw) and law.equations.innovations.parameters == self.equations.innovations.parameters:
            values = {one.name: value for one, value in zip(law.equations.parameters, law.row, strict=True)}
            if law.equations.innovations != self.equations.innovations:
                # S0 and S1 differ in the location, and so in the errors that drive the volatility.
                moved = [one.name for one in (DELTA, *VOLATILITY_PARAMETERS)]
                values = {name: value for name, value in values.items() if name not in moved}
        elif isinstance(law, TemperedStable) and self.tempered:
            values = asdict(law)
        elif isinstance(law, Stable) and not self.tempered:
            values = asdict(law.to(self.parameterization))
        else:
            return super().true_row(law)
        return np.array([values.get(name, np.nan) for name in self.names])

    def location_jumps(self, rows: Array) -> bool:
        return not self.tempered and self.parameterization == "S1" and bool(rows[:, 1].any())

    def ridge_warnings(self, rows: Array, weights: Array) -> Iterator[str]:
        unit = self.equations.innovations.unit(self.equations.shapes(rows))
        narrow, wide = weighted_quantile(unit, weights, [0.05, 0.95])
        if wide > _LONG_RIDGE * narrow:
            scale = "omega, rise and fall" if self.has_volatility else "gamma"
            yield (
                f"alpha, theta, skew and {scale} trade off along a curved ridge of nearly equal laws. Each is "
                "uncertain, and their means together are not a law that fits; risk and sample use the draws, which are."
            )

    # Data.

    def checked_design(self, observations: Observations) -> Design:
        """The data in the form that a fit needs. It refuses those that cannot determine the parameters."""
        count = len(observations.values)
        needed = self.lags + max(_ROWS_PER_PARAMETER * len(self.parameters), START_ROWS * self.has_volatility)
        if count < needed:
            lags = f" and {self.lags} lag{'s' * (self.lags > 1)}" if self.lags else ""
            raise InputError(
                f"{count} rows are too few for a model with {len(self.parameters)} parameters{lags}, which needs "
                f"{needed}; give more rows, or {'lower --ar' if self.lags else 'fit a simpler model'}"
            )
        design = Design.of(observations, self.lags)
        design.require_independent_terms()
        self._require_few_ties(design.response)
        return design

    def _require_few_ties(self, values: Array) -> None:
        """As the scale shrinks around a tied value, its rows gain 1/γ each and the others lose only γ^α."""
        value, share = commonest_value(values)
        least_alpha = max(self.priors[ALPHA.name].low, MIN_ALPHA)
        if share > least_alpha / (1 + least_alpha):
            needed = ceil(10 * share / (1 - share) + 1) / 10 if share < 1 else np.inf
            remedy = f", or start alpha's prior at {needed:g}" if needed < ALPHA.high else ""
            raise InputError(
                f"{share:.0%} of the values are {value:zg}, so the likelihood has no limit as the scale shrinks; "
                f"drop the rows on which nothing happened{remedy}"
            )

    def residuals(self, rows: Array, weights: Array, observations: Observations) -> Residuals:
        if self.spec.independent:
            return super().residuals(rows, weights, observations)
        return mean_residuals(self.equations, rows, weights, observations)

    def residual_laws(self, rows: Array, direction: Array) -> UnivariateLaws:
        equations = self.equations
        holding = float(direction[0])
        shapes = equations.innovations.signed(equations.shapes(rows), holding)
        if not self.spec.independent:
            return equations.innovations.body_laws(shapes).rescaled(0.0, abs(holding))
        gamma = equations.scale_coefficients(rows)[:, 0]
        return equations.innovations.laws(shapes).rescaled(holding * equations.delta(rows), abs(holding) * gamma)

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

    def forecast(
        self, rows: Array, observations: Observations, direction: Array, horizon: int, rng: np.random.Generator
    ) -> Forecast:
        if self.spec.independent:
            return super().forecast(rows, observations, direction, horizon, rng)
        return series_forecast(self.equations, rows, observations, float(direction[0]), horizon, rng)
