"""`Panel`, one small plot with its title and drawing function, and the style that all plots of a fit share."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIT = "#1f63b4"
DATA = "#3b4452"
TRUTH = "#c8361d"
GAUSSIAN = "#b57b00"
BAND = "#d5e3f5"
FAINT = "#aab1bc"
# The colour cycle for replicates and masses. It omits red, which marks true values.
COLOURS = (FIT, "#e08a00", "#1b8a6b", "#8a56b8", "#4aa8d8", "#8c6d4f", "#d070a8", "#7f9a2b", "#59636f", "#22346e")

_LONGEST_LABEL = 30
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE: dict[str, Any] = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Segoe UI", "Helvetica", "Arial"],
    # A column's name may contain dollar signs, which must not be parsed as mathematics.
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8b939e",
    "axes.labelcolor": DATA,
    "axes.formatter.limits": (-3, 5),
    "xtick.color": "#59636f",
    "ytick.color": "#59636f",
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "lines.linewidth": 1.3,
    # Fixing the title's position saves Matplotlib from measuring every tick label.
    "axes.titley": 1.0,
    "axes.titlesize": 10,
    # Keep text as text, so the browser's fonts can show any name. A fixed salt makes the SVG reproducible.
    "svg.fonttype": "none",
    "svg.hashsalt": "stablefit",
}


@dataclass(frozen=True)
class Panel:
    title: str
    draw: Callable[["Axes"], None]
    note: str = ""
    height: float = 2.2
    """In inches, on the page."""
    wide: bool = False
    """Whether it takes a whole row."""


@contextmanager
def styled() -> Iterator[None]:
    """Apply this package's plot style, ignoring the user's matplotlibrc."""
    from matplotlib import style

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def draw(panel: Panel, axes: "Axes") -> None:
    """Draw a panel with few ticks, since ticks take most of the drawing time.

    Log axes get plain-text labels, because the style turns off Matplotlib's mathematical text.
    """
    from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator, NullLocator

    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    panel.draw(axes)
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            low, high = sorted(axis.get_view_interval())
            # The locator adds a tick beyond each end, which overflows if an outlier is near the largest float.
            with np.errstate(over="ignore"):
                ticks = LogLocator(subs=(1,) if high > 100 * low else (1, 3), numticks=6).tick_values(low, high)
            axis.set_major_locator(FixedLocator([tick for tick in ticks if low <= tick <= high]))
            axis.set_major_formatter(lambda value, _: _log_label(value))
            axis.set_minor_locator(NullLocator())


def _log_label(value: float) -> str:
    if 1e-3 <= value < 1e4:
        return f"{value:g}"
    digit, exponent = f"{value:.0e}".split("e")
    return ("" if digit == "1" else f"{digit}·") + "10" + str(int(exponent)).translate(_SUPERSCRIPTS)


def padded(low: float, high: float, share: float = 0.05) -> tuple[float, float]:
    margin = max(share * (high - low), 1e-12 * abs(low)) or 1.0
    return low - margin, high + margin


def label(name: str, longest: int = _LONGEST_LABEL) -> str:
    """A column's name, cut to fit an axis, and without the control characters that XML forbids."""
    name = "".join(character if character.isprintable() else " " for character in name)
    ending = longest // 3
    return name if len(name) <= longest else f"{name[: longest - ending - 1]}…{name[-ending:]}"
