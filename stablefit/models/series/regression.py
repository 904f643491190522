"""Robust regressions of a series on the terms of its mean, from which a fit starts.

With heavy tails in the terms, a few rows have great leverage, and the likelihood may have a mode that follows each.
"""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.models.series.design import Design, typical_sizes

# Reweighting converges linearly, and the climb that follows finishes the job.
_REWEIGHTINGS = 30
# A row with this share of the information on some combination of the coefficients can make a mode of its own.
_HIGH_LEVERAGE = 0.1
# Starts are made without each of this many such rows.
_MOST_ROWS_LEFT_OUT = 4
# Two fits whose weighted fitted values are within this many scales of each other lead to the same mode.
_SAME_FIT = 1.0
# Errors this small beside the response are rounding.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class RoughFit:
    intercept: float
    coefficients: Array
    spread: float
    """The median size of the errors, which is near γ for a stable law."""


def rough_fits(design: Design) -> list[RoughFit]:
    """The distinct maxima of a Cauchy likelihood that several starts lead to, the tightest first."""
    level = np.median(design.response)
    response = design.response - level
    if not len(design.terms):
        return [RoughFit(float(level), np.empty(0), _spread(response))]

    centres = np.median(design.terms, axis=1)
    centred = design.terms - centres[:, None]
    sizes = typical_sizes(centred)
    columns = np.column_stack([np.ones(len(response)), centred.T / sizes])
    found: list[Array] = []
    fits = []
    for weights in _starting_weights(columns):
        solution, weights, spread = _reweighted(columns, response, weights)
        if all(np.linalg.norm(np.sqrt(weights) * (columns @ (solution - old))) > _SAME_FIT * spread for old in found):
            found.append(solution)
            coefficients = solution[1:] / sizes
            fits.append(RoughFit(level + solution[0] - coefficients @ centres, coefficients, spread))
    return sorted(fits, key=lambda fit: fit.spread)


def _starting_weights(columns: Array) -> list[Array]:
    """Weights that bound every row's leverage, equal weights, and equal weights without each outstanding row."""
    starts = [1 / np.square(columns).sum(axis=1), np.ones(len(columns))]
    leverages = np.square(np.linalg.qr(columns)[0]).sum(axis=1)
    for row in np.argsort(-leverages)[:_MOST_ROWS_LEFT_OUT]:
        if leverages[row] > _HIGH_LEVERAGE:
            starts.append(np.where(np.arange(len(columns)) == row, 0.0, 1.0))
    return starts


def _reweighted(columns: Array, response: Array, weights: Array) -> tuple[Array, Array, float]:
    """The coefficients, the last weights and the spread that iteratively reweighted least squares ends with."""
    for _ in range(_REWEIGHTINGS):
        weighted = columns.T * weights
        gram = weighted @ columns
        norms = np.sqrt(np.diag(gram)) + np.finfo(float).tiny
        solution = np.linalg.lstsq(gram / norms / norms[:, None], weighted @ response / norms)[0] / norms
        errors = response - columns @ solution
        spread = _spread(errors, np.median(np.abs(response)))
        weights = 1 / (1 + np.square(errors / spread))
    return solution, weights, spread


def _spread(errors: Array, response_size: float = 0.0) -> float:
    spread = float(np.median(np.abs(errors)))
    if spread <= _ROUNDING * response_size:
        raise InputError(
            "the model's mean gives half of the values exactly, so the errors have no scale; "
            "leave out a regressor that repeats the response, or rows whose values are tied"
        )
    return spread
