"""The design of a joint backtest, in which one model forecasts all the columns together."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from stablefit.analysis.risk.portfolio import MIN_VARIANCE, Portfolio, Weights
from stablefit.arrays import Array
from stablefit.backtests.design import BacktestDesign
from stablefit.config.experiment import Experiment
from stablefit.config.schema import Config
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.models.families import FAMILIES, families_named


@dataclass(frozen=True)
class _MinVariance(Portfolio):
    """A portfolio whose weights change every period. The weights stored here are placeholders, used only for notes."""

    @property
    def name(self) -> str:
        return "the minimum-variance portfolio"


@dataclass(frozen=True)
class JointDesign(BacktestDesign):
    """A design whose `observations` hold all the columns, and not only the portfolio's series."""

    min_variance: bool
    """Whether each period's weights minimise the variance under that period's forecast."""

    @property
    def holdings(self) -> Array | str:
        return MIN_VARIANCE if self.min_variance else self.portfolio.weights

    @property
    def series(self) -> Array:
        return self.observations.values @ self.portfolio.weights


def design_of(
    config: Config,
    observations: Observations,
    window: int,
    refit: int,
    levels: float | Iterable[float],
    weights: Weights | str | None,
) -> BacktestDesign:
    """A joint design if the config names a family with joint forecasts, and otherwise one for the portfolio alone."""
    rebalanced = isinstance(weights, str) and weights == MIN_VARIANCE
    named = families_named(config.model.family)
    joint_names = " or ".join(dict.fromkeys(family.family for family in FAMILIES if family.forecasts_jointly))
    if not any(family.forecasts_jointly for family in named):
        if rebalanced:
            raise InputError(
                f"--portfolio {MIN_VARIANCE} needs a forecast of all the columns; add --family {joint_names}"
            )
        if any(family.mass_nouns for family in named):
            raise InputError(f"--family {config.model.family} has no joint backtest; choose {joint_names}")
        return BacktestDesign.of(config, observations, window, refit, levels, weights)

    rolling = BacktestDesign.checked_rolling(config, observations, window, refit, levels)
    portfolio = Portfolio.of(observations.columns, None if rebalanced else weights)
    if rebalanced:
        portfolio = replace(_MinVariance(**vars(portfolio)), equal_by_default=False)
    return JointDesign(config, Experiment.of(config, observations), portfolio, *rolling, rebalanced)
