"""The factor model's forecasts, in the same form as the peer's."""

import time

import numpy as np

import stablefit
from benchmarks.panels.cases import LEVEL, REFIT, Case
from stablefit.api.configuring import config_of, observed
from stablefit.backtests.refits import WindowFit
from stablefit.laws.line import log_odds_of

OPTIONS = {"family": "factor", "returns": "none"}


def timed_backtest(case: Case) -> dict[str, np.ndarray]:
    """What a user runs: equal weights, with the baselines, on one core."""
    # A small one first, so that the time leaves out imports and compilation, as the peer's does.
    stablefit.backtest(case.returns.iloc[:301, :3], window=300, jobs=1, **OPTIONS)
    began = time.process_time()
    result = stablefit.backtest(case.returns, window=case.window, refit=REFIT, level=LEVEL, jobs=1, **OPTIONS)
    seconds = time.process_time() - began
    forecasts = result.forecasts
    return {
        "seconds": np.array(seconds),
        "joint_log_density": forecasts["joint_log_density"].to_numpy(),
        "loss equal": forecasts[["loss"]].to_numpy(),
        "var equal": forecasts[["var_99"]].to_numpy(),
    }


def exceedances(case: Case) -> dict[str, np.ndarray]:
    """For each kind of portfolio, (days, portfolios). Each of the backtest's refits serves every portfolio."""
    config = config_of(OPTIONS)
    observations = observed(case.returns, config)
    blocks = [_block(case, config, observations[start - case.window : start + REFIT]) for start in case.starts]
    return {kind: np.vstack([block[kind] for block in blocks]) for kind in blocks[0]}


def _block(case: Case, config, observations) -> dict[str, np.ndarray]:
    fit = WindowFit.of(config, observations[: case.window])
    forecasts = fit.model.joint_forecasts(fit.rows, observations, case.window)
    coming = observations.values[case.window :]

    def exceeded(weights: np.ndarray) -> np.ndarray:
        """By the distribution function at the value that came, which is quicker to find than a quantile."""
        weights = np.broadcast_to(weights, coming.shape)
        of_factor, of_residuals = forecasts.portfolio_parts(weights)
        values = (coming * weights).sum(axis=1, keepdims=True)
        return of_factor.log_odds_of_sum(of_residuals, values) < log_odds_of(1 - LEVEL)

    kinds = {**case.portfolios, "min-variance": [forecasts.min_variance_portfolios(coming.shape)]}
    return {kind: np.hstack([exceeded(weights) for weights in portfolios]) for kind, portfolios in kinds.items()}
