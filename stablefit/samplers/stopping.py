"""When a sampler stops, and the reasons that it gives: its budget, and the rule on the effective sample size (ESS)."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from math import inf

# The reasons for stopping. Results folders hold these words, so they must not change.
REACHED_POSTERIOR = "reached the posterior"
REACHED_ESS = "reached the effective sample size"
ITERATIONS_DONE = "all iterations done"
SCHEDULE_ENDED = "final tolerance reached"
ESS_COLLAPSED = "effective sample size collapsed"
# With the reasons below, the sampler has not converged.
SIMULATIONS_SPENT = "simulation budget spent"
TIME_SPENT = "time budget spent"
STAGE_LIMIT = "stage limit reached before the posterior"
PARTICLES_STUCK = "the particles stopped moving"
NOT_MIXED = "the chains have not mixed"
NEVER_SETTLED = "the effective sample size never settled"

# A sampler does not recover once its ESS has stayed below `_DEAD_SHARE` times the floor for `_DEAD_STAGES` stages.
_DEAD_STAGES = 20
_DEAD_SHARE = 0.1


@dataclass(frozen=True)
class EssRule:
    """Stops ABC-SMC when the ESS collapses, as in Peters, Sisson and Fan (2012).

    The ESS also dips in the first stages, so the rule applies (is *armed*) only after a run of stages with a high ESS.
    """

    floor: float = 0.2
    """A stage is healthy when its ESS is at least this share of the particles."""
    arm_after: int = 10
    """The length of the run of stages that arms the rule."""
    patience: int = 5
    """An armed rule stops the sampler after this many unhealthy stages in a row."""

    def collapsed(self, shares: Sequence[float]) -> bool:
        """Whether to stop, given each stage's ESS as a share of the particles.

        Even if the rule was never armed, a sampler is stopped once its ESS has long been close to zero.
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
        """Whether the ESS has had a long run well above the floor. The early dip stays near the floor."""
        halfway_to_one = (1 + self.floor) / 2
        well_above = min(2 * self.floor, halfway_to_one)
        runs = groupby(share >= well_above for share in shares)
        return any(thriving and len(list(run)) >= self.arm_after for thriving, run in runs)


class BudgetSpentError(Exception):
    """Raised inside a stage. Its message is the reason for stopping."""


@dataclass
class Budget:
    """The simulations and the seconds that a run may spend. An evaluation of a likelihood counts as a simulation."""

    simulations: float = inf
    seconds: float = inf
    used: int = 0
    started: float = field(default_factory=time.monotonic)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def spent(self, used: float) -> str | None:
        """The reason to stop a sampler that has counted `used` simulations so far, or None if it may go on."""
        if used >= self.simulations:
            return SIMULATIONS_SPENT
        return TIME_SPENT if self.elapsed >= self.seconds else None

    def grant(self, wanted: int, cost: int = 1) -> int:
        """How many of `wanted` items, of `cost` simulations each, may run now. They are added to `used`."""
        # Even one item is refused if the budget would run out before its last simulation.
        if reason := self.spent(self.used + cost - 1):
            raise BudgetSpentError(reason)
        granted = int(min(wanted, (self.simulations - self.used) / cost))
        self.used += granted * cost
        return granted


def first_failure(stops: Iterable[str], success: str) -> str:
    """One reason for a run of several replicates: the first that is not `success`, if there is one."""
    return next((stop for stop in stops if stop != success), success)
