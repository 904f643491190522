"""The plot that `stablefit run` leaves in each results folder."""

import io
from math import ceil
from pathlib import Path

import numpy as np

from stablefit.experiments.results_format import TRACE_FILE, TRACE_PLOT, read_columns, read_estimates
from stablefit.experiments.storage import write_file


def ensure_trace_plot(folder: Path) -> None:
    if (folder / TRACE_PLOT).exists() or not (folder / TRACE_FILE).exists():
        return
    from matplotlib.figure import Figure

    estimates, trace = read_estimates(folder), read_columns(folder / TRACE_FILE)
    names = list(estimates.mmse)[:16]
    figure = Figure(figsize=(9, 2.4 * ceil(len(names) / 2)), layout="constrained")
    for place, name in enumerate(names, start=1):
        axes = figure.add_subplot(ceil(len(names) / 2), 2, place, xlabel="stage", ylabel=name)
        for replicate in np.unique(trace["replicate"]):
            own = trace["replicate"] == replicate
            axes.plot(trace["stage"][own], trace[name][own], linewidth=0.8)
    image = io.BytesIO()
    figure.savefig(image, format="png")
    write_file(folder / TRACE_PLOT, image.getvalue())
