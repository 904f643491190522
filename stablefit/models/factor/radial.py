"""The radial law of the residuals. Whitened, a residual is γ √(2A) Z, with the mixing variable A of a tempered law."""

from dataclasses import dataclass
from math import log

import numpy as np

from stablefit.arrays import Array, log_sum_exp, normalised
from stablefit.laws.mixtures.mixing import FIRST_BAND_REACH, mixing_grid
from stablefit.laws.mixtures.tempered_batch import TemperedLaws
from stablefit.laws.mixtures.tempered_density import body_scale

# Simulation takes A from a grid that reaches to θA of this much, beyond which lies a probability under exp(-30).
_DEPTH = 30.0


@dataclass(frozen=True)
class Multipliers:
    """The law of γ √(2A), as masses at increasing values."""

    values: Array
    masses: Array

    @property
    def mean(self) -> float:
        return float(self.masses @ self.values)

    def sample(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """By inversion, so that an equal generator gives similar values under another law."""
        return np.asarray(self.values[np.searchsorted(self.masses[:-1].cumsum(), rng.random(shape))])


@dataclass(frozen=True)
class RadialLaws:
    rows: Array
    """(α, θ, γ)"""
    dimension: int

    @property
    def line_laws(self) -> TemperedLaws:
        """Those of any one coordinate."""
        alpha, theta, gamma = self.rows.T
        return TemperedLaws(np.column_stack([alpha, theta, np.zeros_like(alpha), gamma, np.zeros_like(alpha)]))

    @property
    def widths(self) -> Array:
        """Of those laws' bodies."""
        alpha, theta, gamma = self.rows.T
        return np.asarray(gamma * body_scale(alpha, theta))

    def mixture_log_density(self, log_squares: Array, usual_reach: float) -> Array:
        """That of the laws' equal mixture, at points with these log squared radii.

        Points within `usual_reach` share a quadrature, and others have their own, so no value depends on another point.
        """
        excesses = np.ceil(np.maximum(log_squares - usual_reach, 0))
        by_law = np.empty((len(log_squares), len(self.rows)))
        for law, (alpha, theta, gamma) in enumerate(self.rows.tolist()):
            unit = 2 * log(gamma)
            for excess in np.unique(excesses):
                members = excesses == excess
                grid = mixing_grid(alpha, theta, self.dimension, usual_reach + excess - unit)
                by_law[members, law] = grid.log_density(log_squares[members] - unit, self.dimension)
            by_law[:, law] -= self.dimension * unit / 2
        return np.asarray(log_sum_exp(by_law) - log(len(self.rows)))

    def multipliers(self, index: int) -> Multipliers:
        alpha, theta, gamma = self.rows[index].tolist()
        log_reach = max(log(2 * self.dimension * _DEPTH / theta), FIRST_BAND_REACH)
        grid = mixing_grid(alpha, theta, self.dimension, log_reach)
        return Multipliers(gamma * np.sqrt(2 * np.exp(grid.log_values)), normalised(grid.log_masses))
