"""A portfolio's next periods, from each column's latest volatility and the joint law of the residuals."""

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.line import UnivariateLaws
from stablefit.models.base import Forecast, Law, Model
from stablefit.models.filtered.filters import Filters
from stablefit.models.series.simulated_sums import SimulatedSums, require_simulable

# Simulated values that take about ten seconds. They go first to the paths, and then to more rows.
_VALUES_AFFORDED = 200_000_000
# These place a 99% quantile to about 3% and 10%.
_MOST_PATHS = 40_000
_FEWEST_PATHS = 4_000
# Enough rows to show the size of the posterior's spread, if not its shape.
_MOST_ROWS = 20
_FEWEST_ROWS = 5

_TWO_STEPS = "The volatility filters are point estimates, so the intervals leave out their error."


def filtered_forecast(
    joint: Model, rows: Array, filters: Filters, values: Array, direction: Array, horizon: int, rng: np.random.Generator
) -> Forecast:
    """`rows` are the joint model's."""
    scales = filters.scales(values)[-1]
    centre = float(direction @ filters.centres)
    next_period = joint.residual_laws(rows, direction * scales).rescaled(centre, 1.0)
    if horizon == 1:
        notes = ("This is for the next period, from each column's volatility at the end of the data.", _TWO_STEPS)
        return Forecast(next_period, notes, centre + filters.residuals(values) @ (direction * scales))
    return _simulated(joint, rows, filters, scales, next_period, direction, horizon, rng)


def simulated_path(law: Law, filters: Filters, scales: Array, count: int, rng: np.random.Generator) -> Array:
    """`count` periods on from these scales, with residuals from `law`."""
    path = law.sample(count, rng)
    current = scales[None]
    for period, z in enumerate(path):
        path[period], current = filters.step(current, z[None])
    return path


def _simulated(
    joint: Model,
    rows: Array,
    filters: Filters,
    scales: Array,
    next_period: UnivariateLaws,
    direction: Array,
    horizon: int,
    rng: np.random.Generator,
) -> Forecast:
    """A few rows, evenly spread over α, stand for their neighbours. All use the same random numbers."""
    require_simulable(horizon)
    affordable_paths = _VALUES_AFFORDED // (horizon * len(scales))
    paths = int(np.clip(affordable_paths // _FEWEST_ROWS, _FEWEST_PATHS, _MOST_PATHS))
    count = min(int(np.clip(affordable_paths // paths, _FEWEST_ROWS, _MOST_ROWS)), len(rows))
    groups = np.array_split(np.argsort(rows[:, 0]), count)
    seed = int(rng.integers(2**63))
    sums = np.empty((count, paths))
    group_of_row = np.empty(len(rows), dtype=int)
    for number, group in enumerate(groups):
        law = joint.law(rows[group[len(group) // 2]])
        sums[number] = _sums(law, filters, np.tile(scales, (paths, 1)), horizon, seed) @ direction
        group_of_row[group] = number
    laws = SimulatedSums.of(sums, next_period[np.array([group[len(group) // 2] for group in groups])])
    notes = (
        "This is for the next periods, from each column's volatility at the end of the data.",
        f"The sum over the horizon is simulated, on {paths:,} paths for each of {count} draws, so the figures have a "
        "Monte Carlo error of several per cent, and more for the shortfall of stable tails.",
        _TWO_STEPS,
    )
    return Forecast(laws[group_of_row], notes)


def _sums(law: Law, filters: Filters, scales: Array, horizon: int, seed: int) -> Array:
    """Each column's sum on each path."""
    rng = np.random.default_rng(seed)
    sums = np.zeros(scales.shape)
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(horizon):
            values, scales = filters.step(scales, law.sample(len(sums), rng))
            sums += values
    return sums
