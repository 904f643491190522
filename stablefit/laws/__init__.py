"""Stable and tempered stable laws, in one and several dimensions: simulation, densities and quantiles."""
