"""Ridge regression of several targets, each with the penalty that minimises generalised cross-validation.

With centred features F = U S Vᵀ and a penalty λ, the fitted values are U diag(s² / (s² + λ)) Uᵀ y. A row's leverage is
h = Σ U² s² / (s² + λ), and its residual, had it been left out of the fit, is its residual over 1 − h. The criterion is
Golub, Heath and Wahba's (1979): the residual sum of squares over (1 − mean h)².
"""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import TINY, Array

# For each row of features of about unit variance: from a guard against collinearity to all but no slopes.
_PENALTIES = 10.0 ** np.arange(-9, 3.5, 0.5)


@dataclass(frozen=True)
class Linear:
    """The map x → x · slopes + intercepts."""

    slopes: Array
    intercepts: Array

    def __call__(self, features: Array) -> Array:
        return features @ self.slopes + self.intercepts

    def then(self, matrix: Array) -> "Linear":
        return Linear(self.slopes @ matrix, self.intercepts @ matrix)


@dataclass(frozen=True)
class RidgeFit:
    predict: Linear
    held_out: Array
    """The prediction for each row with slopes from all the other rows."""
    loss: float
    """The sum over the targets of the log criterion."""


class Ridge:
    """Decomposes the features once, for any number of fits."""

    def __init__(self, features: Array) -> None:
        self._mean = features.mean(axis=0)
        centred = features - self._mean
        variances, self._axes = np.linalg.eigh(centred.T @ centred)
        self._variances = np.maximum(variances, 0)
        self._rotated = centred @ self._axes

    def fit(self, targets: Array) -> RidgeFit:
        count = len(targets)
        mean = targets.mean(axis=0)
        centred = targets - mean
        products = self._rotated.T @ centred
        gains = 1 / (self._variances + count * _PENALTIES[:, None])
        explained = (gains * (2 - gains * self._variances)) @ np.square(products)
        residual_squares = np.maximum(np.square(centred).sum(axis=0) - explained, TINY)
        freedom = np.maximum(count - 1 - gains @ self._variances, 1e-3)
        criteria = np.log(residual_squares) - 2 * np.log(freedom)[:, None]

        chosen_gains = gains[criteria.argmin(axis=0)].T
        coefficients = chosen_gains * products
        # The mean stays in. Left out, it would make a prediction with no slopes a mirror image of its own target.
        leverages = np.square(self._rotated) @ chosen_gains
        held_out = targets - (centred - self._rotated @ coefficients) / np.maximum(1 - leverages, 1e-3)
        slopes = self._axes @ coefficients
        return RidgeFit(Linear(slopes, mean - self._mean @ slopes), held_out, float(criteria.min(axis=0).sum()))
