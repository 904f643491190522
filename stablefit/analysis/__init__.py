"""What a posterior implies: projections, predictive checks and risk."""
