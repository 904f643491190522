"""Data of many columns, drawn by SciPy."""

import numpy as np
from designs import elliptical_sample, scipy_draws

from stablefit.arrays import Array

CORRELATION = 0.4


def wide_sample(family: str, alpha: float, dimension: int, count: int, rng: np.random.Generator) -> Array:
    """A spectral or symmetric law has a mass for each column, turned at random, and about the elliptical shape."""
    shape = (1 - CORRELATION) * np.eye(dimension) + CORRELATION
    if family == "elliptical":
        return elliptical_sample(alpha, shape, count, rng)
    beta = float(family == "spectral")
    rotation = np.linalg.qr(rng.standard_normal((dimension, dimension)))[0]
    vectors = rng.uniform(0.7, 1.4, (dimension, 1)) * rotation @ np.linalg.cholesky(shape).T
    return (scipy_draws(alpha, beta, (count, dimension), rng) - beta * np.tan(np.pi * alpha / 2)) @ vectors
