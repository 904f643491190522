"""Paths of all the columns, on from the end of the data.

The columns' scales and the common scale follow their recursions. The loadings and the shape, which drift slowly, stay
where they are.

A column's scale s is fitted as a forecast of |e|. But one elliptical law cannot match both every column's E|e| and its
tails, and the recursion is so persistent that an error of a few per cent can double s within some years. So a simulated
|e| is first divided by that error, and s then returns to its fitted long-run level.
"""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import TINY, Array
from stablefit.compiled.kernels import summing_kernel
from stablefit.models.factor.history import History, Whitening
from stablefit.models.factor.radial import Multipliers

_MEAN_ABSOLUTE_NORMAL = np.sqrt(2 / np.pi)


@dataclass(frozen=True)
class PanelSimulator:
    history: History
    latest: Whitening
    mean_sizes: Array
    """Each column's E|e| / s under the model, over the fitted rows, if the multiplier were 1."""

    @classmethod
    def of(cls, history: History) -> "PanelSimulator":
        (latest,) = history.whitenings(start=len(history.factor))
        ratios = (history.column_residual_scales / history.scales)[: history.fitted_rows]
        return cls(history, latest, _MEAN_ABSOLUTE_NORMAL * ratios.mean(axis=0))

    def paths(self, factor: Array, multipliers: Multipliers, rng: np.random.Generator) -> Array:
        """The columns, (periods, paths, d), given the factor in each period of each path."""
        history = self.history
        loadings = history.structure.loadings
        recursion = history.structure.scales
        # Single precision halves the time of the largest product. Its error is far below the shape's own.
        root = self.latest.root.T.astype(np.float32)
        factor_axis = self.latest.factor_axes[0].astype(np.float32)
        equations = np.array([loadings.weights, loadings.centres, history.loadings[-1]])
        response = recursion.response / (multipliers.mean * self.mean_sizes)
        coefficients = np.array([recursion.constant, response, recursion.memory])

        scales = np.tile(history.scales[-1], (factor.shape[1], 1))
        levels = history.levels[-1]
        values = np.empty((*factor.shape, len(root)))
        for period, drawn in enumerate(multipliers.sample(factor.shape, rng)):
            common = drawn * np.exp(levels / 2)
            normal = rng.standard_normal(scales.shape, dtype=np.float32)
            moves = factor[period] - loadings.factor_centre
            _step(normal @ root, common, moves, equations, coefficients, scales, values[period])
            squares = common**2 * (np.einsum("pi,pi->p", normal, normal) - (normal @ factor_axis) ** 2)
            levels = history.common.step(levels, np.log(np.maximum(squares, TINY)))
        return values


@summing_kernel
def _step(
    correlated: Array, common: Array, moves: Array, equations: Array, coefficients: Array, scales: Array, values: Array
) -> None:
    """Writes one period's values on each path, and moves the scales on to the next period."""
    weights, centres, loadings = equations[0], equations[1], equations[2]
    constant, response, memory = coefficients[0], coefficients[1], coefficients[2]
    for path in range(values.shape[0]):
        along_factor = 0.0
        for column in range(values.shape[1]):
            values[path, column] = common[path] * scales[path, column] * correlated[path, column]
            along_factor += weights[column] * values[path, column]
        for column in range(values.shape[1]):
            residual = values[path, column] - along_factor * loadings[column]
            values[path, column] = centres[column] + loadings[column] * moves[path] + residual
            carried = memory[column] * scales[path, column]
            scales[path, column] = constant[column] + response[column] * abs(residual) + carried
