"""How the columns move together: the spectral measure, or an elliptical law's shape."""

from functools import partial
from itertools import combinations, islice
from typing import TYPE_CHECKING, cast

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.batches import Ellipses, Laws
from stablefit.laws.sphere import TURN, unit_vectors
from stablefit.models.spectral.model import SpectralModel
from stablefit.reporting.page.fit_plots import out_of_view, view, within
from stablefit.reporting.page.markup import gallery, note, table
from stablefit.reporting.panels import COLOURS, DATA, FIT, TRUTH, Panel, label
from stablefit.store.results import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PAIRS = 6
_MOST_POINTS = 4000
_REACH = 5.0
_HEIGHT = 2.9
# A grid has many empty masses. Those under this share of the heaviest get no name and no ray.
_LIGHT = 0.15
_CIRCLE = unit_vectors(np.linspace(0, TURN, 121)[:, None])


def dependence_parts(results: Results, rows: Array) -> list[str]:
    """`rows` are equally weighted draws."""
    estimates, columns = results.estimates, results.summary.columns
    model = cast(SpectralModel, estimates.model)
    mean, truth = estimates.means, estimates.truths
    # The mean S1 location is wild near α = 1, but each draw's own centre is not.
    law, centre = model.laws(mean[None]), np.median(model.laws(rows).centre, axis=0)
    symmetric, pairs = (
        not isinstance(law, Ellipses) and model.symmetric,
        list(islice(combinations(range(len(columns)), 2), _MOST_PAIRS)),
    )
    panels = [_data_panel(results, pair, law, centre, symmetric) for pair in pairs]
    some = f" The first {_MOST_PAIRS} pairs of columns are shown." if len(columns) > 4 else ""
    if isinstance(law, Ellipses):
        return [
            note(
                "An elliptical law's spectral measure is continuous, and its shape matrix sets it. "
                "The table has that matrix's correlations."
            ),
            _correlation_table(columns, law.factors[0]),
            note(f"The ellipses are contours of the fitted density, at 2 and 5 times the scale.{some}"),
            gallery(panels, "large"),
        ]
    meaning = "Each mass is a direction in which large moves happen, and its weight is its share of them."
    if symmetric:
        meaning += " Each weight is split evenly between a direction and its opposite."
    if model.dimension == 2:
        panels.insert(0, Panel("Masses", partial(_draw_masses, model, mean, truth, rows, columns), height=_HEIGHT))
        key = "A spoke's length is its weight, and the faint dots are posterior draws."
        key = key if np.ptp(rows, axis=0).any() else "A spoke's length is its weight."
        key += " Crosses are the truth." if np.isfinite(truth).all() else ""
        return [note(f"{meaning} {key} The rays over the data follow the heavier masses."), gallery(panels, "large")]
    return [
        note(f"{meaning} The table has each direction as a unit vector."),
        _direction_table(model, mean, columns),
        note(f"The rays over the data follow the masses that weigh most in those two columns.{some}"),
        gallery(panels, "large"),
    ]


def _cells(values: Array) -> list[str]:
    return [f"{round(value, 2) + 0.0:.2f}" for value in values]


def _correlation_table(columns: list[str], factor: Array) -> str:
    unit = factor / np.hypot.reduce(factor, axis=1)[:, None]
    correlation = unit @ unit.T
    rows = [[name, *_cells(row)] for name, row in zip(columns, correlation, strict=True)]
    return table([["", *columns], *rows], correlation)


def _direction_table(model: SpectralModel, mean: Array, columns: list[str]) -> str:
    weights, directions = mean[model.weight_columns], model.directions(mean)
    rows = [[str(j), *_cells(row)] for j, row in enumerate(np.column_stack([weights, directions]), start=1)]
    return table([["mass", "weight", *columns], *rows], np.column_stack([np.zeros_like(weights), directions]))


def _colour(mass: int, masses: int) -> str:
    return COLOURS[mass] if masses <= len(COLOURS) else FIT


def _draw_masses(
    model: SpectralModel, mean: Array, truth: Array, rows: Array, columns: list[str], axes: "Axes"
) -> None:
    tips, true_tips, draws = (
        row[..., model.weight_columns, None] * model.directions(row) for row in (mean, truth, rows)
    )
    weights = mean[model.weight_columns]
    likely = np.quantile(rows[:, model.weight_columns].max(axis=1), 0.9)
    rim = np.ceil(10 * np.nanmax([*weights, *truth[model.weight_columns], likely])) / 10
    for radius in (rim / 2, rim):
        axes.plot(*(radius * _CIRCLE).T, color="#c9ced6", linewidth=0.7)
    for j, (tip, weight) in enumerate(zip(tips, weights, strict=True)):
        colour = _colour(j, model.masses)
        for sign in (1, -1) if model.symmetric else (1,):
            if np.ptp(draws[:, j], axis=0).any():
                cloud = sign * draws[:, j].T
                axes.plot(*cloud, ".", color=colour, alpha=0.2, markersize=3, markeredgewidth=0, rasterized=True)
            axes.plot([0, sign * tip[0]], [0, sign * tip[1]], color=colour, marker="o", markersize=4, markevery=[1])
        if model.masses <= len(COLOURS) or weight >= _LIGHT * weights.max():
            x, y = tip * (1 + 0.2 * rim / max(weight, 1e-9))
            axes.text(x, y, str(j + 1), color=colour, horizontalalignment="center", verticalalignment="center")
    axes.plot(*true_tips.T, "x", color=TRUTH, markersize=7, markeredgewidth=1.5)
    limits = (-1.35 * rim, 1.35 * rim)
    axes.set(xlim=limits, ylim=limits, aspect="equal", xlabel=label(columns[0]), ylabel=label(columns[1]))


def _data_panel(results: Results, pair: tuple[int, int], law: Laws, centre: Array, symmetric: bool) -> Panel:
    own = list(pair)
    names, points = [results.summary.columns[j] for j in own], results.observations.values[:, own]
    across, up = (view(values, _REACH) for values in points.T)
    step = -(-len(points) // _MOST_POINTS)

    def draw(axes: "Axes") -> None:
        axes.plot(*points[::step].T, ".", color=DATA, alpha=0.35, markersize=3.5, markeredgewidth=0, rasterized=True)
        if isinstance(law, Ellipses):
            # The triangle of a QR factorisation is a square root of the pair's own shape matrix.
            root = np.linalg.qr(law.factors[0, own].T, mode="r")
            for size in (2, 5):
                axes.plot(*(centre[own] + size * _CIRCLE @ root).T, color=FIT, linewidth=1)
        else:
            vectors = law.vectors[0][:, own]
            lengths = np.hypot(*(vectors / [np.ptp(across), np.ptp(up)]).T)
            for j in np.flatnonzero(lengths ** law.alpha[0] > _LIGHT * lengths.max() ** law.alpha[0]):
                ray = centre[own] + np.outer([-2 if symmetric else 0, 2], vectors[j] / lengths[j])
                axes.plot(*ray.T, color=_colour(int(j), len(vectors)), linewidth=1)
        axes.set(xlim=across, ylim=up, xlabel=label(names[0]), ylabel=label(names[1]))

    hidden = out_of_view(within(points[:, 0], across) & within(points[:, 1], up))
    remark = "; ".join(filter(None, [hidden, f"1 point in {step:,} is drawn" if step > 1 else ""]))
    return Panel(f"{names[1]} against {names[0]}", draw, remark, _HEIGHT)
