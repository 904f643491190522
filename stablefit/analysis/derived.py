"""Posterior medians and intervals of the quantities that a model derives from its parameters."""

from typing import Any

import numpy as np

from stablefit.arrays import Array, weighted_quantile
from stablefit.models.base import Model


def derived_figures(model: Model, rows: Array, weights: Array) -> dict[str, dict[str, Any]]:
    """Each derived quantity's median and 90% and 95% intervals. A point estimate has no intervals.

    Medians replace means, because a half-life or a long-run level may be infinite under some draws.
    """
    with np.errstate(all="ignore"):
        quantities = model.derived(rows)
    is_point = bool(quantities) and bool((rows == rows[0]).all())
    figures = {}
    for quantity, values in quantities.items():
        lowest, low, median, high, highest = weighted_quantile(values, weights, [0.025, 0.05, 0.5, 0.95, 0.975])
        figures[quantity.name] = {
            "median": median,
            "interval_90": None if is_point else [low, high],
            "interval_95": None if is_point else [lowest, highest],
        }
    return figures
