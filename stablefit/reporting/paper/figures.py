"""Figures 1 to 4, with their captions, as PNG and PDF."""

import io
import textwrap
from collections.abc import Callable

from matplotlib import style
from matplotlib.figure import Figure, SubFigure

from stablefit.reporting.paper.catalogue import Catalogue, Run
from stablefit.reporting.paper.measure_plot import draw_measure
from stablefit.reporting.paper.progress_plots import draw_circles, draw_spheres, draw_traces

_WIDTH, _CAPTION_COLUMNS, _LINE_HEIGHT = 11, 155, 0.17
# With no date and no version in them, the same runs give the same bytes.
_METADATA: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}

Drawing = tuple[str, float, Callable[[SubFigure], None]]
"""The caption, the height in inches, and what draws the plots."""


def _sampler(run: Run) -> str:
    config = run.config()
    summary, sampler = config.summary, config.sampler
    name = f"summary {summary.name}"
    if summary.name == "S6":
        count = summary.projections
        name += f" over {summary.over}" + (f" on {count} random projections" if isinstance(count, int) else "")
    schedule = {"paper": "the paper's schedule", "adaptive": "an adaptive schedule"}.get(
        str(sampler.epsilon), f"a schedule of {len(sampler.epsilon)} steps"
    )
    proposal = {"paper": "the paper's proposal", "adaptive": "an adaptive proposal"}.get(
        str(sampler.proposal), "a proposal with the config's own variances"
    )
    return (
        f"{config.replicates} replicates of {run.name}: {name}, {sampler.particles:,} particles, {schedule} and "
        f"{proposal}. They end at {run.ending}."
    )


def _figure_1(catalogue: Catalogue) -> Drawing | None:
    run, exact = catalogue.find("uni_s1", traced=True), catalogue.find("uni_exact")
    if not run:
        return None
    caption = f"Posterior means of a univariate stable law as the tolerance ε falls. {_sampler(run)}"
    return caption, 7, lambda canvas: draw_traces(canvas, run, exact)


def _figure_2(catalogue: Catalogue) -> Drawing | None:
    run, tuned = catalogue.find("bi_k2_t20", traced=True), catalogue.find("bi_k2_tuned")
    if not run:
        return None
    caption = f"Posterior means of two masses' angles and weights (the radius) as ε falls. {_sampler(run)}"
    return caption, 3.8, lambda canvas: draw_circles(canvas, run, tuned)


def _figure_3(catalogue: Catalogue) -> Drawing | None:
    if not (run := catalogue.find("tri_k2_sphere", traced=True)):
        return None
    caption = (
        "Posterior means of two masses' directions and weights (the colour) as ε falls. Each sphere faces the true "
        "direction, the red cross; open circles lie on its far side. At large ε the estimates gather at the poles, "
        "as the paper's uniform prior on the angles does. Masses are numbered by nearness to the final estimate. "
        f"{_sampler(run)}"
    )
    return caption, 5.6, lambda canvas: draw_spheres(canvas, run)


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
    return caption, 4.8, lambda canvas: draw_measure(canvas, fits, [grid for grid in grids if grid])


_PLANS = {1: _figure_1, 2: _figure_2, 3: _figure_3, 4: _figure_4}


def plan_figure(number: int, catalogue: Catalogue) -> Drawing | None:
    """None if the runs that the figure rests on are missing. The catalogue then says which."""
    return _PLANS[number](catalogue)


def figure_files(number: int, catalogue: Catalogue) -> dict[str, bytes]:
    """Each file's name and content; none if the figure cannot be drawn."""
    if not (drawing := plan_figure(number, catalogue)):
        return {}
    caption, height, draw = drawing
    changed = [run.name for run in catalogue.runs.values() if run and run.changed]
    caption += f" Run with changed settings: {', '.join(changed)}." if changed else ""
    caption += f" Missing: {', '.join(catalogue.missing)}." if catalogue.missing else ""
    lines = textwrap.wrap(f"Figure {number}. {caption}", _CAPTION_COLUMNS)
    heights = [height, _LINE_HEIGHT * (len(lines) + 1)]
    files = {}
    with style.context("default"):
        figure = Figure(figsize=(_WIDTH, sum(heights)), layout="constrained")
        grid = figure.add_gridspec(2, 1, height_ratios=heights)
        plots, footer = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
        draw(plots)
        footer.text(0.02, 0.95, "\n".join(lines), va="top", fontsize=9)
        for suffix, metadata in _METADATA.items():
            image = io.BytesIO()
            figure.savefig(image, format=suffix, dpi=130, metadata=metadata)
            files[f"figure{number}.{suffix}"] = image.getvalue()
    return files
