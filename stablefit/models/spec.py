"""`ModelSpec`: the model that the user asked for, in terms that apply to every family."""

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

# Families that model the volatility of several columns jointly. Any other is fitted in two steps: see `in_two_steps`.
FAMILIES_WITH_VOLATILITY = frozenset({"factor"})


@dataclass(frozen=True)
class ModelSpec:
    dimension: int
    parameterization: str
    family: str | None = None
    """None means that model choice picks the family."""
    masses: int | None = None
    """The number of spectral masses. None if model choice picks it, or if the family has no masses."""
    priors: Mapping[str, Prior] = field(default_factory=dict)
    """May be empty where only the layout of the parameters matters, as when reading a finished fit."""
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
        """Whether the order of the observations matters."""
        return self.has_volatility or self.lags > 0

    @property
    def independent(self) -> bool:
        """Whether the observations are independent and identically distributed."""
        return not self.in_time and not self.regressors

    @property
    def in_two_steps(self) -> bool:
        """Whether each column's volatility is filtered out first, and a joint law then fitted to the residuals."""
        return self.dimension > 1 and self.has_volatility and self.family not in FAMILIES_WITH_VOLATILITY

    @property
    def last_step(self) -> "ModelSpec":
        """The spec of the joint law that the second step fits. For a fit in one step, the spec itself."""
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
        """Whether the observations are independent draws from a stable law, as in the paper."""
        return self.independent and self.has_stable_tails
