"""The summary that was asked for."""

from dataclasses import dataclass

from stablefit.arrays import Array

EFFICIENT = "efficient"
PROJECTED = "S6"


@dataclass(frozen=True)
class SummaryOptions:
    """The config's `summary` section."""

    name: str
    over: str
    """The summary that S6 takes of each projection."""
    projections: int | Array
    """How many directions S6 draws, or the unit vectors themselves."""
    ridge: float

    @property
    def efficient(self) -> bool:
        """Whether it is learned near the data. With any other, the sampler starts from the prior, as in the paper."""
        return self.name == EFFICIENT

    @property
    def projected(self) -> bool:
        return self.name == PROJECTED
