"""The check of a simulator's model: the observed statistics, set against those of simulations from the posterior.

Each statistic's deviation from the simulations' median is measured in a robust sd of its own side. The test statistic
is the largest of these deviations, and its p-value is the share of the simulations whose own largest is as large. So
one test covers all the statistics, however many there are and whatever their laws.
"""

from statistics import NormalDist
from typing import Any

import numpy as np

from stablefit.analysis.check.record import Check, StatisticCheck
from stablefit.arrays import TINY, Array

_THRESHOLD = 0.01
_INTERVAL = (0.025, 0.975)
_INTERVAL_SDS = NormalDist().inv_cdf(_INTERVAL[1])
# With fewer simulations, no p-value can be below the threshold.
_LEAST_SIMULATIONS = 100
_MOST_NAMED = 5
# Single precision may leave this much difference between statistics that are equal.
_ROUNDING = 1e-6


def unchecked(reason: str) -> Check:
    return _record(False, [f"The model was not checked against the data, since {reason}."])


def summary_check(observed: Array, simulated: Array, label: str) -> Check:
    """`simulated` has a row of statistics for each posterior draw, and `label` names the summary."""
    simulated = simulated[np.isfinite(simulated).all(axis=1)]
    if len(simulated) < _LEAST_SIMULATIONS:
        return unchecked("most simulations from the posterior failed")
    # The data count as one more simulation, so that they are judged exactly as the others are.
    together = np.vstack([observed, simulated])
    deviations = np.abs(_deviations(together))
    largest = deviations.max(axis=1)
    p_values = (largest[:, None] >= deviations[0]).mean(axis=0)
    lower, upper = np.quantile(simulated, _INTERVAL, axis=0)
    figures = np.column_stack([observed, lower, upper, p_values]).tolist()
    statistics = [StatisticCheck(**dict(zip(StatisticCheck.model_fields, row, strict=True))) for row in figures]

    misfits = [index for index in np.argsort(-deviations[0]) if p_values[index] < _THRESHOLD]
    compared = f"the data's summary statistics ({label}; p = {p_values.min():.2g})"
    if not misfits:
        verdict = f"Simulations from the posterior reproduce {compared}."
        return _record(False, [verdict], statistics=statistics)
    named = [
        f"statistic {index + 1} is {observed[index]:.4g}, against {lower[index]:.4g} to {upper[index]:.4g}"
        for index in misfits[:_MOST_NAMED]
    ]
    if len(misfits) > _MOST_NAMED:
        named.append(f"and {len(misfits) - _MOST_NAMED} more")
    warning = (
        f"Simulations from the posterior do not reproduce {compared}, so the model or its priors do not fit. "
        f"Beside the range of 95% of the simulations: {'; '.join(named)}."
    )
    return _record(True, [warning], statistics=statistics, warnings=[warning])


def _deviations(statistics: Array) -> Array:
    lower, median, upper = np.quantile(statistics, [_INTERVAL[0], 0.5, _INTERVAL[1]], axis=0)
    side = np.where(statistics > median, upper - median, median - lower) / _INTERVAL_SDS
    # A count that seldom leaves its median has no spread on that side, and is measured in its ordinary sd.
    with np.errstate(over="ignore"):
        scale = np.where(side > 0, side, statistics.std(axis=0))
    return (statistics - median) / np.maximum(scale, _ROUNDING * np.abs(median) + TINY)


def _record(flagged: bool, verdict: list[str], **findings: Any) -> Check:
    """The findings on a law of the rows are left empty, since a simulator has none."""
    return Check(
        flagged=flagged,
        centre_fits=None,
        tails_fit=None,
        gaussian_would_do=False,
        alphas_differ=False,
        verdict=verdict,
        threshold=_THRESHOLD,
        equal_alphas_p=None,
        columns=[],
        combinations=[],
        **findings,
    )
