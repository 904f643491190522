"""Bayesian inference for α-stable distributions."""
