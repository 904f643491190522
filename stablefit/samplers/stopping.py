"""When a sampler stops: on a collapsed effective sample size, or on a spent budget."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from math import inf

# A sampler does not recover from this many stages with an ESS under this share of the floor.
_DEAD_STAGES = 20
_DEAD_SHARE = 0.1


@dataclass(frozen=True)
class EssRule:
    """The paper's rule, armed only by a run of healthy stages, since the ESS also dips early on."""

    floor: float = 0.2
    """A stage is healthy when its ESS is at least this share of the particles."""
    arm_after: int = 10
    """The length of the run of stages that arms the rule."""
    patience: int = 5
    """An armed rule stops the sampler after this many unhealthy stages in a row."""

    def collapsed(self, shares: Sequence[float]) -> bool:
        """Whether to stop after stages whose ESS were these shares of the particles.

        A sampler that never settles is stopped too, once it has long been down to a handful of particles.
        """
        if max(shares[-self.patience :]) >= self.floor:
            return False
        dead = len(shares) > _DEAD_STAGES and max(shares[-_DEAD_STAGES:]) < _DEAD_SHARE * self.floor
        return dead or self._armed(shares)

    def last_healthy(self, shares: Sequence[float]) -> tuple[int, bool]:
        """The index of the last healthy stage, or else of the last stage, and whether the ESS had settled by then."""
        healthy = [index for index, share in enumerate(shares) if share >= self.floor]
        last = max(healthy, default=len(shares) - 1)
        recent = shares[max(0, last + 1 - self.arm_after) : last + 1]
        steady = min(recent) >= self.floor
        return last, steady or self._armed(shares)

    def _armed(self, shares: Sequence[float]) -> bool:
        """Whether the ESS has had a long run well above the floor, around which the early dip hovers."""
        halfway_to_one = (1 + self.floor) / 2
        well_above = min(2 * self.floor, halfway_to_one)
        runs = groupby(share >= well_above for share in shares)
        return any(thriving and len(list(run)) >= self.arm_after for thriving, run in runs)


class BudgetSpentError(Exception):
    """Raised inside a stage. Its message names the budget."""


@dataclass
class Budget:
    """The simulations and the seconds that a run may spend."""

    simulations: float = inf
    seconds: float = inf
    used: int = 0
    started: float = field(default_factory=time.monotonic)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def grant(self, wanted: int, cost: int = 1) -> int:
        """How many of `wanted` items, of `cost` simulations each, may run now."""
        if self.elapsed >= self.seconds:
            raise BudgetSpentError("time budget")
        if self.simulations - self.used < cost:
            raise BudgetSpentError("simulation budget")
        granted = int(min(wanted, (self.simulations - self.used) / cost))
        self.used += granted * cost
        return granted
