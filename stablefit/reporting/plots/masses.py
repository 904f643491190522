"""The dependence of a law with spectral masses: the masses on the circle, and their rays over pairs of columns."""

from dataclasses import dataclass
from functools import partial
from itertools import combinations, islice
from typing import TYPE_CHECKING, cast

import numpy as np

from stablefit.arrays import Array
from stablefit.models.families import model_of
from stablefit.models.spectral.model import SpectralModel
from stablefit.reporting.plots.fitted import Fitted
from stablefit.reporting.plots.pairs import CIRCLE, SQUARE_HEIGHT, scatter_panel
from stablefit.reporting.plots.panels import COLOURS, FAINT, FIT, TRUTH, Panel, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PAIRS = 6
# Masses lighter than this fraction of the heaviest get no ray, and on a crowded plot no label.
_LIGHT = 0.15
# A ray's length in plot widths, long enough to reach the edge.
_RAY_LENGTH = 2


@dataclass(frozen=True)
class Masses:
    """Rows of the spectral model: the posterior mean, the true values (NaN if unknown) and equally weighted draws."""

    model: SpectralModel
    mean: Array
    truth: Array
    draws: Array

    @classmethod
    def of(cls, fitted: Fitted) -> "Masses":
        estimates = fitted.results.estimates
        model = cast(SpectralModel, model_of(estimates.summary.spec.last_step))
        own = slice(len(model.names))
        return cls(model, estimates.means[own], estimates.truths[own], fitted.rows[:, own])

    def weights(self, rows: Array) -> Array:
        return rows[..., self.model.weight_columns]

    def tips(self, rows: Array) -> Array:
        return self.weights(rows)[..., None] * self.model.directions(rows)

    def colour(self, mass: int) -> str:
        return COLOURS[mass] if self.model.masses <= len(COLOURS) else FIT


def mass_panels(fitted: Fitted, masses: Masses) -> list[Panel]:
    columns = fitted.columns
    pairs = map(list, islice(combinations(range(len(columns)), 2), MOST_PAIRS))
    panels = [
        scatter_panel(fitted.residuals.values, columns, pair, partial(_draw_rays, masses, pair)) for pair in pairs
    ]
    if len(columns) == 2:
        panels.insert(0, Panel("Masses", partial(_draw_spokes, masses, columns), height=SQUARE_HEIGHT))
    return panels


def _draw_spokes(masses: Masses, columns: tuple[str, ...], axes: "Axes") -> None:
    weights = masses.weights(masses.mean)
    likely = np.quantile(masses.weights(masses.draws).max(axis=1), 0.9)
    rim = np.ceil(10 * np.nanmax([*weights, *masses.weights(masses.truth), likely])) / 10
    for radius in (rim / 2, rim):
        axes.plot(*(radius * CIRCLE).T, color=FAINT, linewidth=0.5)
    clouds = masses.tips(masses.draws).swapaxes(0, 1)
    for mass, (tip, cloud, weight) in enumerate(zip(masses.tips(masses.mean), clouds, weights, strict=True)):
        colour = masses.colour(mass)
        for sign in (1, -1) if masses.model.symmetric else (1,):
            _draw_spoke(sign * tip, sign * cloud, colour, axes)
        if len(weights) <= len(COLOURS) or weight >= _LIGHT * weights.max():
            x, y = tip * (1 + 0.2 * rim / max(weight, 1e-9))
            axes.text(x, y, str(mass + 1), color=colour, horizontalalignment="center", verticalalignment="center")
    axes.plot(*masses.tips(masses.truth).T, "x", color=TRUTH, markersize=7, markeredgewidth=1.5)
    limits = (-1.35 * rim, 1.35 * rim)
    axes.set(xlim=limits, ylim=limits, aspect="equal", xlabel=label(columns[0]), ylabel=label(columns[1]))


def _draw_spoke(tip: Array, cloud: Array, colour: str, axes: "Axes") -> None:
    if np.ptp(cloud, axis=0).any():
        axes.plot(*cloud.T, ".", color=colour, alpha=0.2, markersize=3, markeredgewidth=0, rasterized=True)
    axes.plot([0, tip[0]], [0, tip[1]], color=colour, marker="o", markersize=4, markevery=[1])


def _draw_rays(masses: Masses, pair: list[int], axes: "Axes") -> None:
    law = masses.model.laws(masses.mean[None])
    # Near α = 1 the posterior mean of the S1 location is unstable, so use the median of the draws' centres.
    centre = np.median(masses.model.laws(masses.draws).centre, axis=0)[pair]
    vectors = law.vectors[0][:, pair]
    lengths = np.hypot(*(vectors / [np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())]).T)
    shares = (lengths / lengths.max()) ** law.alpha[0]
    reach = [-_RAY_LENGTH if masses.model.symmetric else 0, _RAY_LENGTH]
    for mass in np.flatnonzero(shares > _LIGHT).tolist():
        ray = centre + np.outer(reach, vectors[mass] / lengths[mass])
        axes.plot(*ray.T, color=masses.colour(mass), linewidth=1)
