"""Runs the backtest of one series: a single column, or a portfolio's weighted sum of columns."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stablefit.arrays import Array
from stablefit.backtests.baselines import garch_t_refit, gaussian_forecasts, historical_forecasts
from stablefit.backtests.design import BacktestDesign
from stablefit.backtests.folder import GARCH_T, GAUSSIAN, HISTORICAL, MODEL, STABLE, BacktestResults
from stablefit.backtests.refits import Refits, WindowFit, Work, Workers, series_forecasts
from stablefit.backtests.scores import RiskForecasts
from stablefit.config.model_section import ModelConfig
from stablefit.config.schema import Config
from stablefit.data.observations import Observations
from stablefit.methods.records import Record, packed


def run_backtest(design: BacktestDesign, workers: Workers) -> BacktestResults:
    work: dict[str, Work] = {MODEL: _model_refit, GARCH_T: _garch_t_refit}
    # If the model is itself the independent stable one, that baseline would only repeat it.
    if not design.whole.spec.plain:
        work[STABLE] = _stable_refit
    refits = Refits.run(design, work, workers)
    forecasts = refits.forecasts
    forecasts[GAUSSIAN] = _rolled(design, gaussian_forecasts)
    forecasts[HISTORICAL] = _rolled(design, historical_forecasts)
    return BacktestResults(design, design.losses, forecasts, refits.unconverged, refits.point_estimates)


def _model_refit(design: BacktestDesign, start: int) -> Record:
    return _refit(design, design.config, design.rows_for(start))


def _garch_t_refit(design: BacktestDesign, start: int) -> Record:
    return garch_t_refit(design, _without_regressors(design.rows_for(start)))


def _stable_refit(design: BacktestDesign, start: int) -> Record:
    """The baseline of independent stable draws, fitted by the same method as the model."""
    plain = design.config.model_copy(update={"model": ModelConfig()})
    return _refit(design, plain, _without_regressors(design.rows_for(start)))


def _refit(design: BacktestDesign, config: Config, observations: Observations) -> Record:
    fit = WindowFit.of(config, observations[: design.window])
    return packed(series_forecasts(fit.model, fit.rows, observations, design)) | packed(fit.diagnosis)


def _without_regressors(observations: Observations) -> Observations:
    return replace(observations, regressors=observations.regressors[:, :0], regressor_names=())


_Forecaster = Callable[[Array, Array, tuple[float, ...]], RiskForecasts]


def _rolled(design: BacktestDesign, forecaster: _Forecaster) -> RiskForecasts:
    """Apply a baseline that needs no sampler to the same windows as the fitted forecasters."""
    parts = []
    for start in design.starts:
        past, coming = np.split(design.rows_for(start).values[:, 0], [design.window])
        parts.append(forecaster(past, coming, design.levels))
    return RiskForecasts.joined(parts)
