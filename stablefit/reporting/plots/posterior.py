"""Marginal and pair plots of the posterior."""

from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from stablefit.arrays import Array, effective_size, weighted_quantile
from stablefit.reporting.plots.panels import BAND, FIT, TRUTH, Panel, label, padded
from stablefit.reporting.plots.parameters import Plotted, by_kind

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With more parameters of one kind than this, interval plots of up to `_INTERVAL_ROWS` rows replace the histograms.
MOST_OF_A_KIND = 6
_INTERVAL_ROWS = 15
_ROW_LABEL = 9
# In inches.
_ROW_HEIGHT = 0.15
_MARGINS = 0.65
# Two rows of four.
_MOST_PAIRS = 8
# The axes span these posterior quantiles, because draws of an S1 location can be extremely far out.
_SHOWN = (0.002, 0.998)
# Use a log axis if the upper limit exceeds this multiple of the median: a linear one would crowd the first bins.
_LOG_SCALE_RATIO = 6


def marginal_panels(parameters: list[Plotted], weights: Array) -> list[Panel]:
    panels = []
    for kind in by_kind(parameters).values():
        if len(kind) <= MOST_OF_A_KIND:
            panels += [Panel(parameter.name, partial(_draw_histogram, parameter, weights)) for parameter in kind]
            continue
        ends = [end for parameter in kind for end in (parameter.lower, parameter.upper, parameter.truth)]
        view = padded(np.nanmin(ends), np.nanmax(ends))
        for start in range(0, len(kind), _INTERVAL_ROWS):
            part = kind[start : start + _INTERVAL_ROWS]
            title = f"{part[0].name} to {part[-1].name}"
            height = max(Panel.height, _MARGINS + _ROW_HEIGHT * len(part))
            panels.append(Panel(title, partial(_draw_intervals, part, view), "Means and 95% intervals", height))
    return panels


def pair_panels(parameters: list[Plotted], chosen: Array) -> list[Panel]:
    """Every pair, or the most dependent ones. `chosen` indexes equally weighted draws."""
    if len(parameters) < 2:
        return []
    # Use rank correlations, since the posterior of an S1 location may have very heavy tails.
    ranks = [np.searchsorted(np.sort(values), values) for values in (p.values[chosen] for p in parameters)]
    with np.errstate(invalid="ignore", divide="ignore"):
        correlation: Array = np.nan_to_num(np.asarray(np.corrcoef(ranks)))
    pairs = list(combinations(range(len(parameters)), 2))
    if len(pairs) > _MOST_PAIRS:
        pairs = sorted(pairs, key=lambda pair: -abs(correlation[pair]))[:_MOST_PAIRS]
    return [
        Panel(
            f"{parameters[j].name} against {parameters[i].name}",
            partial(_draw_pair, parameters[i], parameters[j], chosen),
            f"Rank correlation {round(correlation[i, j], 2) + 0.0:.2f}",
        )
        for i, j in pairs
    ]


def _is_logarithmic(parameter: Plotted, low: float, high: float) -> bool:
    """Whether a linear axis from `low` to `high` would squeeze most of the draws into its first bins."""
    return bool(np.fmin(low, parameter.truth) > 0 and high > _LOG_SCALE_RATIO * np.median(parameter.values))


def _axis(parameter: Plotted, low: float, high: float) -> tuple[str, tuple[float, float]]:
    """The axis scale, linear or log, and limits that include both [low, high] and the true value."""
    ends = np.fmin(low, parameter.truth), np.fmax(high, parameter.truth)
    if _is_logarithmic(parameter, low, high):
        least, most = np.exp(padded(*np.log(ends)))
        return "log", (least, most)
    return "linear", padded(*ends)


def _draw_histogram(parameter: Plotted, weights: Array, axes: "Axes") -> None:
    low, high = weighted_quantile(parameter.values, weights, _SHOWN)
    bins = int(np.clip(2.5 * effective_size(weights) ** (1 / 3), 8, 40))
    spaced = np.geomspace if _is_logarithmic(parameter, low, high) else np.linspace
    edges = spaced(*padded(low, high, 0), bins + 1)
    shares = np.histogram(parameter.values, edges, weights=weights)[0]
    axes.stairs(shares, edges, fill=True, facecolor=BAND, edgecolor=FIT, linewidth=1)
    height = 0.04 * shares.max()
    axes.plot([parameter.lower, parameter.upper], [height, height], color=FIT, linewidth=2.5)
    axes.plot(parameter.mean, height, "o", color=FIT, markerfacecolor="white")
    if np.isfinite(parameter.truth):
        axes.axvline(parameter.truth, color=TRUTH, linestyle="--")
    scale, limits = _axis(parameter, low, high)
    axes.set(xscale=scale, xlim=limits, yticks=[])
    axes.spines["left"].set_visible(False)
    # There is no y axis, so the plot can extend into the left margin.
    box = axes.get_position()
    axes.set_position((box.x0 - 0.15 * box.width, box.y0, 1.1 * box.width, box.height))


def _draw_intervals(parameters: list[Plotted], view: tuple[float, float], axes: "Axes") -> None:
    mean, lower, upper, truth = np.array([[p.mean, p.lower, p.upper, p.truth] for p in parameters]).T
    rows = np.arange(len(parameters))
    axes.hlines(rows, lower, upper, color=FIT, linewidth=2)
    axes.plot(mean, rows, "o", color=FIT, markerfacecolor="white", markersize=4)
    axes.plot(truth, rows, "x", color=TRUTH, markersize=5)
    axes.set_yticks(rows, [label(parameter.column or parameter.name, _ROW_LABEL) for parameter in parameters])
    axes.set(xlim=view, ylim=(len(rows) - 0.4, -0.6))


def _draw_pair(first: Plotted, second: Plotted, chosen: Array, axes: "Axes") -> None:
    x = first.values[chosen]
    y = second.values[chosen]
    axes.plot(x, y, ".", color=FIT, alpha=0.3, markersize=4, markeredgewidth=0, rasterized=True)
    axes.plot(first.truth, second.truth, "x", color=TRUTH, markersize=8, markeredgewidth=2)
    scale, limits = _axis(first, *np.quantile(x, _SHOWN))
    axes.set(xscale=scale, xlim=limits, xlabel=first.name)
    scale, limits = _axis(second, *np.quantile(y, _SHOWN))
    axes.set(yscale=scale, ylim=limits, ylabel=second.name)
