"""A posterior's value at risk and expected shortfall, with the figures that they are set beside.

Each draw of the parameters gives a law for the profit over the horizon, and so one value of each measure. Their
posterior is summarised by its median, since the shortfall's mean is infinite whenever α can come near 1. The predictive
figures are those of the mixture of the laws.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stablefit.analysis.risk.baselines import Gaussian, empirical_risk, tail_count
from stablefit.analysis.risk.figures import Figure, LevelRisk, Risk
from stablefit.analysis.risk.history import history_tests
from stablefit.analysis.risk.holdings import Holding, Positions, WeightedSum
from stablefit.analysis.risk.losses import Losses, RevaluedLaws, losses_of_laws
from stablefit.analysis.risk.measures import (
    TailLaws,
    checked_horizon,
    checked_levels,
    expected_shortfall,
    value_at_risk,
)
from stablefit.analysis.risk.own_series import own_series
from stablefit.analysis.risk.simulation import Simulation
from stablefit.arrays import Array, resample
from stablefit.data.observations import Observations
from stablefit.laws.line import UnivariateLaws
from stablefit.models.base import Forecast, Model

# A stable law with α below the tables' range needs a numerical inversion for each quantile.
_MOST_SLOW_DRAWS = 40
# Any law but a plain stable one needs a table for each draw. This many place an interval's ends to a tenth of an sd.
_MOST_TABULATED_DRAWS = 500
# Over a long horizon the draws differ more, so a simulation chooses its own from this many.
_CANDIDATE_DRAWS = 1000
# A series' own forecast of several periods simulates many paths for each draw.
_MOST_SIMULATED_DRAWS = 200

_Pair = tuple[float | None, float | None]
"""A value at risk and an expected shortfall."""


def risk(
    model: Model,
    rows: Array,
    weights: Array,
    observations: Observations,
    portfolio: Array,
    levels: Sequence[float],
    horizon: int,
    rng: np.random.Generator,
    *,
    in_money: bool = False,
    contributions: bool = False,
) -> Risk:
    """The risk over the next `horizon` periods, from weighted rows of parameters.

    `portfolio` holds weights for the columns' values or, with `in_money`, amounts of money to be revalued.
    """
    horizon = checked_horizon(horizon)
    levels = checked_levels(levels)
    holding = Positions.of(portfolio, observations) if in_money else WeightedSum(portfolio)
    outlook = _Outlook.of(model, rows, weights, observations, holding, horizon, rng)
    entries = [outlook.level_risk(*pair) for pair in zip(levels, outlook.losses(levels), strict=True)]
    if contributions:
        entries = [replace(entry, shares=outlook.shares(entry)) for entry in entries]
    if model.spec.dimension > 1 and model.spec.has_volatility:
        entries = _with_second_opinions(entries, outlook)
    simulated = outlook.is_simulated
    return Risk(
        horizon=horizon,
        spec=model.spec,
        levels=tuple(entries),
        in_money=in_money,
        forecast_notes=outlook.forecast.notes,
        simulated_paths=outlook.simulation.paths if simulated else None,
        simulation_error=outlook.simulation.error(max(levels)) if simulated else None,
        observed_sums=None if outlook.past_sums is None else len(outlook.past_sums),
        alpha_at_most_one_probability=outlook.probability(outlook.forecast.laws.alpha <= 1),
        infinite_shortfall_probability=outlook.probability(outlook.infinite),
        point_estimate=outlook.is_point,
    )


@dataclass(frozen=True)
class _Outlook:
    """One holding over one horizon, under as many draws as can be afforded."""

    model: Model
    rows: Array
    weights: Array
    observations: Observations
    holding: Holding
    horizon: int
    rng: np.random.Generator

    @classmethod
    def of(
        cls,
        model: Model,
        rows: Array,
        weights: Array,
        observations: Observations,
        holding: Holding,
        horizon: int,
        rng: np.random.Generator,
    ) -> "_Outlook":
        kept = np.flatnonzero(weights > 0)
        shares = weights[kept] / weights.sum()
        if holding.needs_simulation(model, horizon):
            most = _CANDIDATE_DRAWS
        elif model.spec.in_time and horizon > 1:
            most = _MOST_SIMULATED_DRAWS
        else:
            most = len(kept) if model.spec.plain else _MOST_TABULATED_DRAWS
        if len(kept) > most:
            kept, copies = np.unique(resample(weights, most, rng), return_counts=True)
            shares = copies / most
        return cls(model, rows[kept], shares, observations, holding, horizon, rng)

    @property
    def is_point(self) -> bool:
        return bool((self.rows == self.rows[0]).all())

    @property
    def is_simulated(self) -> bool:
        return self.holding.needs_simulation(self.model, self.horizon)

    @cached_property
    def forecast(self) -> Forecast:
        """Over the horizon; or for the next period alone, if the horizon is simulated here."""
        horizon = 1 if self.is_simulated else self.horizon
        return self.model.forecast(self.rows, self.observations, self.holding.direction, horizon, self.rng)

    @cached_property
    def infinite(self) -> Array:
        """Which draws have an infinite shortfall."""

        def next_period(direction: Array) -> UnivariateLaws:
            return self.model.forecast(self.rows, self.observations, direction, 1, self.rng).laws

        return self.holding.has_infinite_shortfall(self.forecast.laws, self.model.spec, self.horizon, next_period)

    @cached_property
    def simulation(self) -> Simulation:
        by_risk = np.argsort(value_at_risk(self.forecast.laws.tabulated(), 0.99))
        draws = by_risk[resample(self.weights[by_risk], 1 if self.is_point else _CANDIDATE_DRAWS, self.rng)]
        simulate = self.model.path_simulator(self.rows, self.observations)
        return Simulation(simulate, draws, self.holding, self.horizon, int(self.rng.integers(2**63)))

    @cached_property
    def past_sums(self) -> Array | None:
        """The sample behind the empirical and Gaussian figures. A series' past periods were not like its next one."""
        if self.is_simulated:
            return None
        if not self.model.spec.independent:
            return self.forecast.scenarios
        values = self.observations.values @ self.holding.direction
        return values[len(values) % self.horizon :].reshape(-1, self.horizon).sum(axis=1)

    def probability(self, chosen: Array) -> float:
        return min(float(self.weights[chosen].sum()), 1.0)

    def losses(self, levels: Sequence[float]) -> list[Losses]:
        if self.is_simulated:
            return self.simulation.losses(levels, self.infinite)
        kept, weights = _with_few_slow_laws(self.forecast.laws, self.weights, self.rng)
        profits = self._profit_laws(self.forecast.laws[kept])
        return [losses_of_laws(profits, weights, self.infinite[kept], level) for level in levels]

    def level_risk(self, level: float, losses: Losses) -> LevelRisk:
        estimates = [estimate.without_intervals() if self.is_point else estimate for estimate in losses]
        at_risk, shortfall = map(Figure, estimates, *self._baselines(level))
        return LevelRisk(
            level, at_risk, shortfall, 0 if self.past_sums is None else tail_count(len(self.past_sums), level)
        )

    def shares(self, entry: LevelRisk) -> Array:
        """Of the expected shortfall, for each column."""
        held = self.holding.amounts != 0
        return held.astype(float) if held.sum() == 1 else self.simulation.shares(entry.level)

    def _profit_laws(self, laws: UnivariateLaws) -> TailLaws:
        return RevaluedLaws(laws, self.holding) if self.holding.is_revalued else laws

    def _baselines(self, level: float) -> tuple[_Pair, _Pair]:
        """The empirical figures, and the Gaussian ones."""
        if self.past_sums is None:
            return (None, None), (None, None)
        empirical = empirical_risk(self.holding.profit(self.past_sums), level) or (None, None)
        if self.model.spec.independent:
            gaussian = Gaussian.of(self.observations.values @ self.holding.direction).summed(self.horizon)
        else:
            gaussian = Gaussian.of(self.past_sums)
        if not self.holding.is_revalued:
            return empirical, gaussian.risk(level)
        profits = self._profit_laws(gaussian.laws)
        return empirical, (value_at_risk(profits, level).item(), expected_shortfall(profits, level).item())


def _with_few_slow_laws(laws: UnivariateLaws, weights: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """The indices and the weights of the laws to keep. The slow ones are thinned evenly in α, and keep their total."""
    slow = np.flatnonzero(laws.is_slow)
    if len(slow) <= _MOST_SLOW_DRAWS:
        return np.arange(len(weights)), weights
    quick = np.flatnonzero(~laws.is_slow)
    by_alpha = slow[np.argsort(laws.alpha[slow])]
    kept = by_alpha[resample(weights[by_alpha], _MOST_SLOW_DRAWS, rng)]
    shared = np.full(len(kept), weights[slow].sum() / len(kept))
    return np.concatenate([quick, kept]), np.concatenate([weights[quick], shared])


def _with_second_opinions(entries: list[LevelRisk], outlook: _Outlook) -> list[LevelRisk]:
    """Adds the tests of the portfolio's history, and the figures from a fit to that history alone."""
    levels = [entry.level for entry in entries]
    posterior = outlook.model, outlook.rows, outlook.weights, outlook.observations
    histories = history_tests(*posterior, outlook.holding.direction, levels)
    entries = [replace(entry, history=history) for entry, history in zip(entries, histories, strict=True)]
    own = own_series(outlook.model.spec, outlook.observations, outlook.holding)
    if own is None:
        return entries
    alone = _Outlook(own.model, own.rows, np.ones(1), own.observations, own.holding, outlook.horizon, outlook.rng)
    opinions = list(zip(entries, alone.losses(levels), strict=True))
    if not all(
        own.is_credible(losses.value_at_risk.median, entry.level, outlook.horizon) for entry, losses in opinions
    ):
        return entries
    return [
        replace(
            entry,
            value_at_risk=replace(entry.value_at_risk, own_series=losses.value_at_risk.median),
            expected_shortfall=replace(entry.expected_shortfall, own_series=losses.expected_shortfall.median),
        )
        for entry, losses in opinions
    ]
