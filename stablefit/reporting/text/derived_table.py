"""The first table of a tempered fit: derived quantities, which the data determine better than the raw parameters."""

from typing import Any

import numpy as np

from stablefit.models.series.derived import KURTOSIS
from stablefit.reporting.text.wording import Table, rounded
from stablefit.store.results import Estimates

# A normal law's 90% interval is this many sd wide.
_SDS_IN_INTERVAL = 3.3
# If the ends of the kurtosis's 90% interval differ by this factor, the data have not determined the moments.
_VAGUE_KURTOSIS_RATIO = 10


def derived_tables(estimates: Estimates) -> list[Table]:
    """One table, or none if the model derives nothing."""
    if not estimates.derived:
        return []
    summary = estimates.summary
    title = "quantity" if summary.dimension == 1 else "the factor's"
    header = [title, "estimate"] if summary.is_point_estimate else [title, "median", "90% interval", "95% interval"]
    return [[header, *([name, *_cells(figure)][: len(header)] for name, figure in estimates.derived.items())]]


def derived_remarks(estimates: Estimates) -> list[str]:
    """The legend of the derived table, and a caution if the data leave the moments undetermined."""
    if not estimates.derived:
        return []
    with np.errstate(all="ignore"):
        meanings = "; ".join(quantity.meaning for quantity in estimates.model.derived(estimates.means[None]))
    intervals = " Method exact gives their intervals." if estimates.summary.is_point_estimate else ""
    remarks = [f"The first table is derived from the raw parameters below it: {meanings}.{intervals}"]
    low, high = estimates.derived[KURTOSIS.name]["interval_90"] or (1, 1)
    if high is None or high > _VAGUE_KURTOSIS_RATIO * low:
        remarks.append(
            "The data do not show where the tails start to fall faster, so the moments and the figures in sd depend "
            "on the prior of theta. They are sensitive to values rarer than any in the data; risk figures are less so."
        )
    return remarks


def _cells(figure: dict[str, Any]) -> list[str]:
    median = figure["median"]
    if figure["interval_90"] is None:
        return [_text(median, None), "-", "-"]
    # An interval may be very asymmetric, so its shorter side sets the number of digits.
    sides = [abs(end - median) for end in figure["interval_90"] if end is not None and median is not None]
    error = 2 * min(sides, default=0) / _SDS_IN_INTERVAL
    intervals = (figure["interval_90"], figure["interval_95"])
    return [_text(median, error), *(f"{_text(low, error)} to {_text(high, error)}" for low, high in intervals)]


def _text(value: float | None, error: float | None) -> str:
    """Format a value. None stands for infinity, which JSON cannot hold."""
    if value is None:
        return "infinite"
    # An interval may span many powers of ten. Its lower end, such as a kurtosis of 5, must not then be shown as 0.
    return rounded(value, min(error, abs(value)) if error and abs(value) >= 1 else error)
