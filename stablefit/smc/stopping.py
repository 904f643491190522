"""When a sampler stops: on a collapsed effective sample size, or on a spent budget."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf


@dataclass(frozen=True)
class EssRule:
    """The paper's rule, armed only by a run of healthy stages, since the ESS also dips early on."""

    floor: float = 0.2
    """A stage is healthy when its ESS is at least this share of the particles."""
    arm_after: int = 10
    patience: int = 5

    def last_healthy(self, shares: Sequence[float]) -> int | None:
        """The index of the stage before the collapse, or None while there has been none."""
        armed, healthy, unhealthy = False, 0, 0
        for index, share in enumerate(shares):
            healthy, unhealthy = (healthy + 1, 0) if share >= self.floor else (0, unhealthy + 1)
            armed = armed or healthy >= self.arm_after
            if armed and unhealthy >= self.patience:
                return index - unhealthy
        return None


class BudgetSpentError(Exception):
    """Raised inside a stage. Its message names the budget."""


@dataclass
class Budget:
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
