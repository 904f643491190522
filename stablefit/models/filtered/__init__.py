"""Several columns with volatility: each is filtered alone, and a joint law describes what is left."""
