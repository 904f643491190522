"""One series against its fitted law: density, quantiles and tails. Past one sort, the cost does not grow with n."""

from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from stablefit.analysis.companions import Gaussian
from stablefit.arrays import Array
from stablefit.laws.density import standard_logpdf, standard_ppf
from stablefit.laws.fast import fast_logpdf, fast_quantile
from stablefit.laws.tables import MIN_ALPHA
from stablefit.reporting.panels import BAND, DATA, FIT, GAUSSIAN, Panel, label, padded

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Axes stop this many interquartile ranges past the quartiles.
_DENSITY_REACH, _QUANTILE_REACH = 2.5, 8.0
_RANKS_PER_HALF = 60
_BAND = (0.025, 0.975)


@dataclass(frozen=True)
class Quantiles:
    """Some order statistics, what the fit and a Gaussian expect of them, and the fit's 95% predictive band."""

    levels: Array
    observed: Array
    fitted: Array
    lower: Array
    upper: Array
    gaussian: Array


def fit_panels(name: str, values: Array, rows: Array, rng: np.random.Generator) -> list[Panel]:
    """`rows` are equally weighted S0 laws."""
    ordered, rows = np.sort(values), _drawable(rows)
    quantiles, median = predicted_quantiles(ordered, rows, rng), float(np.median(ordered))
    near, far = view(ordered, _DENSITY_REACH), view(ordered, _QUANTILE_REACH)
    return [
        Panel("Density", partial(_draw_density, name, ordered, rows, near), out_of_view(within(ordered, near))),
        Panel("Quantiles", partial(_draw_quantiles, quantiles, far), out_of_view(within(ordered, far))),
        Panel("Lower tail", partial(_draw_tail, quantiles, median, -1)),
        Panel("Upper tail", partial(_draw_tail, quantiles, median, 1)),
    ]


def view(values: Array, reach: float) -> tuple[float, float]:
    """Axis limits that follow the quartiles, since one value may be a million times the others."""
    least, low, high, most = np.quantile(values, [0, 0.25, 0.75, 1])
    spread = (high - low) or (most - least)
    return padded(max(least, low - reach * spread), min(most, high + reach * spread), 0.03)


def within(values: Array, limits: tuple[float, float]) -> Array:
    return (limits[0] <= values) & (values <= limits[1])


def out_of_view(inside: Array) -> str:
    count = len(inside) - np.count_nonzero(inside)
    return f"{count:,} of {len(inside):,} points {'is' if count == 1 else 'are'} out of view" if count else ""


def predicted_quantiles(ordered: Array, rows: Array, rng: np.random.Generator) -> Quantiles:
    n = len(ordered)
    half = np.concatenate([np.geomspace(1, n / 2, _RANKS_PER_HALF), np.linspace(1, n / 2, 20)]).round()
    ranks = np.unique(np.concatenate([half, n + 1 - half])).astype(int)
    # Close to the median of a uniform order statistic.
    levels = (ranks - 1 / 3) / (n + 1 / 3)
    alpha, beta, gamma, delta = rows.T
    if alpha[0] < MIN_ALPHA:
        fitted = delta + gamma * standard_ppf(levels, alpha[0], beta[0])
        lower = upper = np.full(len(ranks), np.nan)
    else:

        def quantiles(odds: Array) -> Array:
            return delta[:, None] + gamma[:, None] * fast_quantile(np.log(odds), alpha, beta)

        fitted = np.median(quantiles(np.tile(levels / (1 - levels), (len(rows), 1))), axis=0)
        # Uniform order statistics are partial sums of gamma spacings, over their total.
        sums = rng.gamma(np.diff(ranks, prepend=0, append=n + 1), size=(len(rows), len(ranks) + 1)).cumsum(axis=1)
        lower, upper = np.quantile(quantiles(sums[:, :-1] / (sums[:, -1:] - sums[:, :-1])), _BAND, axis=0)
    normal = Gaussian.of(ordered)
    gaussian = normal.mean + normal.sd * np.array([NormalDist().inv_cdf(level) for level in levels])
    return Quantiles(levels, ordered[ranks - 1], fitted, lower, upper, gaussian)


def fitted_density(x: Array, rows: Array) -> Array:
    """The posterior predictive density."""
    alpha, beta, gamma, delta = rows.T
    z = (x - delta[:, None]) / gamma[:, None]
    logs = standard_logpdf(z, alpha[0], beta[0]) if alpha[0] < MIN_ALPHA else fast_logpdf(z, alpha, beta)
    return (np.exp(logs) / gamma[:, None]).mean(axis=0)


def _drawable(rows: Array) -> Array:
    """Below the tables' range every law is slow, so the one with the median parameters stands for all."""
    if np.median(rows[:, 0]) < MIN_ALPHA:
        return np.median(rows, axis=0)[None]
    return np.column_stack([rows[:, 0].clip(MIN_ALPHA, 2), rows[:, 1].clip(-1, 1), rows[:, 2:]])


def _draw_density(name: str, ordered: Array, rows: Array, limits: tuple[float, float], axes: "Axes") -> None:
    edges = np.linspace(*limits, int(np.clip(4 * len(ordered) ** (1 / 3), 12, 120)) + 1)
    heights = np.diff(np.searchsorted(ordered, edges)) / len(ordered) / np.diff(edges)
    # A small α gives a narrow spike, which the data's own quantiles find.
    x = np.union1d(np.linspace(*limits, 150), ordered[np.linspace(0, len(ordered) - 1, 60).astype(int)].clip(*limits))
    density = fitted_density(x, rows)
    axes.stairs(heights, edges, fill=True, color="#c9ced6")
    axes.plot(x, fitted_density(x, Gaussian.of(ordered).laws.rows), "--", color=GAUSSIAN, linewidth=1)
    axes.plot(x, density, color=FIT)
    top = np.clip(np.nanmax(density), heights.max(), 3 * heights.max())
    axes.set(xlim=limits, ylim=(0, 1.05 * top), xlabel=label(name), ylabel="density")


def _draw_quantiles(quantiles: Quantiles, limits: tuple[float, float], axes: "Axes") -> None:
    axes.fill_between(quantiles.fitted, quantiles.lower, quantiles.upper, color=BAND, linewidth=0)
    axes.plot(limits, limits, color=FIT)
    axes.plot(quantiles.fitted, quantiles.observed, ".", color=DATA, markersize=3)
    # Wide enough for every point that is in view on the other axis, unless the fit is far off.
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
