"""Fitting the factor model: point estimates of its structure, then posteriors of the factor and of the radial law."""
