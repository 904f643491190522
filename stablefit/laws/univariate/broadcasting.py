"""Sampling and evaluating standard stable laws whose α and β are arrays."""

from collections.abc import Callable
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from stablefit.arrays import Array, blocks
from stablefit.laws.univariate.sampling import standard_rows


def broadcast_sample(alpha: ArrayLike, beta: ArrayLike, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Independent standard S0 draws of the given shape, to which α and β broadcast.

    The draws are made with a row for each law, so that a law's constants are computed once however many draws it has.
    """
    alpha, beta = np.broadcast_arrays(alpha, beta)
    law_shape = (1,) * (len(shape) - alpha.ndim) + alpha.shape
    law_axes = [axis for axis, length in enumerate(law_shape) if length != 1]
    draw_axes = [axis for axis, length in enumerate(law_shape) if length == 1]
    draws_per_law = prod(shape[axis] for axis in draw_axes)

    alphas, betas = alpha.ravel(), beta.ravel()
    draws = np.empty((len(alphas), draws_per_law))
    for laws in blocks(len(alphas), draws_per_law):
        for part in blocks(draws_per_law, 1):
            draws[laws, part] = standard_rows(alphas[laws], betas[laws], part.stop - part.start, rng)

    axes = law_axes + draw_axes
    return draws.reshape([shape[axis] for axis in axes]).transpose(np.argsort(axes))


def broadcast_values(
    function: Callable[[ArrayLike, float, float], Array], points: ArrayLike, alpha: ArrayLike, beta: ArrayLike
) -> Array:
    """`function(points, α, β)`, which takes one law, for arrays of all three. Each distinct law is one call."""
    alpha, beta = np.broadcast_arrays(alpha, beta)
    if not alpha.ndim:
        return function(points, float(alpha), float(beta))
    laws, law_indices = np.unique(np.column_stack([alpha.ravel(), beta.ravel()]), axis=0, return_inverse=True)
    points, law_of_point = np.broadcast_arrays(np.asarray(points, dtype=float), law_indices.reshape(alpha.shape))

    by_law = np.argsort(law_of_point, axis=None)
    starts = np.searchsorted(law_of_point.ravel()[by_law], np.arange(len(laws) + 1))
    flat_points = points.ravel()
    values = np.empty(points.size)
    for law, start, end in zip(laws.tolist(), starts[:-1], starts[1:], strict=True):
        members = by_law[start:end]
        values[members] = function(flat_points[members], *law)
    return values.reshape(points.shape)
