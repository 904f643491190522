"""Plots of a time series: its values within the forecast band, its residuals, and their correlograms."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from stablefit.arrays import Array
from stablefit.data.observations import Observations
from stablefit.data.quality.checks import centred_ranks
from stablefit.laws.line import UnivariateLaws, log_odds_of
from stablefit.models.base import Residuals
from stablefit.reporting.plots.data_against_law import out_of_view, view, within
from stablefit.reporting.plots.panels import BAND, DATA, FAINT, FIT, Panel, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAND_LEVELS = np.array([0.025, 0.975])
# A longer series is cut into this many spans, about one for each pixel, and each span is drawn as its range.
_MOST_SPANS = 1500
# The axis stops this many interquartile ranges past the quartiles, so that one crash does not flatten the band.
_REACH = 8.0
_LAGS = 25
# As many rows as the check itself uses.
_MOST_CORRELATED_ROWS = 100_000
_NORMAL_QUANTILE = 1.96


def band_panel(observations: Observations, residuals: Residuals, column: int, laws: UnivariateLaws) -> Panel:
    """The series within its one-step 95% forecast band. `laws` are the laws of this column's residuals.

    The residuals must have `centres` and `scales`.
    """
    count = len(residuals.values)
    values = observations.values[-count:, column]
    ends = np.median(laws.quantiles(log_odds_of(_BAND_LEVELS)), axis=0)
    centres = np.asarray(residuals.centres)[:, column]
    scales = np.asarray(residuals.scales)[:, column]
    lower, upper = centres + scales * ends[:, None]
    limits = view(values, _REACH)
    outside = np.mean((values < lower) | (values > upper))
    remarks = [f"{outside:.1%} of the values lie outside the band", out_of_view(within(values, limits))]

    def draw(axes: "Axes") -> None:
        times = time_axis(observations, count, axes)
        starts = _span_starts(count)
        band = np.minimum.reduceat(lower, starts), np.maximum.reduceat(upper, starts)
        axes.fill_between(times[starts], *band, facecolor=BAND, edgecolor=FIT, linewidth=0.5)
        _draw_values(times, values, limits, axes)
        axes.set(ylabel=label(observations.columns[column]))

    title = "The series, in each period's 95% forecast band"
    return Panel(title, draw, "; ".join(filter(None, remarks)), height=2.6, wide=True)


def residual_panels(observations: Observations, residuals: Residuals, column: int) -> list[Panel]:
    """The residuals and their correlograms. If the residuals are just the data, only the correlograms are drawn."""
    values = observations.values[:, column]
    own = residuals.values[:, column]
    before = None if residuals.scales is None else values
    sizes_before = None if before is None else _sizes(before)
    key = "Shaded: what chance gives" if before is None else "Blue: the residuals. Grey: the data"
    panels = [
        Panel("Autocorrelation", partial(_draw_correlogram, own, before), key),
        Panel("Autocorrelation of sizes", partial(_draw_correlogram, _sizes(own), sizes_before), key),
    ]
    if before is None:
        return panels
    limits = view(own, _REACH)

    def draw(axes: "Axes") -> None:
        _draw_values(time_axis(observations, len(own), axes), own, limits, axes)

    return [Panel("Residuals", draw, out_of_view(within(own, limits))), *panels]


def rank_autocorrelations(values: Array) -> Array:
    ranks = centred_ranks(values[-_MOST_CORRELATED_ROWS:])
    lags = range(1, min(_LAGS, len(ranks) // 4) + 1)
    return np.array([ranks[lag:] @ ranks[:-lag] for lag in lags]) / max(ranks @ ranks, 1)


def _sizes(values: Array) -> Array:
    return np.abs(values - np.median(values))


def time_axis(observations: Observations, count: int, axes: "Axes") -> Array:
    """Format the x axis, and return the dates or row numbers of the last `count` observations."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    if observations.dates is None:
        axes.set(xlabel="row")
        return np.arange(1, len(observations.values) + 1)[-count:]
    locator = AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    return observations.dates[-count:]


def _span_starts(count: int) -> Array:
    return np.arange(0, count, -(-count // _MOST_SPANS))


def _draw_values(times: Array, values: Array, limits: tuple[float, float], axes: "Axes") -> None:
    starts = _span_starts(len(values))
    extremes = np.column_stack([np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)])
    axes.plot(np.repeat(times[starts], 2), extremes.ravel(), color=DATA, linewidth=0.35)
    axes.set(xlim=(times[0], times[-1]), ylim=limits)


def _draw_correlogram(values: Array, before: Array | None, axes: "Axes") -> None:
    correlations = rank_autocorrelations(values)
    chance = _NORMAL_QUANTILE / np.sqrt(min(len(values), _MOST_CORRELATED_ROWS))
    axes.axhspan(-chance, chance, color=BAND, linewidth=0)
    if before is not None:
        earlier = rank_autocorrelations(before)
        axes.plot(np.arange(1, len(earlier) + 1), earlier, ".", color=FAINT)
    axes.vlines(np.arange(1, len(correlations) + 1), 0, correlations, color=FIT, linewidth=2)
    axes.set(xlabel="lag", ylabel="rank correlation")
