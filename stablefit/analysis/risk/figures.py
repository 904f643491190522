"""The risk figures of a fit, as numbers and as JSON."""

from dataclasses import dataclass
from math import isfinite
from typing import Any

from stablefit.analysis.risk.history import History
from stablefit.analysis.risk.losses import Estimate, Interval
from stablefit.arrays import Array
from stablefit.models.spec import ModelSpec


@dataclass(frozen=True)
class Figure:
    """One measure of the loss under the fit, and the figures that it is set beside, where there are any."""

    fitted: Estimate
    empirical: float | None
    gaussian: float | None
    own_series: float | None = None

    def as_dict(self) -> dict[str, Any]:
        fitted = self.fitted
        return {
            "median": _finite_or_none(fitted.median),
            "infinite": not isfinite(fitted.median),
            "interval_90": _ends(fitted.interval_90),
            "interval_95": _ends(fitted.interval_95),
            "predictive": _finite_or_none(fitted.predictive),
            "empirical": _finite_or_none(self.empirical),
            "gaussian": _finite_or_none(self.gaussian),
        }


@dataclass(frozen=True)
class LevelRisk:
    level: float
    value_at_risk: Figure
    expected_shortfall: Figure
    tail_observations: float
    """How many of the observed sums the empirical figures rest on."""
    history: History | None = None
    """Only for several columns with volatility, like the figures' `own_series`."""
    shares: Array | None = None
    """Each column's share of the expected shortfall, if it was asked for. They sum to 1."""

    @property
    def figures(self) -> dict[str, Figure]:
        return {"value_at_risk": self.value_at_risk, "expected_shortfall": self.expected_shortfall}

    @property
    def contributions(self) -> list[float] | None:
        """They sum to the predictive expected shortfall, and so do not exist if that is infinite."""
        total = self.expected_shortfall.fitted.predictive
        return None if self.shares is None or not isfinite(total) else (total * self.shares).tolist()

    def as_dict(self) -> dict[str, Any]:
        figures = {name: figure.as_dict() for name, figure in self.figures.items()}
        entry = {"level": self.level, **figures, "tail_observations": self.tail_observations}
        if self.history:
            entry["history"] = {**vars(self.history), "failed": self.history.failed}
            for name, figure in self.figures.items():
                figures[name]["own_series"] = _finite_or_none(figure.own_series)
        if self.shares is not None:
            entry["contributions"] = self.contributions
        return entry


@dataclass(frozen=True)
class Risk:
    horizon: int
    spec: ModelSpec
    levels: tuple[LevelRisk, ...]
    in_money: bool
    forecast_notes: tuple[str, ...]
    """What the forecast is conditional on."""
    simulated_paths: int | None
    """None, like `simulation_error`, if the figures were read off the model's own forecast."""
    simulation_error: float | None
    """The standard error of the value at risk at the highest level."""
    observed_sums: int | None
    """The size of the sample behind the empirical and Gaussian figures. None if there are no such figures."""
    alpha_at_most_one_probability: float
    infinite_shortfall_probability: float
    point_estimate: bool

    @property
    def conditional(self) -> bool:
        """Whether it is for the next periods, from where the series stands now, and not for any periods."""
        return not self.spec.independent

    @property
    def failed_levels(self) -> list[float]:
        """Those at which the portfolio's history contradicts the model."""
        return [entry.level for entry in self.levels if entry.history and entry.history.failed]

    def as_dict(self) -> dict[str, Any]:
        return {
            "horizon": self.horizon,
            "conditional": self.conditional,
            "levels": [level.as_dict() for level in self.levels],
            "observed_sums": self.observed_sums or 0,
            "alpha_at_most_one_probability": self.alpha_at_most_one_probability,
            "infinite_shortfall_probability": self.infinite_shortfall_probability,
        }


def _ends(interval: Interval | None) -> list[float | None] | None:
    return None if interval is None else [_finite_or_none(end) for end in interval]


def _finite_or_none(value: float | None) -> float | None:
    return value if value is not None and isfinite(value) else None
