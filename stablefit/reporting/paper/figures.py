"""Figures 1 to 4, with their captions, as PNG and PDF."""

import io
import textwrap
from collections.abc import Callable
from typing import NamedTuple

from matplotlib import style
from matplotlib.figure import Figure, SubFigure

from stablefit.config.summary_section import SummaryConfig
from stablefit.reporting.paper.catalogue import Catalogue, Run
from stablefit.reporting.paper.measure_plot import draw_measure
from stablefit.reporting.paper.progress_plots import draw_circles, draw_spheres, draw_traces

# Sizes in inches, and the number of characters in a line of a caption.
_WIDTH = 11
_CAPTION_LINE_HEIGHT = 0.17
_CAPTION_COLUMNS = 155
_DOTS_PER_INCH = 130
# Leave the date and the software's version out of the files, so that the same runs give the same bytes.
_METADATA: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}

_SCHEDULES = {"paper": "the paper's schedule", "adaptive": "an adaptive schedule"}
_PROPOSALS = {"paper": "the paper's proposal", "adaptive": "an adaptive proposal"}


class Drawing(NamedTuple):
    caption: str
    height: float
    """In inches."""
    draw: Callable[[SubFigure], None]


def _summary(summary: SummaryConfig) -> str:
    if not summary.projected:
        return f"summary {summary.named_function or summary.name}"
    count = summary.projections
    projections = f" on {count} random projections" if isinstance(count, int) else ""
    return f"summary {summary.name} over {summary.named_function or summary.over}{projections}"


def _sampler(run: Run) -> str:
    config = run.config()
    sampler = config.sampler
    schedule = _SCHEDULES.get(str(sampler.epsilon), f"a schedule of {len(sampler.epsilon)} steps")
    proposal = _PROPOSALS.get(str(sampler.proposal), "a proposal with the config's own variances")
    return (
        f"{config.replicates} replicates of {run.name}: {_summary(config.summary)}, {sampler.particles:,} particles, "
        f"{schedule} and {proposal}. They end at {run.ending}."
    )


def _figure_1(catalogue: Catalogue) -> Drawing | None:
    run = catalogue.find("uni_s1", traced=True)
    exact = catalogue.find("uni_exact")
    if not run:
        return None
    caption = f"Posterior means of a univariate stable law as the tolerance ε falls. {_sampler(run)}"
    return Drawing(caption, height=7, draw=lambda canvas: draw_traces(canvas, run, exact))


def _figure_2(catalogue: Catalogue) -> Drawing | None:
    run = catalogue.find("bi_k2_t20", traced=True)
    tuned = catalogue.find("bi_k2_tuned")
    if not run:
        return None
    caption = f"Posterior means of two masses' angles and weights (the radius) as ε falls. {_sampler(run)}"
    return Drawing(caption, height=3.8, draw=lambda canvas: draw_circles(canvas, run, tuned))


def _figure_3(catalogue: Catalogue) -> Drawing | None:
    run = catalogue.find("tri_k2_sphere", traced=True)
    if not run:
        return None
    caption = (
        "Posterior means of two masses' directions and weights (the colour) as ε falls. Each sphere faces the true "
        "direction, the red cross; open circles lie on its far side. At large ε the estimates gather at the poles, "
        "as the paper's uniform prior on the angles does. Masses are numbered by nearness to the final estimate. "
        f"{_sampler(run)}"
    )
    return Drawing(caption, height=5.6, draw=lambda canvas: draw_spheres(canvas, run))


def _figure_4(catalogue: Catalogue) -> Drawing | None:
    fits = {"Paper's settings": catalogue.find("fx_aud_eur"), "Tuned": catalogue.find("fx_aud_eur_tuned")}
    grids = [catalogue.find(f"fx_aud_eur_grid{directions}") for directions in (40, 80)]
    if not any(fits.values()):
        return None
    caption = (
        "The cumulative spectral measure of the daily returns of AUD and EUR per pound, with three masses. The band "
        "moves each angle and each cumulative weight by up to three posterior sd. The grid estimates follow "
        "Nolan, Panorska and McCulloch. Our rates are the ECB's, for business days; the published masses are for the "
        "paper's rates. As α nears 2, the data barely tell a direction from its opposite."
    )
    return Drawing(
        caption, height=4.8, draw=lambda canvas: draw_measure(canvas, fits, [grid for grid in grids if grid])
    )


_PLANS = {1: _figure_1, 2: _figure_2, 3: _figure_3, 4: _figure_4}


def plan_figure(number: int, catalogue: Catalogue) -> Drawing | None:
    """The figure's caption and drawing function, or None if runs are missing. `catalogue.missing` then names them."""
    return _PLANS[number](catalogue)


def figure_files(number: int, catalogue: Catalogue) -> dict[str, bytes]:
    """The contents of the PNG and PDF files, by file name. Empty if the figure cannot be drawn."""
    drawing = plan_figure(number, catalogue)
    if drawing is None:
        return {}
    sentences = [f"Figure {number}.", drawing.caption]
    if catalogue.changed:
        sentences.append(f"Run with changed settings: {', '.join(catalogue.changed)}.")
    if catalogue.missing:
        sentences.append(f"Missing: {', '.join(catalogue.missing)}.")
    files = {}
    with style.context("default"):
        figure = _captioned(drawing, " ".join(sentences))
        for suffix, metadata in _METADATA.items():
            image = io.BytesIO()
            figure.savefig(image, format=suffix, dpi=_DOTS_PER_INCH, metadata=metadata)
            files[f"figure{number}.{suffix}"] = image.getvalue()
    return files


def _captioned(drawing: Drawing, caption: str) -> Figure:
    lines = textwrap.wrap(caption, _CAPTION_COLUMNS)
    heights = [drawing.height, _CAPTION_LINE_HEIGHT * (len(lines) + 1)]
    figure = Figure(figsize=(_WIDTH, sum(heights)), layout="constrained")
    grid = figure.add_gridspec(2, 1, height_ratios=heights)
    plots = figure.add_subfigure(grid[0])
    footer = figure.add_subfigure(grid[1])
    drawing.draw(plots)
    footer.text(0.02, 0.95, "\n".join(lines), va="top", fontsize=9)
    return figure
