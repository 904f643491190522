"""The risk figures of a fit, with how to read them and reasons to doubt them."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, isfinite
from typing import Any

from stablefit.analysis.risk.measures import percent

# With fewer observations than this in the tail, an empirical figure is called unreliable.
_ENOUGH_IN_TAIL = 10
# One decimal of a percentage would show a smaller chance as zero.
_LEAST_CHANCE_SHOWN = 0.001

Interval = tuple[float, float]


@dataclass(frozen=True)
class Figure:
    """One measure of the loss. A point estimate has no intervals, and too short a series no empirical figure."""

    median: float
    interval_90: Interval | None
    interval_95: Interval | None
    empirical: float | None
    gaussian: float | None

    def as_dict(self) -> dict[str, Any]:
        return {
            "median": _finite_or_none(self.median),
            "infinite": not isfinite(self.median),
            "interval_90": self.interval_90 and [_finite_or_none(end) for end in self.interval_90],
            "interval_95": self.interval_95 and [_finite_or_none(end) for end in self.interval_95],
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

    def as_dict(self) -> dict[str, Any]:
        return {
            "level": self.level,
            "value_at_risk": self.value_at_risk.as_dict(),
            "expected_shortfall": self.expected_shortfall.as_dict(),
            "tail_observations": self.tail_observations,
        }


@dataclass(frozen=True)
class Risk:
    horizon: int
    tails: str
    levels: tuple[LevelRisk, ...]
    conditional: bool
    """Whether it is for the next periods, from where the series stands now, and not for any periods."""
    forecast_notes: tuple[str, ...]
    """What it is conditional on."""
    has_baselines: bool
    """Whether there are empirical and Gaussian figures of the same quantity."""
    observed_sums: int
    alpha_at_most_one_probability: float
    infinite_shortfall_probability: float
    point_estimate: bool

    @property
    def warnings(self) -> list[str]:
        """Reasons to distrust a figure."""
        return [*self._shortfall_warnings(), *self._empirical_warnings()]

    @property
    def notes(self) -> list[str]:
        """How to read the figures."""
        notes = ["Positive figures are losses, in the units of the fitted data.", *self.forecast_notes]
        notes += self._baseline_notes()
        if self.point_estimate:
            notes.append("The fit is a point estimate, so there are no credible intervals.")
        allows_no_mean = self.tails == "stable" and self.alpha_at_most_one_probability > 0
        if allows_no_mean and self.infinite_shortfall_probability == 0:
            notes.append("The fit allows alpha ≤ 1, but the shortfall is finite because the loss tail is light.")
        return notes

    def as_dict(self) -> dict[str, Any]:
        return {
            "horizon": self.horizon,
            "conditional": self.conditional,
            "levels": [level.as_dict() for level in self.levels],
            "observed_sums": self.observed_sums,
            "alpha_at_most_one_probability": self.alpha_at_most_one_probability,
            "infinite_shortfall_probability": self.infinite_shortfall_probability,
            "notes": self.notes,
            "warnings": self.warnings,
        }

    def _baseline_notes(self) -> Iterator[str]:
        if not self.has_baselines:
            yield "There are no empirical or Gaussian figures: past sums did not start from where the series is now."
        elif self.conditional:
            yield (
                "The empirical and Gaussian figures are for the same period: they keep the fit's centre and scale, "
                "and replace its law by that of the past residuals, or by a Gaussian fitted to them."
            )
        elif self.horizon > 1:
            yield (
                f"The loss is summed over {self.horizon} periods, which the {self.tails} and Gaussian figures take to "
                f"be independent. The empirical figures use non-overlapping sums, of which the data give "
                f"{self.observed_sums}."
            )

    def _shortfall_warnings(self) -> Iterator[str]:
        chance = self.infinite_shortfall_probability
        if chance == 0:
            return
        amount = f"{chance:.1%}" if chance >= _LEAST_CHANCE_SHOWN else f"below {_LEAST_CHANCE_SHOWN:.1%}"
        cause = "The estimate has" if self.point_estimate else f"With probability {amount} the posterior has"
        yield f"{cause} alpha ≤ 1, where the expected shortfall is infinite. The value at risk stays finite."

    def _empirical_warnings(self) -> Iterator[str]:
        if not self.has_baselines:
            return
        unit = "observations" if self.horizon == 1 else f"sums of {self.horizon} periods"
        for entry in self.levels:
            if entry.tail_observations >= _ENOUGH_IN_TAIL:
                continue
            missing = entry.tail_observations < 1
            state = "missing" if missing else "unreliable"
            wanted = 1 if missing else _ENOUGH_IN_TAIL
            needed = ceil(round(wanted / (1 - entry.level), 3))
            yield (
                f"The empirical figures at {percent(entry.level)}% are {state}, since the tail holds too few "
                f"observations: they need {needed:,} {unit}, and the data give {self.observed_sums:,}."
            )


def _finite_or_none(value: float | None) -> float | None:
    return value if value is not None and isfinite(value) else None
