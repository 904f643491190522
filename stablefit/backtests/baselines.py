"""Baseline forecasters: GARCH with Student's t, a Gaussian, and historical simulation. All use the model's windows."""

from math import nan

import numpy as np

from stablefit.analysis.risk.baselines import Gaussian, empirical_risk
from stablefit.arrays import Array
from stablefit.backtests.design import BacktestDesign
from stablefit.backtests.refits import Diagnosis, series_forecasts
from stablefit.backtests.scores import RiskForecasts
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.methods.point.series import series_maximum_likelihood
from stablefit.methods.records import Record, packed
from stablefit.models.series.model import SeriesModel
from stablefit.models.spec import ModelSpec


def garch_t_refit(design: BacktestDesign, observations: Observations) -> Record:
    """Fit GARCH-t to the window by maximum likelihood, and forecast the rows after it.

    If the window cannot be fitted the forecasts are NaN, so that the model's own backtest still goes on.
    """
    model = SeriesModel.of(ModelSpec(1, "S0", tails="student", volatility="garch"))
    try:
        estimate = series_maximum_likelihood(observations[: design.window], model)
    except InputError:
        log_density = np.full(len(observations.values) - design.window, nan)
        return packed(_constant(log_density, [(nan, nan)] * len(design.levels))) | packed(Diagnosis(True, True, ""))
    forecasts = series_forecasts(model, estimate.row[None], observations, design)
    return packed(forecasts) | packed(Diagnosis(True, estimate.converged, "the search stopped short of a maximum"))


def gaussian_forecasts(past: Array, coming: Array, levels: tuple[float, ...]) -> RiskForecasts:
    gaussian = Gaussian.of(past)
    return _constant(gaussian.logpdf(coming), [gaussian.risk(level) for level in levels])


def historical_forecasts(past: Array, coming: Array, levels: tuple[float, ...]) -> RiskForecasts:
    figures = [empirical_risk(past, level) or (nan, nan) for level in levels]
    return _constant(np.full(len(coming), nan), figures)


def _constant(log_density: Array, figures: list[tuple[float, float]]) -> RiskForecasts:
    """The same forecast for every period. `figures` holds (value at risk, expected shortfall) for each level."""
    at_risk, shortfall = np.repeat(np.transpose(figures)[:, :, None], len(log_density), axis=2)
    return RiskForecasts(log_density, at_risk, shortfall)
