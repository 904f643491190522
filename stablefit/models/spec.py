"""The model that was asked for, in the terms that every family shares."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from stablefit.models.priors import Prior

Tails = Literal["stable", "tempered"]
Volatility = Literal["none", "garch"]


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
    tails: Tails = "stable"
    volatility: Volatility = "none"
    lags: int = 0
    regressors: int = 0

    @property
    def tempered(self) -> bool:
        return self.tails == "tempered"

    @property
    def has_volatility(self) -> bool:
        return self.volatility != "none"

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
        return self.dimension > 1 and self.has_volatility

    @property
    def last_step(self) -> "ModelSpec":
        """What a method is asked to fit."""
        return replace(self, volatility="none") if self.in_two_steps else self

    @property
    def description(self) -> str:
        """For a message, such as "the univariate model with tempered tails and volatility"."""
        features = {
            "tempered tails": self.tempered,
            "volatility": self.has_volatility,
            "autoregressive terms": self.lags,
            "regressors": self.regressors,
        }
        present = " and ".join(feature for feature, used in features.items() if used)
        return f"the {self.family} model" + (f" with {present}" if present else "")

    @property
    def plain(self) -> bool:
        """Whether the rows are independent draws from a stable law, as in the paper."""
        return self.independent and not self.tempered
