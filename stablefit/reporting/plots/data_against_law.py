"""Plots of one series against its fitted law: the density, a quantile-quantile plot and both tails.

The plots use a fixed number of order statistics, so only the initial sort takes longer as n grows.
"""

from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from stablefit.analysis.risk.baselines import Gaussian
from stablefit.arrays import Array
from stablefit.laws.line import UnivariateLaws, log_odds_of
from stablefit.reporting.plots.panels import BAND, DATA, FIT, GAUSSIAN, Panel, label, padded

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Axes stop this many interquartile ranges past the quartiles.
_DENSITY_REACH = 2.5
_QUANTILE_REACH = 8.0
# The number of ranks, spaced geometrically from each end of the sample so that the most extreme values are all drawn.
_RANKS_PER_HALF = 60
_BAND = (0.025, 0.975)


@dataclass(frozen=True)
class Quantiles:
    """Selected order statistics, with the fitted and Gaussian quantiles and the fit's pointwise 95% predictive band."""

    levels: Array
    observed: Array
    fitted: Array
    lower: Array
    upper: Array
    gaussian: Array


def law_panels(name: str, values: Array, laws: UnivariateLaws, rng: np.random.Generator) -> list[Panel]:
    """The four panels, for equally weighted posterior `laws`. Empty if none of the laws can be drawn."""
    laws = _drawable(laws)
    if not len(laws):
        return []
    ordered = np.sort(values)
    quantiles = predicted_quantiles(ordered, laws, rng)
    median = float(np.median(ordered))
    near = view(ordered, _DENSITY_REACH)
    far = view(ordered, _QUANTILE_REACH)
    return [
        Panel("Density", partial(_draw_density, name, ordered, laws, near), out_of_view(within(ordered, near))),
        Panel("Quantiles", partial(_draw_quantiles, quantiles, far), out_of_view(within(ordered, far))),
        Panel("Lower tail", partial(_draw_tail, quantiles, median, -1)),
        Panel("Upper tail", partial(_draw_tail, quantiles, median, 1)),
    ]


def view(values: Array, reach: float) -> tuple[float, float]:
    """Axis limits at most `reach` interquartile ranges beyond the quartiles, so that outliers do not set the scale."""
    least, low, high, most = np.quantile(values, [0, 0.25, 0.75, 1])
    spread = (high - low) or (most - least)
    return padded(max(least, low - reach * spread), min(most, high + reach * spread), 0.03)


def within(values: Array, limits: tuple[float, float]) -> Array:
    return (limits[0] <= values) & (values <= limits[1])


def out_of_view(inside: Array) -> str:
    count = len(inside) - np.count_nonzero(inside)
    return f"{count:,} of {len(inside):,} points {'is' if count == 1 else 'are'} out of view" if count else ""


def predicted_quantiles(ordered: Array, laws: UnivariateLaws, rng: np.random.Generator) -> Quantiles:
    n = len(ordered)
    half = np.concatenate([np.geomspace(1, n / 2, _RANKS_PER_HALF), np.linspace(1, n / 2, 20)]).round()
    ranks = np.unique(np.concatenate([half, n + 1 - half])).astype(int)
    # Plotting positions: approximately the medians of the uniform order statistics.
    levels = (ranks - 1 / 3) / (n + 1 / 3)
    fitted = np.median(laws.quantiles(log_odds_of(levels)), axis=0)
    lower = upper = np.full(len(ranks), np.nan)
    if not laws.is_slow.any():
        # Simulate uniform order statistics as partial sums of gamma variables, divided by their total.
        spacings = rng.gamma(np.diff(ranks, prepend=0, append=n + 1), size=(len(laws), len(ranks) + 1))
        sums = spacings.cumsum(axis=1)
        odds = sums[:, :-1] / (sums[:, -1:] - sums[:, :-1])
        lower, upper = np.quantile(laws.quantiles(np.log(odds)), _BAND, axis=0)
    normal = Gaussian.of(ordered)
    gaussian = normal.mean + normal.sd * np.array([NormalDist().inv_cdf(level) for level in levels])
    return Quantiles(levels, ordered[ranks - 1], fitted, lower, upper, gaussian)


def fitted_density(x: Array, laws: UnivariateLaws) -> Array:
    """The posterior predictive density."""
    return np.exp(laws.logpdf(x)).mean(axis=0)


def _drawable(laws: UnivariateLaws) -> UnivariateLaws:
    """The laws that can be evaluated quickly and have a positive interquartile range.

    If most laws lie outside the density tables, and so are slow, the one with the median α represents them all.
    """
    if not len(laws):
        return laws
    if laws.is_slow.mean() > 1 / 2:
        return laws[np.argsort(laws.alpha)[[len(laws) // 2]]]
    laws = laws.tabulated()
    lower, upper = laws.quantiles(log_odds_of(np.array([0.25, 0.75]))).T
    return laws[upper > lower]


def _draw_density(name: str, ordered: Array, laws: UnivariateLaws, limits: tuple[float, float], axes: "Axes") -> None:
    edges = np.linspace(*limits, int(np.clip(4 * len(ordered) ** (1 / 3), 12, 120)) + 1)
    heights = np.diff(np.searchsorted(ordered, edges)) / len(ordered) / np.diff(edges)
    # With a small α the density has a narrow spike. Adding the data's quantiles to the grid resolves it.
    x = np.union1d(np.linspace(*limits, 150), ordered[np.linspace(0, len(ordered) - 1, 60).astype(int)].clip(*limits))
    density = fitted_density(x, laws)
    axes.stairs(heights, edges, fill=True, color="#c9ced6")
    axes.plot(x, fitted_density(x, Gaussian.of(ordered).laws), "--", color=GAUSSIAN, linewidth=1)
    axes.plot(x, density, color=FIT)
    top = np.clip(np.nanmax(density), heights.max(), 3 * heights.max())
    axes.set(xlim=limits, ylim=(0, 1.05 * top), xlabel=label(name), ylabel="density")


def _draw_quantiles(quantiles: Quantiles, limits: tuple[float, float], axes: "Axes") -> None:
    axes.fill_between(quantiles.fitted, quantiles.lower, quantiles.upper, color=BAND, linewidth=0)
    axes.plot(limits, limits, color=FIT)
    axes.plot(quantiles.fitted, quantiles.observed, ".", color=DATA, markersize=3)
    # Widen the x axis to include every point that is within the y limits, unless the fit is very far off.
    fitted = quantiles.fitted[within(quantiles.observed, limits)]
    left, right = np.clip([fitted.min(), fitted.max()], *padded(*limits, 100))
    axes.set(xlim=padded(min(left, limits[0]), max(right, limits[1]), 0.02), ylim=limits)
    axes.set(xlabel="fitted quantile", ylabel="observed")


def _draw_tail(quantiles: Quantiles, median: float, side: int, axes: "Axes") -> None:
    beyond = quantiles.levels if side < 0 else 1 - quantiles.levels
    own = beyond <= 0.3
    curves = (quantiles.observed, quantiles.fitted, quantiles.lower, quantiles.upper, quantiles.gaussian)
    observed, fitted, lower, upper, gaussian = (side * (values[own] - median) for values in curves)
    shown = np.concatenate([observed, fitted])
    shown = shown[np.isfinite(shown) & (shown > 0)]
    least, most = (shown.min() / 1.3, shown.max() * 2) if len(shown) else (0.1, 10)
    axes.set(xscale="log", yscale="log", xlim=(least, most), ylim=(beyond.min() / 1.6, 0.4))
    axes.fill_betweenx(beyond[own], lower.clip(least, most), upper.clip(least, most), color=BAND, linewidth=0)
    axes.plot(np.where(gaussian > 0, gaussian, np.nan), beyond[own], "--", color=GAUSSIAN, linewidth=1)
    axes.plot(np.where(fitted > 0, fitted, np.nan), beyond[own], color=FIT)
    axes.plot(observed, beyond[own], ".", color=DATA, markersize=4)
    axes.set(xlabel=f"distance {'below' if side < 0 else 'above'} the median", ylabel="share beyond")
