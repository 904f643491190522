"""The Gibbs sampler's schedule: its rounds, its warm-up, and which sweeps it keeps.

At the end of each round the proposals are refitted and the stopping rule is tested.
"""

from math import ceil, sqrt

FIRST_ROUND = 10
# Each round lengthens the run by this factor, or by `FIRST_ROUND` sweeps if that is more. Having few rounds gives few
# chances to stop on a lucky estimate of the ESS, and makes adaptation ever rarer.
ROUND_GROWTH = 1.15
# The start is already near the posterior, so this many sweeps mostly serve to tune the proposal.
LEAST_WARM_UP = 20
# A longer run means slower mixing, so its warm-up grows with it.
WARM_UP_SHARE = 0.15
_GOLDEN_FRACTION = (sqrt(5) - 1) / 2


def round_around(sweeps: int) -> tuple[int, int]:
    """The number of sweeps at the start and at the end of the round that the next sweep belongs to."""
    start, end = 0, FIRST_ROUND
    while end <= sweeps:
        start = end
        end = max(ceil(ROUND_GROWTH * end), end + FIRST_ROUND)
    return start, end


def warm_up(sweeps: int) -> int:
    """How many of the first `sweeps` sweeps to discard."""
    return min(max(LEAST_WARM_UP, int(WARM_UP_SHARE * sweeps)), sweeps // 2)


def is_kept(sweep: int, sweeps: int, capacity: int) -> bool:
    """Whether this sweep, counted from 0, is among about `capacity` evenly spread ones that a run of `sweeps` keeps.

    Multiples of the golden ratio, modulo 1, fill the unit interval evenly. A longer run keeps a smaller part of the
    interval, so it needs no sweep that a shorter run dropped.
    """
    first = warm_up(sweeps)
    return sweep >= first and (sweep * _GOLDEN_FRACTION % 1) * (sweeps - first) < capacity
