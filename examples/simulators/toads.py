"""Fowler's toads, after Marchand, Boenke and Green (2017): a random walk with stable steps and returns.

Each toad starts at 0. Each night it takes a symmetric stable step of scale gamma. With probability p0 it then returns
to where it was on one of its earlier days, each equally likely. The data have a row for each day and a column for each
toad, in metres, with a blank where the toad was not seen.

    stablefit run examples/simulators/toads.yaml --plugin examples/simulators/toads.py
"""

import numpy as np

from stablefit import Stable

TOADS = 66
LAGS = (1, 2, 4, 8)
# A toad that is found within this many metres of where it was counts as having returned.
RETURN_DISTANCE = 10
DECILES = np.linspace(0, 1, 11)


def move(parameters, n, rng):
    """The positions on n days, of shape (m, n, toads)."""
    alpha, gamma, p0 = (parameters[name][:, None] for name in ("alpha", "gamma", "p0"))
    shape = (len(alpha), TOADS)
    steps = Stable(alpha, gamma=gamma).sample((n, *shape), rng)
    positions = np.zeros((n, *shape))
    for day in range(1, n):
        earlier = np.take_along_axis(positions, rng.integers(day, size=(1, *shape)), axis=0)[0]
        positions[day] = np.where(rng.random(shape) < p0, earlier, positions[day - 1] + steps[day])
    return positions.swapaxes(0, 1)


def displacements(samples):
    """Twelve statistics for each lag: the share of returns, and the median and the spacing of the other distances."""
    # Every sample has the same missing cells.
    seen = ~np.isnan(samples[0])
    columns = []
    for lag in LAGS:
        days, toads = np.nonzero(seen[:-lag] & seen[lag:])
        distances = np.sort(np.abs(samples[:, days + lag, toads] - samples[:, days, toads]), axis=1)
        returns = (distances < RETURN_DISTANCE).sum(axis=1)
        deciles = quantiles_from(distances, returns)
        # Repeated returns can tie two deciles, and a gap of a centimetre then keeps the logarithm finite.
        gaps = np.maximum(np.diff(deciles, axis=1), 0.01)
        columns += [returns / len(days), np.log(deciles[:, 5]), np.log(gaps)]
    return np.column_stack(columns)


def quantiles_from(ordered, first):
    """The deciles of each sorted row, leaving out the values before its index in `first`."""
    last = ordered.shape[1] - 1
    first = np.minimum(first, last)[:, None]
    ranks = first + DECILES * (last - first)
    below = np.take_along_axis(ordered, np.floor(ranks).astype(int), axis=1)
    above = np.take_along_axis(ordered, np.ceil(ranks).astype(int), axis=1)
    return below + (ranks % 1) * (above - below)
