"""A posterior's value at risk and expected shortfall, beside the empirical and Gaussian figures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil, isfinite, sqrt
from statistics import NormalDist
from typing import Any

import numpy as np

from stablefit.analysis.check_series import gaussian_row
from stablefit.analysis.risk_measures import (
    checked_horizon,
    checked_level,
    expected_shortfall,
    has_infinite_shortfall,
    value_at_risk,
)
from stablefit.arrays import Array, generator, resample, weighted_quantile
from stablefit.errors import InputError
from stablefit.laws.tables import MIN_ALPHA

__all__ = ["Figure", "LevelRisk", "Risk", "expected_shortfall", "risk", "value_at_risk"]

# With fewer observations than this in the tail, an empirical figure is called unreliable.
_ENOUGH_IN_TAIL = 10
# Each draw below the tables' range needs its own numerical inversion.
_MOST_SLOW_DRAWS = 40


@dataclass(frozen=True)
class Figure:
    """One measure of the loss. A point estimate has no intervals, and too short a series no empirical figure."""

    median: float
    interval_90: tuple[float, float] | None
    interval_95: tuple[float, float] | None
    empirical: float | None
    gaussian: float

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
    levels: tuple[LevelRisk, ...]
    observed_sums: int
    alpha_at_most_one_probability: float
    infinite_shortfall_probability: float
    point_estimate: bool

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to distrust a figure."""
        return (*self._shortfall_warnings(), *self._empirical_warnings())

    @property
    def notes(self) -> tuple[str, ...]:
        """How to read the figures."""
        notes = ["Positive figures are losses, in the units of the fitted data."]
        if self.horizon > 1:
            notes.append(
                f"The loss is summed over {self.horizon} periods, which the stable and Gaussian figures take to be "
                f"independent. The empirical figures use non-overlapping sums, of which the data give "
                f"{self.observed_sums}."
            )
        if self.point_estimate:
            notes.append("The fit is a point estimate, so there are no credible intervals.")
        if self.alpha_at_most_one_probability > 0 and self.infinite_shortfall_probability == 0:
            notes.append("The fit allows alpha ≤ 1, but the shortfall is finite because the loss tail is light.")
        return tuple(notes)

    def as_dict(self) -> dict[str, Any]:
        return {
            "horizon": self.horizon,
            "levels": [level.as_dict() for level in self.levels],
            "observed_sums": self.observed_sums,
            "alpha_at_most_one_probability": self.alpha_at_most_one_probability,
            "infinite_shortfall_probability": self.infinite_shortfall_probability,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def _shortfall_warnings(self) -> Iterator[str]:
        chance = self.infinite_shortfall_probability
        if chance > 0:
            amount = f"{chance:.1%}" if chance >= 0.001 else "below 0.1%"
            cause = "The estimate has" if self.point_estimate else f"With probability {amount} the posterior has"
            yield f"{cause} alpha ≤ 1, where the expected shortfall is infinite. The value at risk stays finite."

    def _empirical_warnings(self) -> Iterator[str]:
        unit = "observations" if self.horizon == 1 else f"sums of {self.horizon} periods"
        for entry in self.levels:
            if entry.tail_observations < _ENOUGH_IN_TAIL:
                state, count = ("missing", 1) if entry.tail_observations < 1 else ("unreliable", _ENOUGH_IN_TAIL)
                yield (
                    f"The empirical figures at {100 * entry.level:.12g}% are {state}, since the tail holds too few "
                    f"observations: they need {ceil(round(count / (1 - entry.level), 3)):,} {unit}, "
                    f"and the data give {self.observed_sums:,}."
                )


def risk(rows: Array, weights: Array, observed: Array, levels: Sequence[float], horizon: int = 1) -> Risk:
    """The risk of one series, from weighted S0 rows and its observed returns in time order."""
    horizon, levels = checked_horizon(horizon), list(dict.fromkeys(checked_level(level) for level in levels))
    if not levels:
        raise InputError("no level was given: give at least one, such as 0.99")
    rows, weights = rows[weights > 0], weights[weights > 0] / weights.sum()
    point = bool((rows == rows[0]).all())
    at_most_one, infinite = (
        min(float(weights[chosen].sum()), 1.0) for chosen in (rows[:, 0] <= 1, has_infinite_shortfall(rows))
    )
    rows, weights = _with_few_slow_draws(rows, weights)
    losses = _observed_losses(observed, horizon)
    _, _, scale, mean = gaussian_row(observed)[0].tolist()

    results = []
    for level in levels:
        in_tail = round(len(losses) * (1 - level), 6)
        draws = value_at_risk(rows, level, horizon), expected_shortfall(rows, level, horizon)
        others = _empirical(losses, in_tail), _gaussian(horizon * mean, sqrt(2 * horizon) * scale, level)
        at_risk, shortfall = (
            _figure(values, weights, point, empirical, gaussian)
            for values, empirical, gaussian in zip(draws, *others, strict=True)
        )
        results.append(LevelRisk(level, at_risk, shortfall, in_tail))
    return Risk(horizon, tuple(results), len(losses), at_most_one, infinite, point)


def _figure(draws: Array, weights: Array, point: bool, empirical: float | None, gaussian: float) -> Figure:
    """The median stands for the posterior, since the shortfall's mean is infinite whenever α can come near 1."""
    lowest, low, median, high, highest = weighted_quantile(draws, weights, [0.025, 0.05, 0.5, 0.95, 0.975]).tolist()
    return Figure(median, None if point else (low, high), None if point else (lowest, highest), empirical, gaussian)


def _with_few_slow_draws(rows: Array, weights: Array) -> tuple[Array, Array]:
    """Thin the draws below the tables' range evenly in α, keeping their total weight."""
    slow = rows[:, 0] < MIN_ALPHA
    if slow.sum() <= _MOST_SLOW_DRAWS:
        return rows, weights
    by_alpha = np.flatnonzero(slow)[np.argsort(rows[slow, 0])]
    kept = by_alpha[resample(weights[by_alpha], _MOST_SLOW_DRAWS, generator(0))]
    shared = np.full(len(kept), weights[slow].sum() / len(kept))
    return np.concatenate([rows[~slow], rows[kept]]), np.concatenate([weights[~slow], shared])


def _observed_losses(observed: Array, horizon: int) -> Array:
    """Losses over non-overlapping runs that end at the last observation, worst first."""
    return -np.sort(observed[len(observed) % horizon :].reshape(-1, horizon).sum(axis=1))


def _empirical(losses: Array, in_tail: float) -> tuple[float | None, float | None]:
    """Both measures of the empirical law. The loss at the tail's edge counts in part."""
    if in_tail < 1:
        return None, None
    edge = float(losses[int(in_tail)])
    return edge, edge + float((losses[: int(in_tail)] - edge).sum()) / in_tail


def _gaussian(mean: float, sd: float, level: float) -> tuple[float, float]:
    z = NormalDist().inv_cdf(level)
    return sd * z - mean, sd * NormalDist().pdf(z) / (1 - level) - mean


def _finite_or_none(value: float | None) -> float | None:
    return value if value is not None and isfinite(value) else None
