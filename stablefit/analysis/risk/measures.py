"""Value at risk and expected shortfall, one value for each law. The loss is minus the return."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any, Protocol

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.line import log_odds_of

MAX_HORIZON = 10**9


class TailLaws(Protocol):
    """As much of `UnivariateLaws` as the two measures need."""

    def quantiles(self, log_odds: Array) -> Array: ...

    def tail_mean(self, probability: float) -> Array: ...


def value_at_risk(laws: TailLaws, level: float) -> Array:
    """The loss that is exceeded with probability 1 - level."""
    return -laws.quantiles(log_odds_of(np.array([1 - level])))[:, 0]


def expected_shortfall(laws: TailLaws, level: float) -> Array:
    """The mean loss beyond the value at risk. It may be infinite."""
    return -laws.tail_mean(1 - level)


def checked_levels(levels: float | Iterable[float]) -> list[float]:
    """One level or several, in the order given and without repeats."""
    given = levels if isinstance(levels, Iterable) and not isinstance(levels, str) else [levels]
    distinct = list(dict.fromkeys(map(_checked_level, given)))
    if not distinct:
        raise InputError("no level was given: give at least one, such as 0.99")
    return distinct


def checked_horizon(horizon: int) -> int:
    if isinstance(horizon, bool) or not isinstance(horizon, Integral) or not 1 <= horizon <= MAX_HORIZON:
        raise InputError(f"the horizon must be a whole number of periods from 1 to {MAX_HORIZON:,}, not {horizon}")
    return int(horizon)


def percent(level: float) -> str:
    """Such as "97.5" for 0.975."""
    return f"{100 * level:.12g}"


def _checked_level(level: Any) -> float:
    if not isinstance(level, Real) or not 0.5 <= float(level) < 1:
        given = level if isinstance(level, Real) else repr(level)
        raise InputError(f"a level must be at least 0.5 and below 1, not {given}: for the worst 1% of cases, give 0.99")
    return float(level)
