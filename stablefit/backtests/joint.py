"""Runs a joint backtest. Each refit forecasts all the columns together, and the portfolio's risk follows from that."""

from dataclasses import dataclass, replace
from math import log, nan, pi

import numpy as np

from stablefit.analysis.risk.measures import expected_shortfall, value_at_risk
from stablefit.arrays import Array
from stablefit.backtests.baselines import garch_t_refit, gaussian_forecasts, historical_forecasts
from stablefit.backtests.folder import GARCH_T, GAUSSIAN, HISTORICAL, MODEL, BacktestResults
from stablefit.backtests.joint_design import JointDesign
from stablefit.backtests.refits import Refits, WindowFit, Workers
from stablefit.backtests.scores import RiskForecasts
from stablefit.methods.records import Record, packed, unpacked


@dataclass(frozen=True)
class _JointBlock:
    """One refit's portfolio weights and joint log densities, with a row for each period that it forecasts."""

    portfolios: Array
    joint_log_density: Array


def run_joint_backtest(design: JointDesign, workers: Workers) -> BacktestResults:
    # The GARCH-t baseline needs a single series to fit, which a portfolio with changing weights does not have.
    work = {MODEL: _model_refit} if design.rebalanced else {MODEL: _model_refit, GARCH_T: _own_series_refit}
    refits = Refits.run(design, work, workers)
    blocks = [unpacked(_JointBlock, record) for record in refits.records[MODEL]]
    windows = [np.split(design.rows_for(start).values, [design.window]) for start in design.starts]

    forecasts = refits.forecasts
    for name, forecaster in ((GAUSSIAN, gaussian_forecasts), (HISTORICAL, historical_forecasts)):
        periods = [
            forecaster(past @ weights, values[None] @ weights, design.levels)
            for (past, coming), block in zip(windows, blocks, strict=True)
            for values, weights in zip(coming, block.portfolios, strict=True)
        ]
        forecasts[name] = RiskForecasts.joined(periods)

    joint_log_densities = {
        MODEL: np.concatenate([block.joint_log_density for block in blocks]),
        GAUSSIAN: np.concatenate([_gaussian_log_densities(past, coming) for past, coming in windows]),
    }
    losses = design.losses
    if design.rebalanced:
        portfolios = np.vstack([block.portfolios for block in blocks])
        losses = 0.0 - (design.observations.values[design.window :] * portfolios).sum(axis=1)
    return BacktestResults(design, losses, forecasts, refits.unconverged, refits.point_estimates, joint_log_densities)


def _model_refit(design: JointDesign, start: int) -> Record:
    observations = design.rows_for(start)
    fit = WindowFit.of(design.config, observations[: design.window])
    forecasts = fit.model.joint_forecasts(fit.rows, observations, design.window)
    coming = observations.values[design.window :]
    portfolios = np.tile(design.portfolio.weights, (len(coming), 1))
    if design.rebalanced:
        portfolios = forecasts.min_variance_portfolios(coming.shape)

    laws = forecasts.portfolio_laws(portfolios)
    risk = RiskForecasts(
        log_density=laws.logpdf((coming * portfolios).sum(axis=1, keepdims=True))[:, 0],
        value_at_risk=np.array([value_at_risk(laws, level) for level in design.levels]),
        shortfall=np.array([expected_shortfall(laws, level) for level in design.levels]),
    )
    return packed(risk) | packed(fit.diagnosis) | packed(_JointBlock(portfolios, forecasts.log_densities()))


def _own_series_refit(design: JointDesign, start: int) -> Record:
    rows = design.rows_for(start)
    series = replace(rows, values=rows.values @ design.portfolio.weights[:, None], columns=(design.portfolio.name,))
    return garch_t_refit(design, series)


def _gaussian_log_densities(past: Array, coming: Array) -> Array:
    """The log density of each row of `coming` under a Gaussian with the mean and covariance of `past`.

    It is NaN if that covariance is singular, as when the window has no more rows than columns.
    """
    count, width = past.shape
    sds = past.std(axis=0, ddof=1)
    variances, axes = np.linalg.eigh(np.corrcoef(past.T))
    if count <= width or variances[0] <= width * np.finfo(float).eps:
        return np.full(len(coming), nan)
    squares = np.square((coming - past.mean(axis=0)) / sds @ axes) @ (1 / variances)
    return np.asarray(-(squares + np.log(variances).sum() + width * log(2 * pi)) / 2 - np.log(sds).sum())
