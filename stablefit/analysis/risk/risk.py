"""A posterior's value at risk and expected shortfall, read off its forecast, beside the empirical and Gaussian ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stablefit.analysis.risk.baselines import Gaussian, empirical_risk, tail_count
from stablefit.analysis.risk.figures import Figure, LevelRisk, Risk
from stablefit.analysis.risk.measures import checked_horizon, checked_levels, expected_shortfall, value_at_risk
from stablefit.arrays import Array, resample, weighted_quantile
from stablefit.data.observations import Observations
from stablefit.laws.line import UnivariateLaws
from stablefit.models.base import Forecast, Model
from stablefit.models.spec import ModelSpec

# Each draw below the tables' range needs its own numerical inversion.
_MOST_SLOW_DRAWS = 40
# Any law but a plain stable one needs a table for each draw. These place an interval's ends to a tenth of an sd.
_MOST_TABULATED_DRAWS = 1000
# Several periods of a series need many simulated paths for each draw.
_MOST_SIMULATED_DRAWS = 200


def risk(
    model: Model,
    rows: Array,
    weights: Array,
    observations: Observations,
    portfolio: Array,
    levels: Sequence[float],
    horizon: int,
    rng: np.random.Generator,
) -> Risk:
    """The risk of a combination of the columns over the next `horizon` periods, from weighted rows of parameters."""
    horizon = checked_horizon(horizon)
    levels = checked_levels(levels)
    rows, weights = _thinned(rows, weights, _affordable_draws(model.spec, horizon), rng)
    point = bool((rows == rows[0]).all())
    forecast = model.forecast(rows, observations, portfolio, horizon, rng)
    baselines = _baselines(model, forecast, observations.values @ portfolio, horizon)
    draws = _WeightedLaws(forecast.laws, weights, point)
    affordable = draws.with_few_slow_laws(rng)
    return Risk(
        horizon=horizon,
        tails=model.spec.tails,
        levels=tuple(_level_risk(affordable, baselines, level) for level in levels),
        conditional=not model.spec.independent,
        forecast_notes=forecast.notes,
        has_baselines=baselines is not None,
        observed_sums=len(baselines.sums) if baselines else 0,
        alpha_at_most_one_probability=draws.probability(forecast.laws.alpha <= 1),
        infinite_shortfall_probability=draws.probability(forecast.laws.has_infinite_tail_mean),
        point_estimate=point,
    )


@dataclass(frozen=True)
class _Baselines:
    sums: Array
    gaussian: Gaussian


@dataclass(frozen=True)
class _WeightedLaws:
    laws: UnivariateLaws
    weights: Array
    point: bool

    def probability(self, chosen: Array) -> float:
        return min(float(self.weights[chosen].sum()), 1.0)

    def with_few_slow_laws(self, rng: np.random.Generator) -> "_WeightedLaws":
        """Thins the slow laws evenly in α, keeping their total weight."""
        slow = np.flatnonzero(self.laws.is_slow)
        if len(slow) <= _MOST_SLOW_DRAWS:
            return self
        quick = np.flatnonzero(~self.laws.is_slow)
        by_alpha = slow[np.argsort(self.laws.alpha[slow])]
        kept = by_alpha[resample(self.weights[by_alpha], _MOST_SLOW_DRAWS, rng)]
        shared = np.full(len(kept), self.weights[slow].sum() / len(kept))
        laws = self.laws[np.concatenate([quick, kept])]
        return _WeightedLaws(laws, np.concatenate([self.weights[quick], shared]), self.point)

    def figure(self, values: Array, empirical: float | None, gaussian: float | None) -> Figure:
        """The median stands for the posterior, since the shortfall's mean is infinite whenever α can come near 1."""
        quantiles = weighted_quantile(values, self.weights, [0.025, 0.05, 0.5, 0.95, 0.975])
        lowest, low, median, high, highest = quantiles.tolist()
        if self.point:
            return Figure(median, None, None, empirical, gaussian)
        return Figure(median, (low, high), (lowest, highest), empirical, gaussian)


def _affordable_draws(spec: ModelSpec, horizon: int) -> int | None:
    """None for any number."""
    if spec.plain:
        return None
    return _MOST_SIMULATED_DRAWS if spec.in_time and horizon > 1 else _MOST_TABULATED_DRAWS


def _thinned(rows: Array, weights: Array, most: int | None, rng: np.random.Generator) -> tuple[Array, Array]:
    chosen = np.flatnonzero(weights > 0)
    if most is None or len(chosen) <= most:
        return rows[chosen], weights[chosen] / weights.sum()
    chosen, copies = np.unique(resample(weights, most, rng), return_counts=True)
    return rows[chosen], copies / most


def _baselines(model: Model, forecast: Forecast, returns: Array, horizon: int) -> _Baselines | None:
    """A series' past values describe an average period, so only its forecast's own scenarios compare with the next."""
    if model.spec.independent:
        return _Baselines(_sums(returns, horizon), Gaussian.of(returns).summed(horizon))
    if forecast.scenarios is None:
        return None
    return _Baselines(forecast.scenarios, Gaussian.of(forecast.scenarios))


def _sums(returns: Array, horizon: int) -> Array:
    """Over non-overlapping runs that end at the last observation."""
    return returns[len(returns) % horizon :].reshape(-1, horizon).sum(axis=1)


def _level_risk(draws: _WeightedLaws, baselines: _Baselines | None, level: float) -> LevelRisk:
    at_risk = value_at_risk(draws.laws, level)
    shortfall = expected_shortfall(draws.laws, level)
    if baselines is None:
        return LevelRisk(level, draws.figure(at_risk, None, None), draws.figure(shortfall, None, None), 0)
    empirical_at_risk, empirical_shortfall = empirical_risk(baselines.sums, level) or (None, None)
    gaussian_at_risk, gaussian_shortfall = baselines.gaussian.risk(level)
    return LevelRisk(
        level,
        draws.figure(at_risk, empirical_at_risk, gaussian_at_risk),
        draws.figure(shortfall, empirical_shortfall, gaussian_shortfall),
        tail_count(len(baselines.sums), level),
    )
