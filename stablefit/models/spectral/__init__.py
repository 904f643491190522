"""Multivariate stable laws with a discrete spectral measure: k point masses, or k pairs of opposite masses."""
