"""Sequential Monte Carlo samplers. Nothing here knows of stable laws."""
