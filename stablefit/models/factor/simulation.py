"""Paths of the residuals, on from the end of the data.

The columns' scales and the common scale follow their recursions. The loadings and the shape, which drift slowly, stay
where they are.
"""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import TINY, Array
from stablefit.models.factor.history import History, Whitening


@dataclass(frozen=True)
class PanelSimulator:
    history: History
    latest: Whitening

    @classmethod
    def of(cls, history: History) -> "PanelSimulator":
        (latest,) = history.whitenings(start=len(history.factor))
        return cls(history, latest)

    def paths(self, factor: Array, squared_multipliers: Array, rng: np.random.Generator) -> Array:
        """The columns, (periods, paths, d), given the factor and 2γ²A in each period of each path."""
        history = self.history
        structure = history.structure
        loadings = history.loadings[-1]
        # Single precision halves the time of the largest product. Its error is far below the shape's own.
        root = self.latest.root.T.astype(np.float32)
        factor_axis = self.latest.factor_axes[0].astype(np.float32)
        scales = history.scales[-1]
        levels = history.levels[-1]

        values = np.empty((*factor.shape, len(loadings)))
        for period, multipliers in enumerate(squared_multipliers):
            squares = multipliers * np.exp(levels)
            normal = rng.standard_normal(values.shape[1:], dtype=np.float32)
            residuals = (normal @ root) * np.sqrt(squares)[:, None] * scales
            residuals -= np.outer(residuals @ structure.loadings.weights, loadings)
            values[period] = residuals + np.outer(factor[period] - structure.loadings.factor_centre, loadings)

            radii = squares * (np.einsum("pi,pi->p", normal, normal) - (normal @ factor_axis) ** 2)
            levels = history.common.step(levels, np.log(np.maximum(radii, TINY)))
            scales = structure.scales.step(scales, residuals)
        values += structure.loadings.centres
        return values
