"""The law of the sum of a series over the next periods, by simulating paths from its last state.

Every row of parameters uses the same random numbers, so their laws differ by their parameters and not by chance.
Innovations far in the tails are drawn too often and their paths weighted down, which steadies the mean of a heavy tail.
"""

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.errors import InputError
from stablefit.laws.line import log_odds_of
from stablefit.laws.tabulated import TabulatedLaws
from stablefit.models.base import PathSimulator
from stablefit.models.series.equations import SeriesEquations, SeriesState

# Two years of trading days. The paths' random numbers are all held in memory.
MAX_SIMULATED_HORIZON = 500
# 50,000 paths give a 99% quantile to about 1%. Fewer are drawn where the rows times the periods would take seconds.
_MOST_PATHS = 50_000
_FEWEST_PATHS = 8_000
_STEPS_AFFORDED = 40_000_000
# The log odds of an innovation are logistic. Those drawn too often are logistic at this many times the scale.
_TAIL_STRETCH = 5.0
# Innovations and sums are both tabulated at these log odds, which are closest near 0, where quantiles bend most.
_REACH = np.arcsinh(34.0)
_NODES = 601
_LOG_ODDS = np.sinh(np.linspace(-_REACH, _REACH, _NODES))
# An explosive path is held here, where sums and differences of paths are still finite.
_LARGEST = 1e300


def require_simulable(horizon: int) -> None:
    if horizon > MAX_SIMULATED_HORIZON:
        raise InputError(
            f"with volatility or lags the horizon is simulated, up to {MAX_SIMULATED_HORIZON} periods, not {horizon}; "
            "choose a shorter horizon, or fit data of a longer period"
        )


def simulated_sums(
    equations: SeriesEquations,
    rows: Array,
    state: SeriesState,
    regressors: Array,
    holding: float,
    horizon: int,
    rng: np.random.Generator,
) -> TabulatedLaws:
    """The laws of `holding` times the sum: under each row, from its own state, with the regressors at these values."""
    require_simulable(horizon)
    paths = int(np.clip(_STEPS_AFFORDED / (len(rows) * horizon), _FEWEST_PATHS, _MOST_PATHS))
    log_odds, weights = _weighted_log_odds(horizon, paths, rng)
    cells, offsets = _cells_of(log_odds)

    shapes = equations.shapes(rows)
    innovations = equations.innovations.laws(shapes).quantiles(_LOG_ODDS)
    steps = np.diff(innovations, axis=1)
    table = np.empty((len(rows), _NODES))
    for block in blocks(len(rows), paths):
        current = state[block]
        sums = np.zeros((block.stop - block.start, paths))
        with np.errstate(over="ignore", invalid="ignore"):
            for cell, offset in zip(cells, offsets, strict=True):
                z = innovations[block].take(cell, axis=1, mode="clip")
                z += offset * steps[block].take(cell, axis=1, mode="clip")
                values, current = equations.step(rows[block], current, regressors, z)
                sums += holding * values
        table[block] = _quantile_table(sums, weights)
    return TabulatedLaws(table, equations.innovations.laws(shapes, holding), _LOG_ODDS)


def series_paths(equations: SeriesEquations, rows: Array, state: SeriesState, regressors: Array) -> PathSimulator:
    """Innovations are drawn by inverting their distribution function, so that rows can share random numbers."""
    innovations = equations.innovations.laws(equations.shapes(rows)).quantiles(_LOG_ODDS)
    steps = np.diff(innovations, axis=1)

    def simulate(index: int, periods: int, paths: int, rng: np.random.Generator) -> Array:
        row = slice(index, index + 1)
        current = state[row]
        values = np.empty((periods, paths, 1))
        with np.errstate(divide="ignore"):
            # Single precision makes the search of the table several times faster, and is far finer than its cells.
            cells, offsets = _cells_of(log_odds_of(rng.random((periods, 1, paths))).astype(np.float32))
        for period, z in enumerate(innovations[index].take(cells) + offsets * steps[index].take(cells)):
            values[period].T[:], current = equations.step(rows[row], current, regressors, z)
        return values

    return simulate


def _cells_of(log_odds: Array) -> tuple[Array, Array]:
    """The cell of `_LOG_ODDS` in which each value lies, and its place in that cell, from 0 to 1."""
    positions = ((np.arcsinh(log_odds) / float(_REACH) + 1) * ((_NODES - 1) / 2)).clip(0, _NODES - 1)
    cells = np.minimum(positions.astype(np.intp), _NODES - 2)
    return cells, positions - cells


def _weighted_log_odds(horizon: int, paths: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """The log odds of each innovation, (horizon, paths), and each path's weight. A path has about one stretched."""
    stretched = paths // (horizon + 1)
    one_period = np.concatenate([_TAIL_STRETCH * _even_logistic(stretched), _even_logistic(paths - stretched)])
    share = stretched / paths
    tail_excess = _logistic_density(one_period / _TAIL_STRETCH) / _TAIL_STRETCH / _logistic_density(one_period)
    log_weights = -np.log(1 - share + share * tail_excess)
    orders = np.array([rng.permutation(paths) for _ in range(horizon)])
    return one_period[orders], np.exp(log_weights[orders].sum(axis=0))


def _even_logistic(count: int) -> Array:
    return log_odds_of((np.arange(count) + 0.5) / count)


def _logistic_density(log_odds: Array) -> Array:
    return 0.25 / np.cosh(log_odds / 2) ** 2


def _quantile_table(sums: Array, weights: Array) -> Array:
    sums = np.nan_to_num(sums, nan=-_LARGEST).clip(-_LARGEST, _LARGEST)
    return np.array([_weighted_quantiles(row, weights) for row in sums])


def _weighted_quantiles(values: Array, weights: Array) -> Array:
    order = np.argsort(values)
    weights = np.maximum(weights[order], 1 / _LARGEST)
    below = np.cumsum(weights) - weights / 2
    above = np.cumsum(weights[::-1])[::-1] - weights / 2
    return np.interp(_LOG_ODDS, np.log(below) - np.log(above), values[order])
