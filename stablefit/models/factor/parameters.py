"""What follows the factor's own parameters in a row: the radial law's draws, and then the point estimates."""

from dataclasses import replace
from functools import lru_cache
from math import inf

import numpy as np

from stablefit.arrays import Array
from stablefit.models.factor.history import Structure
from stablefit.models.factor.loadings import Loadings
from stablefit.models.factor.scales import ColumnScales
from stablefit.models.parameters import ALPHA, Accepts, Parameter, Role
from stablefit.models.tempering import THETA

RESIDUAL_ALPHA = replace(ALPHA, stem="residual_alpha", meaning="residual_alpha is the residuals' tail index")
RESIDUAL_THETA = replace(THETA, stem="residual_theta", meaning="residual_theta is their tempering")
RESIDUAL_GAMMA = Parameter(
    "residual_gamma", Role.SCALE, "residual_gamma is their overall scale", 0, inf, accepts=Accepts.NOTHING
)
RADIAL_PARAMETERS = (RESIDUAL_ALPHA, RESIDUAL_THETA, RESIDUAL_GAMMA)


def _estimate(stem: str, meaning: str) -> Parameter:
    return Parameter(stem, Role.STRUCTURE, f"{stem} {meaning}", accepts=Accepts.NOTHING)


_SHARED = (
    _estimate("loading_drift", "is how far the loadings follow the latest rows, from 0 to 1"),
    _estimate("shape_drift", "is the same for the residuals' correlations"),
    _estimate("common_response", "is the response of the residuals' common log scale to a large row"),
    _estimate("common_memory", "is the share of that which carries over"),
)
_OF_EACH_COLUMN = (
    _estimate("weight", "is a column's weight in the factor"),
    _estimate("centre", "is its value when the factor is at its own centre"),
    _estimate("loading", "is its usual slope on the factor"),
    _estimate("explained", "is the factor's share of its squared scale"),
    _estimate("size", "is the mean absolute value of its residual"),
    _estimate("response", "is the response of that residual's scale to a move"),
    _estimate("memory", "of a column is the share of that scale which carries over"),
)
_EXPLAINED = 3


@lru_cache(maxsize=4)
def structure_parameters(dimension: int) -> tuple[Parameter, ...]:
    return (*_SHARED, *(kind.of_columns(column) for kind in _OF_EACH_COLUMN for column in range(dimension)))


def flattened(structure: Structure, explained: Array) -> Array:
    """In the order of `structure_parameters`."""
    loadings = structure.loadings
    scales = structure.scales
    shared = [loadings.drift, structure.shape_drift, structure.common_response, structure.common_memory]
    own = [loadings.weights, loadings.centres, loadings.slopes, explained, scales.size, scales.response, scales.memory]
    return np.concatenate([shared, *own])


def flattened_errors(centre_errors: Array, slope_errors: Array) -> Array:
    """Standard errors in the same order. The other estimates have none."""
    unknown = np.full(len(centre_errors), np.nan)
    return np.concatenate([np.full(len(_SHARED), np.nan), unknown, centre_errors, slope_errors, *[unknown] * 4])


def structure_of(flat: Array) -> Structure:
    loading_drift, shape_drift, common_response, common_memory = flat[: len(_SHARED)].tolist()
    weights, centres, slopes, _, size, response, memory = _by_kind(flat)
    loadings = Loadings(weights, centres, slopes, loading_drift)
    return Structure(loadings, ColumnScales(size, response, memory), shape_drift, common_response, common_memory)


def explained_shares(flat: Array) -> Array:
    return np.asarray(_by_kind(flat)[_EXPLAINED])


def _by_kind(flat: Array) -> Array:
    return flat[len(_SHARED) :].reshape(len(_OF_EACH_COLUMN), -1)
