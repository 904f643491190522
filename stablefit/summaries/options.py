"""The options that choose a summary statistic."""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.multi.sphere import random_directions
from stablefit.summaries.plugin import UserFunction

EFFICIENT = "efficient"
PROJECTED = "S6"
FUNCTION = "function"


@dataclass(frozen=True)
class SummaryOptions:
    """The config's `summary` section."""

    name: str
    statistics: str | UserFunction
    """The statistics of a sample, or with S6 of each projection: a name in `SUMMARIES`, or a user's function."""
    projections: int | Array
    """How many directions S6 draws, or the unit vectors themselves."""
    ridge: float
    learn: bool = False
    """Whether the parameters are regressed on the statistics, and the fitted values used in their place."""

    @property
    def efficient(self) -> bool:
        """Whether this is the efficient summary. With any other, the sampler starts from the prior, as in the paper."""
        return self.name == EFFICIENT

    @property
    def projected(self) -> bool:
        return self.name == PROJECTED

    @property
    def oldest_format(self) -> int:
        """The first results format whose readers can run a config with this summary."""
        return 3 if self.learn else 1

    def directions(self, dimension: int, rng: np.random.Generator) -> Array | None:
        """The unit vectors along which S6 projects. None for any other summary."""
        if not self.projected:
            return None
        if isinstance(self.projections, int):
            return random_directions((self.projections, dimension), rng)
        return self.projections

    @property
    def label(self) -> str:
        """The name that follows the word "summary" in messages, such as "S1", "function octiles" or "S6 over S1"."""
        statistics = self.statistics if isinstance(self.statistics, str) else f"{FUNCTION} {self.statistics.name}"
        return f"{PROJECTED} over {statistics}" if self.projected else statistics
