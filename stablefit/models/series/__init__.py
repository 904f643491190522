"""One column with tempered tails, volatility, lags or regressors, in any combination."""
