"""The risk of a fitted series or portfolio, in words, cells and JSON."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite
from typing import Any

import numpy as np

from stablefit.analysis.risk import Figure, Risk, risk
from stablefit.engine.assembly import projected
from stablefit.errors import InputError
from stablefit.laws.joint import checked_direction
from stablefit.models.families import model_name
from stablefit.reporting.wording import Table
from stablefit.store.results import Results, parameter_rows

# Past these sizes a portfolio's scale overflows or vanishes.
_LEAST_WEIGHT, _MOST_WEIGHT = 1e-100, 1e100
_RETURNS = {"log": "log returns", "simple": "simple returns", "diff": "differences"}


@dataclass(frozen=True)
class RiskStatement:
    figures: Risk
    fit: dict[str, Any]
    """The fit's summary."""
    series: dict[str, Any]
    """The summary of its projection on the portfolio, which has a check of its own."""
    portfolio: list[float]
    equal_by_default: bool

    @property
    def flagged(self) -> bool:
        return self.fit["check"]["flagged"] or self.series["check"]["flagged"]

    @property
    def heading(self) -> list[str]:
        fit, horizon = self.fit, self.figures.horizon
        values = _RETURNS.get(fit["data"]["returns"], "values")
        lines = [
            f"Loss on {self.series['columns'][0]} over {horizon:,} period{'s' * (horizon > 1)}",
            f"Fit: {model_name(fit['family'], fit['masses'])}; method {fit['method']}; {fit['n']:,} {values}",
        ]
        if not fit["diagnostics"]["converged"]:
            lines.append("The fit did NOT converge, so the stable figures are not reliable.")
        if self.flagged:
            lines.append("The check FLAGGED this fit: a stable law misses some of the data. See the warnings.")
        return lines + self._default_notes

    @property
    def tables(self) -> list[Table]:
        point = self.figures.point_estimate
        labels = ["stable, estimate"] if point else ["stable, median", "  90% interval", "  95% interval"]
        tables = []
        for entry in self.figures.levels:
            header = [f"level {100 * entry.level:.12g}%", "value at risk", "expected shortfall"]
            columns = [*labels, "empirical", "Gaussian"], _cells(entry.value_at_risk), _cells(entry.expected_shortfall)
            tables.append([header, *map(list, zip(*columns, strict=True))])
        return tables

    @property
    def notes(self) -> list[str]:
        notes = list(self.figures.notes)
        if self.fit["data"]["returns"] == "log" and self.portfolio != [1]:
            notes.append("A weighted sum of log returns is close to the portfolio's return only for small moves.")
        if self.fit["data"]["returns"] == "simple" and self.figures.horizon > 1:
            notes.append("Simple returns add over time only roughly; log returns do so exactly.")
        return notes

    @property
    def warnings(self) -> list[str]:
        return [*self.series["warnings"], *self.figures.warnings]

    def as_dict(self) -> dict[str, Any]:
        return {
            "columns": self.fit["columns"],
            "portfolio": self.portfolio,
            "returns": self.fit["data"]["returns"],
            "method": self.fit["method"],
            "family": self.fit["family"],
            "converged": self.fit["diagnostics"]["converged"],
            "flagged": self.flagged,
            **self.figures.as_dict(),
            "notes": self._default_notes + self.notes,
            "warnings": self.warnings,
        }

    @property
    def _default_notes(self) -> list[str]:
        return ["The columns have equal weights, since no --portfolio was given."] if self.equal_by_default else []


def risk_statement(
    results: Results, levels: Sequence[float], horizon: int, portfolio: Sequence[float] | None
) -> RiskStatement:
    fit = results.estimates.summary
    count = fit["dimension"]
    if portfolio is not None and len(portfolio) != count:
        raise InputError(
            f"--portfolio needs one weight for each column of the fit ({', '.join(fit['columns'])}): "
            f"{count}, not {len(portfolio)}"
        )
    weights = np.full(count, 1 / count) if portfolio is None else checked_direction(portfolio, count)
    if not _LEAST_WEIGHT <= np.abs(weights).max() <= _MOST_WEIGHT:
        raise InputError(
            f"the largest weight of --portfolio must be from {_LEAST_WEIGHT:g} to {_MOST_WEIGHT:g} in size"
        )
    series = results if weights.tolist() == [1] else projected(results, weights)
    rows = series.estimates.model.laws(parameter_rows(series.estimates, series.draws)).project(np.ones(1))
    figures = risk(rows, series.draws["weight"], series.data[:, 0], levels, horizon)
    return RiskStatement(figures, fit, series.estimates.summary, weights.tolist(), portfolio is None and count > 1)


def _cells(figure: Figure) -> list[str]:
    intervals = (_interval(*ends) for ends in (figure.interval_90, figure.interval_95) if ends)
    return [_amount(figure.median), *intervals, _amount(figure.empirical), _amount(figure.gaussian)]


def _interval(low: float, high: float) -> str:
    return f"{_amount(low)} to {_amount(high)}" if isfinite(low) else _amount(low)


def _amount(value: float | None) -> str:
    if value is None:
        return "-"
    if not isfinite(value):
        return "infinite"
    return f"{value:,.0f}" if 999.9 < abs(value) < 9.999e8 else f"{value:#.4g}"
