"""Monte Carlo samplers and their diagnostics. Nothing here knows of stable laws."""
