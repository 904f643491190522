"""The methods and argument checks that the multivariate laws share."""

import numpy as np
from numpy.typing import ArrayLike

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.arguments import finite_array
from stablefit.laws.batches import Laws
from stablefit.laws.univariate.stable import Stable


def checked_direction(direction: ArrayLike, dimension: int) -> Array:
    vector = np.atleast_1d(finite_array("the coefficients of a projection", direction))
    if vector.shape != (dimension,):
        raise InputError(f"a projection or portfolio needs {dimension} weights, one for each column, not {vector.size}")
    if not vector.any():
        raise InputError("a projection or portfolio needs at least one weight that is not zero")
    return vector


def checked_points(name: str, points: ArrayLike, dimension: int) -> Array:
    """The points as a float array, checked to have shape (..., dimension)."""
    try:
        array = np.asarray(points, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numeric, not {points!r}") from None
    if array.shape[-1:] != (dimension,):
        raise InputError(f"{name} needs {dimension} numbers along its last axis, but has shape {array.shape}")
    return array


class JointStable:
    """A multivariate stable law, held as a batch of one."""

    batch: Laws
    dimension: int

    def cf(self, t: ArrayLike) -> Array:
        """The characteristic function E exp(i t · X).

        Parameters
        ----------
        t : array_like of shape (..., d)

        Returns
        -------
        complex ndarray of shape (...)
        """
        t = checked_points("t", t, self.dimension)
        decay, phase = self.batch.log_cf(t.reshape(-1, self.dimension))
        return np.exp(-decay + 1j * phase).reshape(t.shape[:-1])[()]

    def project(self, direction: ArrayLike) -> Stable:
        """The law of the linear combination `direction` · X.

        Parameters
        ----------
        direction : array_like of shape (d,)
            One weight for each column, such as a portfolio's.

        Returns
        -------
        Stable
            In the S0 parameterization.
        """
        alpha, beta, gamma, delta = self.batch.project(checked_direction(direction, self.dimension))[0]
        if gamma == 0:
            raise InputError("this projection is a constant, since it is perpendicular to every mass")
        return Stable(alpha, beta, gamma, delta)
