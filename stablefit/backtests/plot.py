"""A backtest's picture: the losses against the forecasts, and the count of exceedances over time."""

import io
from typing import TYPE_CHECKING

import numpy as np

from stablefit.analysis.risk.measures import percent
from stablefit.backtests.folder import MODEL, BacktestResults
from stablefit.reporting.plots.panels import BAND, COLOURS, DATA, FIT, TRUTH, label, padded, styled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Sizes in inches: the figure's width, and the height of each level's pair of panels.
_WIDTH = 10.0
_LEVEL_HEIGHT = 4.2
_DOTS_PER_INCH = 120
# Only this many levels are plotted, since more would look alike. The tables show them all.
_MOST_LEVELS = 3
# A pointwise 95% band for the number of exceedances, by the normal approximation to the binomial.
_BAND_SDS = 1.96
_LOSS_GREY = "#aab1bb"


def backtest_figure(results: BacktestResults) -> "Figure":
    from matplotlib.figure import Figure

    shown = min(len(results.design.levels), _MOST_LEVELS)
    with styled():
        figure = Figure(figsize=(_WIDTH, shown * _LEVEL_HEIGHT), layout="constrained")
        panels = figure.subplots(2 * shown, sharex=True, height_ratios=[2, 1] * shown)
        for index in range(shown):
            _draw_losses(results, index, panels[2 * index])
            _draw_counts(results, index, panels[2 * index + 1])
        if results.design.observations.dates is None:
            panels[-1].set_xlabel("row")
    return figure


def backtest_picture(results: BacktestResults) -> bytes:
    figure = backtest_figure(results)
    image = io.BytesIO()
    with styled():
        figure.savefig(image, format="png", dpi=_DOTS_PER_INCH)
    return image.getvalue()


def _draw_losses(results: BacktestResults, index: int, axes: "Axes") -> None:
    design = results.design
    periods = design.periods
    losses = results.losses
    at_risk = results.forecasts[MODEL].value_at_risk[index]
    shortfall = results.forecasts[MODEL].shortfall[index]
    exceeded = losses > at_risk
    axes.plot(periods, losses, ".", color=_LOSS_GREY, markersize=2, label="loss")
    axes.plot(periods, shortfall, color=FIT, alpha=0.35, linewidth=0.6, label="expected shortfall")
    axes.plot(periods, at_risk, color=FIT, linewidth=0.8, label="value at risk")
    axes.plot(periods[exceeded], losses[exceeded], ".", color=TRUTH, markersize=5, label="exceedance")
    # Cut off the largest 2% of gains, which do not matter for risk.
    axes.set_ylim(padded(np.quantile(losses, 0.02), max(losses.max(), at_risk.max())))
    axes.set_ylabel("loss")
    axes.set_title(f"{label(design.portfolio.name)} at {percent(design.levels[index])}%", loc="left")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=4, frameon=False, markerscale=1.5, borderpad=0)


def _draw_counts(results: BacktestResults, index: int, axes: "Axes") -> None:
    design = results.design
    periods = design.periods
    chance = 1 - design.levels[index]
    expected = chance * np.arange(1, len(periods) + 1)
    margin = _BAND_SDS * np.sqrt(expected * (1 - chance))
    axes.fill_between(periods, -margin, margin, color=BAND, linewidth=0, label="95% range")
    axes.axhline(0, color=DATA, linewidth=0.5)
    for (name, forecasts), colour in zip(results.forecasts.items(), COLOURS, strict=False):
        at_risk = forecasts.value_at_risk[index]
        if not np.isnan(at_risk).any():
            surplus = np.cumsum(results.losses > at_risk) - expected
            axes.plot(periods, surplus, color=colour, linewidth=1.6 if name == MODEL else 0.8, label=name)
    # The legend needs the whole width above the axes, so there is no room for a title.
    axes.set_ylabel("exceedances\nso far, less\nthose expected")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=6, frameon=False, borderpad=0)
