"""Markov chain Monte Carlo: kernels, the loop that drives them, and convergence diagnostics."""
