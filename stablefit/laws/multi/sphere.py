"""Hyperspherical angles. The last angle runs over [0, 2π) and the others over [0, π]."""

import numpy as np

from stablefit.arrays import Array

TURN = 2 * np.pi


def unit_vectors(angles: Array) -> Array:
    """(..., d - 1) angles of any size to (..., d) points on the sphere."""
    vectors = np.ones((*angles.shape[:-1], angles.shape[-1] + 1))
    vectors[..., 1:] = np.cumprod(np.sin(angles), axis=-1)
    vectors[..., :-1] *= np.cos(angles)
    return vectors


def angles_of(vectors: Array) -> Array:
    """The canonical angles of vectors of any length."""
    # For each coordinate, the length of the part of the vector that follows it.
    rest = np.hypot.accumulate(np.abs(vectors[..., :0:-1]), axis=-1)[..., ::-1]
    angles = np.arctan2(rest, vectors[..., :-1])
    # The second remainder sends a tiny negative angle, which the first rounds up to 2π, to zero.
    angles[..., -1] = np.arctan2(vectors[..., -1], vectors[..., -2]) % TURN % TURN
    return angles


def wrapped(angles: Array) -> Array:
    """The same angles in [-π, π)."""
    return (angles + np.pi) % TURN - np.pi


def random_directions(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Uniform points on the sphere, along the last axis."""
    vectors = rng.standard_normal(shape)
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
