"""The Gaussian part of the mixture proposal: one covariance for all components, or a local one for each.

For a mean m and a covariance S, the log density at x is xᵀS⁻¹m - ½ xᵀS⁻¹x - ½ mᵀS⁻¹m - ½ log |S|, up to a constant.
`Gaussians` holds the coefficients of x in that form. A local covariance is that of the component's nearest neighbours,
as in Filippi and others (2013).
"""

from dataclasses import dataclass
from math import ceil

import numpy as np

from stablefit.arrays import Array, blocks

# In fewer dimensions than this, one shape serves well.
_MIN_LOCAL_LINES = 5
# A covariance needs several points for each dimension.
_NEIGHBOURS_PER_LINE = 8
# Neighbours are sought among at most this many points, since every distance to them is computed.
_MAX_CANDIDATES = 600
# This share of the common variance keeps a local shape invertible.
_LOCAL_RIDGE = 1e-3
# One component in five has four times the common variance, which bounds the weights where the population has missed
# a tail. In few dimensions, where it wastes few proposals, one in ten has sixteen times.
_WIDE_EVERY = 5
_WIDE_VARIANCE = 4.0


@dataclass(frozen=True)
class Gaussians:
    """Components in natural form, on lines whitened by the common covariance. Arrays have a row for each."""

    means: Array
    linear: Array
    """The precision times the mean."""
    quadratic: Array
    """The coefficients of -½ times the squared length, or of -½ times the product of each pair of lines."""
    roots: Array | None = None
    """Cholesky factors of the covariances, or None if each is the identity."""
    log_determinants: Array | float = 0.0
    """Of the roots."""

    @classmethod
    def alike(cls, means: Array) -> "Gaussians":
        return cls(means, linear=means, quadratic=np.ones(len(means)))

    @classmethod
    def local(cls, means: Array) -> "Gaussians":
        """Components shaped like the population around them, if there are enough to tell its shape."""
        count, size = means.shape
        if count <= 2 * _NEIGHBOURS_PER_LINE * size:
            return cls.alike(means)
        shapes = _component_shapes(means)
        roots = np.linalg.cholesky(shapes)
        precisions = np.linalg.inv(shapes)
        linear = np.einsum("cij,cj->ci", precisions, means)
        # The upper triangle stands for both, so the entries off the diagonal count twice.
        quadratic = (precisions * (2 - np.eye(size)))[:, *np.triu_indices(size)]
        log_determinants = np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        return cls(means, linear, quadratic, roots, log_determinants)


def _component_shapes(centres: Array) -> Array:
    """The covariance of the component at each whitened centre, in units of the common one."""
    count, size = centres.shape
    identity = np.eye(size)
    few_lines = size < _MIN_LOCAL_LINES
    shapes = np.tile(identity, (count, 1, 1)) if few_lines else _local_shapes(centres)
    shapes[::_WIDE_EVERY] = _WIDE_VARIANCE * identity
    if few_lines:
        shapes[:: 2 * _WIDE_EVERY] *= _WIDE_VARIANCE
    return shapes


def _local_shapes(points: Array) -> Array:
    """The covariance of each point's nearest neighbours, which follows the population's ridges and modes."""
    size = points.shape[1]
    stride = ceil(len(points) / _MAX_CANDIDATES)
    candidates = points[::stride]
    # For a Gaussian population, this many neighbours have about half its variance.
    count = int(max(_NEIGHBOURS_PER_LINE * size, len(candidates) * 0.5 ** (size / 2)))
    products = (candidates[:, :, None] * candidates[:, None]).reshape(len(candidates), -1)
    shapes = np.empty((len(points), size, size))
    for block in blocks(len(points), len(candidates)):
        # Squared distances, less each point's own squared length, which does not change their order.
        distances = (np.square(candidates).sum(axis=1) - 2 * points[block] @ candidates.T).astype(np.float32)
        near = (distances <= np.sort(distances)[:, count - 1, None]).astype(float)
        near /= near.sum(axis=1, keepdims=True)
        means = near @ candidates
        second_moments = (near @ products).reshape(-1, size, size)
        shapes[block] = second_moments - means[:, :, None] * means[:, None]
    return shapes + _LOCAL_RIDGE * np.eye(size)
