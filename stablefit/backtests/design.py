"""A backtest's design: the series, the model, and the rolling windows.

The model is fitted to the last `window` rows, and makes one-step forecasts of the next `refit` rows with its parameters
held. Then the window moves forward by `refit` rows.
"""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral

import numpy as np

from stablefit.analysis.risk.measures import checked_levels
from stablefit.analysis.risk.portfolio import Portfolio, Weights
from stablefit.arrays import Array
from stablefit.config.experiment import Experiment
from stablefit.config.schema import Config
from stablefit.data.observations import Observations
from stablefit.data.table.limits import MIN_POINTS
from stablefit.errors import InputError, shown
from stablefit.store.format import date_texts


@dataclass(frozen=True)
class BacktestDesign:
    config: Config
    """The config as given. Each refit fills in the defaults from its own window."""
    whole: Experiment
    """The experiment for all the rows. It holds the data and identifies the backtest, but is never fitted."""
    portfolio: Portfolio
    window: int
    refit: int
    levels: tuple[float, ...]

    @classmethod
    def of(
        cls,
        config: Config,
        observations: Observations,
        window: int,
        refit: int,
        levels: float | Iterable[float],
        weights: Weights | None,
    ) -> "BacktestDesign":
        """The design for backtesting the portfolio's own series. Raises an `InputError` for invalid settings."""
        rolling = cls.checked_rolling(config, observations, window, refit, levels)
        portfolio = Portfolio.of(observations.columns, weights)
        values = observations.values @ portfolio.weights
        series = replace(observations, values=values[:, None], columns=(portfolio.name,))
        return cls(config, Experiment.of(config, series), portfolio, *rolling)

    @staticmethod
    def checked_rolling(
        config: Config, observations: Observations, window: int, refit: int, levels: float | Iterable[float]
    ) -> tuple[int, int, tuple[float, ...]]:
        """Validate and return the window's length, the number of periods between refits, and the distinct levels."""
        if config.each:
            raise InputError("a backtest fits one series, so it does not take each; run it once for each --column")
        window = checked_count("--window", window, MIN_POINTS)
        refit = checked_count("--refit", refit, 1)
        distinct_levels = tuple(checked_levels(levels))
        _check_length(len(observations.values), window)
        return window, refit, distinct_levels

    @property
    def observations(self) -> Observations:
        return self.whole.observations

    @property
    def starts(self) -> range:
        """For each refit, the index of the first row that it forecasts."""
        return range(self.window, len(self.observations.values), self.refit)

    def rows_for(self, start: int) -> Observations:
        """The rows of the window that ends just before `start`, followed by the rows that it forecasts."""
        return self.observations[start - self.window : start + self.refit]

    @property
    def holdings(self) -> Array | str:
        """The portfolio's weights, or the name of the rule that chooses them in each period."""
        return self.portfolio.weights

    @property
    def rebalanced(self) -> bool:
        return isinstance(self.holdings, str)

    @property
    def series(self) -> Array:
        """The portfolio's values."""
        return self.observations.values[:, 0]

    @property
    def losses(self) -> Array:
        """The loss in each forecast period, for fixed weights. `0.0 - x` avoids the negative zero that `-x` gives."""
        return 0.0 - self.series[self.window :]

    @cached_property
    def labels(self) -> Array:
        """Each row's date as text, or its number if there are no dates."""
        dates = self.observations.dates
        return np.arange(1, len(self.observations.values) + 1) if dates is None else date_texts(dates)

    @property
    def periods(self) -> Array:
        """The date or the number of each row that is forecast."""
        dates = self.observations.dates
        return (self.labels if dates is None else dates)[self.window :]

    @property
    def forecast_span(self) -> str:
        return self._span(self.window, len(self.labels))

    def window_before(self, start: int) -> str:
        return self._span(start - self.window, start)

    def _span(self, start: int, stop: int) -> str:
        prefix = "rows " if self.observations.dates is None else ""
        return f"{prefix}{self.labels[start]} to {self.labels[stop - 1]}"

    @cached_property
    def identity(self) -> str:
        fit = self.whole.identity
        described = [fit, self.window, self.refit, self.levels, self.portfolio.name, self.labels.tolist()]
        if self.whole.spec.dimension > 1:
            # A single series already reflects the weights in its values. A panel does not, and nor may its name.
            described.append(self.portfolio.weights.tolist())
        return hashlib.sha256(json.dumps(described).encode()).hexdigest()[: len(fit)]


def checked_count(flag: str, count: int, least: int) -> int:
    if isinstance(count, bool) or not isinstance(count, Integral) or count < least:
        raise InputError(f"{flag} must be a whole number, at least {least}, not {shown(count)}")
    return int(count)


def _check_length(n: int, window: int) -> None:
    if n > window:
        return
    remedy = "Give a longer series"
    if n // 2 >= MIN_POINTS:
        remedy += f", or a shorter window, such as --window {n // 2}"
    raise InputError(f"there are {n:,} observations, so a window of {window:,} leaves none to forecast. {remedy}")
