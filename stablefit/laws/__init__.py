"""Stable laws: parameterizations, characteristic function, simulation and density."""
