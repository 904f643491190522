"""Importance sampling and tempered sequential Monte Carlo."""
