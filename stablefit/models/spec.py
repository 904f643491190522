"""The model that was asked for, in the terms that every family shares."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from stablefit.models.priors import Prior
from stablefit.models.series.innovations.base import Innovations
from stablefit.models.series.innovations.stable import StableInnovations
from stablefit.models.series.innovations.table import innovations_named
from stablefit.models.series.volatility.base import Volatility
from stablefit.models.series.volatility.constant import ConstantScale
from stablefit.models.series.volatility.table import volatility_named
from stablefit.models.simulator.functions import Simulator

# The families whose own equations hold the volatility of several columns. Any other is fitted in two steps.
FAMILIES_WITH_VOLATILITY = frozenset({"factor"})


@dataclass(frozen=True)
class ModelSpec:
    dimension: int
    parameterization: str
    family: str | None = None
    """None leaves the choice to the data."""
    masses: int | None = None
    """None leaves the choice to the data, or stands for a family without masses."""
    priors: Mapping[str, Prior] = field(default_factory=dict)
    """Empty where only the meaning of the rows matters, as for a finished fit."""
    dirichlet: float = 1.0
    tails: str = StableInnovations.name
    """A name in the table `INNOVATIONS`."""
    volatility: str = ConstantScale.name
    """A name in the table `VOLATILITIES`."""
    lags: int = 0
    regressors: int = 0
    simulator: Simulator | None = None
    """The user's own model, in place of a built-in family."""

    def __post_init__(self) -> None:
        # Each look-up refuses a name that its table does not hold.
        innovations_named(self.tails)
        volatility_named(self.volatility)

    @property
    def innovations(self) -> Innovations:
        return innovations_named(self.tails, self.parameterization)

    @property
    def volatility_process(self) -> Volatility:
        return volatility_named(self.volatility)

    @property
    def has_stable_tails(self) -> bool:
        return self.tails == StableInnovations.name

    @property
    def has_volatility(self) -> bool:
        """Whether the scale changes from period to period, by any recursion."""
        return self.volatility_process.varies

    @property
    def in_time(self) -> bool:
        """Whether the order of the rows matters."""
        return self.has_volatility or self.lags > 0

    @property
    def independent(self) -> bool:
        """Whether every row is a draw from one and the same law."""
        return not self.in_time and not self.regressors

    @property
    def in_two_steps(self) -> bool:
        """Whether each column's volatility is filtered out first, and a joint law then fitted to what is left."""
        return self.dimension > 1 and self.has_volatility and self.family not in FAMILIES_WITH_VOLATILITY

    @property
    def last_step(self) -> "ModelSpec":
        """What a method is asked to fit."""
        return replace(self, volatility=ConstantScale.name) if self.in_two_steps else self

    @property
    def description(self) -> str:
        """For a message, such as "the univariate model with tempered tails and volatility"."""
        if self.simulator:
            return f"the model of the simulator {self.simulator.name}"
        features = {
            self.innovations.description: not self.has_stable_tails,
            "volatility": self.has_volatility,
            "autoregressive terms": self.lags,
            "regressors": self.regressors,
        }
        present = " and ".join(feature for feature, used in features.items() if used)
        return f"the {self.family} model" + (f" with {present}" if present else "")

    @property
    def plain(self) -> bool:
        """Whether the rows are independent draws from a stable law, as in the paper."""
        return self.independent and self.has_stable_tails
