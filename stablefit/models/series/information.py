"""The Fisher information of a series in its coordinates, each period's given the earlier ones.

Unlike the outer product of the scores, it is right for a row of great leverage, whose error a fit makes zero.
"""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.models.series.space import SeriesSpace

# Expectations are sums over quantiles at these log odds.
_LOG_ODDS = np.linspace(-16, 16, 321)
_WEIGHTS = 1 / np.cosh(_LOG_ODDS / 2) ** 2 / np.sum(1 / np.cosh(_LOG_ODDS / 2) ** 2)
# Far above the rounding of the fast densities, and small beside the posterior's sd in any coordinate.
_INCREMENT = 2e-3
# A row's leverage on the mean is cut towards this share, in so many passes.
_BOUNDED_LEVERAGE = 0.1
_BOUNDING_PASSES = 10


@dataclass(frozen=True)
class Information:
    """A period's score is shape + shift × the location's score + stretch × the scale's, each a function of z."""

    shape_scores: Array
    """(coordinates, quantiles)"""
    place_scores: Array
    """(2, quantiles): of the location and of the log scale."""
    moves: Array
    """(2, coordinates, periods): the derivatives of each period's centre and scale, over that scale."""
    counts: Array
    """How many observations each period stands for."""

    @classmethod
    def at(cls, space: SeriesSpace, point: Array) -> "Information":
        equations = space.model.equations
        above, below, widths = neighbours(space, point, _INCREMENT)
        rows = space.rows(np.vstack([point, above, below]))

        def slopes(values: Array) -> Array:
            upper, lower = np.split(values[1:], 2)
            return np.asarray((upper - lower) / widths[:, None])

        centres, scales = equations.centres_and_scales(rows, space.design)
        moves = np.array([slopes(centres), slopes(scales)]) / scales[0]
        laws = equations.innovations.body_laws(equations.shapes(rows))
        z = laws[:1].quantiles(_LOG_ODDS)[0]
        steps = _INCREMENT * np.hypot(1, z)
        location_scores = (laws[:1].logpdf(z - steps) - laws[:1].logpdf(z + steps))[0] / (2 * steps)
        place_scores = np.array([location_scores, z * location_scores - 1])
        return cls(slopes(laws.logpdf(z)), place_scores, moves, space.design.counts)

    def matrix(self, counts: Array | None = None) -> Array:
        """The total over the periods, with their own counts or with these."""
        counts = self.counts if counts is None else counts
        weighted = self.shape_scores * _WEIGHTS
        shapes = counts.sum() * weighted @ self.shape_scores.T
        mixed = weighted @ self.place_scores.T @ (self.moves @ counts)
        turned = np.tensordot(self._place_information, self.moves, axes=1)
        positions = ((turned * counts) @ self.moves.swapaxes(1, 2)).sum(axis=0)
        return np.asarray(shapes + mixed + mixed.T + positions)

    def bounded_matrix(self, prior_precision: Array) -> Array:
        """The total with no period dominant, since a heavy tail lets the posterior ignore any one."""
        counts = self.counts.copy()
        for _ in range(_BOUNDING_PASSES):
            leverages = self.leverages(counts, prior_precision)
            if leverages.max() < 2 * _BOUNDED_LEVERAGE:
                break
            counts /= np.maximum(leverages / _BOUNDED_LEVERAGE, 1)
        return self.matrix(counts)

    def leverages(self, counts: Array, prior_precision: Array | float = 0.0) -> Array:
        """Each period's share of the information on its own centre."""
        shifts = self.moves[0]
        covariance = inverse(self.matrix(counts) + prior_precision)
        return np.asarray(counts * self._place_information[0, 0] * np.sum(covariance @ shifts * shifts, axis=0))

    @property
    def _place_information(self) -> Array:
        return np.asarray((self.place_scores * _WEIGHTS) @ self.place_scores.T)


def neighbours(space: SeriesSpace, point: Array, increment: float) -> tuple[Array, Array, Array]:
    """The points a step above and below in each coordinate, within the bounds, and the distance between each pair."""
    steps = increment * np.eye(len(point))
    above = np.clip(point + steps, space.low, space.high)
    below = np.clip(point - steps, space.low, space.high)
    return above, below, np.diag(above - below)


def inverse(information: Array) -> Array:
    """Of a matrix whose coordinates may differ wildly in size, and which rounding may have left singular."""
    sizes = np.sqrt(np.maximum(np.diag(information), np.finfo(float).tiny))
    values, vectors = np.linalg.eigh(information / sizes / sizes[:, None])
    root = vectors / np.sqrt(np.maximum(values, 1e-12)) / sizes[:, None]
    return np.asarray(root @ root.T)
