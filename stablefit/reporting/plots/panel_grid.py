"""Arranges panels in rows on one Matplotlib figure."""

import io
from collections.abc import Callable, Sequence
from math import ceil
from typing import TYPE_CHECKING, Any

from stablefit.reporting.plots.panels import DATA, Panel, draw, label, styled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Sizes in inches: a panel's width including its margins, the four margins, and the heading's height.
_WIDTH = 3.4
_LEFT = 0.7
_RIGHT = 0.2
_BOTTOM = 0.5
_TOP = 0.35
_HEADING = 0.6
# The possible numbers of panels in a row. The one that leaves the fewest gaps is used, and ties go to the earliest.
_ROW_LENGTHS = (4, 3, 5)


def row_length(count: int) -> int:
    """How many of `count` panels to put in a row."""
    if count <= min(_ROW_LENGTHS):
        return count
    return min(_ROW_LENGTHS, key=lambda length: -count % length)


def grid_figure(
    groups: Sequence[Sequence[Panel]], title: str, key: str, new_figure: Callable[..., Any] | None = None
) -> "Figure":
    """Draw the panels. Each group starts a new row, and each row is stretched to the full width.

    Positions are computed here, because Matplotlib's automatic layout would draw everything twice.
    """
    from matplotlib.figure import Figure

    rows = [row for group in groups for row in _rows(group)]
    width = _WIDTH * max(min(_ROW_LENGTHS), *map(len, rows))
    heights = [max(panel.height for panel in row) + _TOP / 2 for row in rows]
    height = sum(heights) + _HEADING
    with styled():
        figure = (new_figure or Figure)(figsize=(width, height))
        figure.text(0.15 / width, 1 - 0.25 / height, label(title, longest=80), size=11)
        figure.text(0.15 / width, 1 - 0.47 / height, key, size=8, color=DATA)
        top = height - _HEADING
        for row, row_height in zip(rows, heights, strict=True):
            top -= row_height
            cell = width / len(row)
            for position, panel in enumerate(row):
                box = (position * cell + _LEFT, top + _BOTTOM, cell - _LEFT - _RIGHT, row_height - _BOTTOM - _TOP)
                axes = figure.add_axes((box[0] / width, box[1] / height, box[2] / width, box[3] / height))
                axes.set_title(panel.title)
                draw(panel, axes)
    return figure


def grid_png(panels: Sequence[Panel], title: str, key: str) -> bytes:
    image = io.BytesIO()
    with styled():
        grid_figure([panels], title, key).savefig(image, format="png", pil_kwargs={"compress_level": 3})
    return image.getvalue()


def _rows(panels: Sequence[Panel]) -> list[list[Panel]]:
    """Split the panels into rows. Each wide panel has its own, and the other rows differ in length by at most one."""
    rows = [[panel] for panel in panels if panel.wide]
    narrow = [panel for panel in panels if not panel.wide]
    for rows_left in range(ceil(len(narrow) / row_length(len(narrow) or 1)), 0, -1):
        length = ceil(len(narrow) / rows_left)
        rows.append(narrow[:length])
        narrow = narrow[length:]
    return rows
