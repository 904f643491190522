"""Backtests: refit on a moving window, forecast each next period, and score the forecasts."""
