"""The risk of a fitted series or portfolio, in words, cells and JSON."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite
from typing import Any

from stablefit.analysis.check.check import portfolio_check
from stablefit.analysis.check.record import Check
from stablefit.analysis.risk.figures import Figure, Risk
from stablefit.analysis.risk.measures import percent
from stablefit.analysis.risk.portfolio import Portfolio, Weights
from stablefit.analysis.risk.risk import risk
from stablefit.arrays import generator
from stablefit.methods.base import CHECK_STREAM
from stablefit.models.families import model_name
from stablefit.models.spec import ModelSpec
from stablefit.reporting.text.wording import Table
from stablefit.store.corrections import with_corrections
from stablefit.store.results import Results
from stablefit.store.summary import Summary

_RETURNS = {"log": "log returns", "simple": "simple returns", "diff": "differences"}
# Between these sizes an amount reads best as a whole number, and outside them with four digits.
_LEAST_WHOLE = 999.9
_MOST_WHOLE = 9.999e8


@dataclass(frozen=True)
class RiskStatement:
    figures: Risk
    fit: Summary
    portfolio: Portfolio
    portfolio_check: Check | None
    """A portfolio of several columns has a check of its own."""
    portfolio_warnings: list[str]

    @property
    def flagged(self) -> bool:
        return any(check.flagged for check in (self.fit.check, self.portfolio_check) if check)

    @property
    def heading(self) -> list[str]:
        fit = self.fit
        model = ", ".join([model_name(fit.family, fit.masses), *model_parts(fit.spec)])
        lines = [
            f"Loss on {self.portfolio.name} over {self._periods}",
            f"Fit: {model}; method {fit.method}; {fit.n:,} {values_noun(fit.data.returns)}",
        ]
        if not fit.diagnostics.converged:
            lines.append(f"The fit did NOT converge, so the {fit.tails} figures are not reliable.")
        if self.flagged:
            lines.append("The check FLAGGED this fit: the model misses some of the data. See the warnings.")
        return lines + self.portfolio.default_notes

    @property
    def tables(self) -> list[Table]:
        tables = []
        for entry in self.figures.levels:
            header = [f"level {percent(entry.level)}%", "value at risk", "expected shortfall"]
            # The cells of baselines that do not exist have no labels.
            rows = zip(self._labels, _cells(entry.value_at_risk), _cells(entry.expected_shortfall), strict=False)
            tables.append([header, *map(list, rows)])
        return tables

    @property
    def notes(self) -> list[str]:
        notes = self.figures.notes + self.portfolio.notes(self.fit.data.returns)
        if self.fit.data.returns == "simple" and self.figures.horizon > 1:
            notes.append("Simple returns add over time only roughly; log returns do so exactly.")
        return notes

    @property
    def paragraphs(self) -> list[list[str]]:
        return [self.notes]

    @property
    def warnings(self) -> list[str]:
        of_portfolio = self.portfolio_check.warnings if self.portfolio_check else []
        return list(
            dict.fromkeys(
                [*self.portfolio_warnings, *with_corrections(self.fit), *of_portfolio, *self.figures.warnings]
            )
        )

    def as_dict(self) -> dict[str, Any]:
        return {
            "columns": list(self.fit.columns),
            "portfolio": self.portfolio.weights.tolist(),
            "returns": self.fit.data.returns,
            "method": self.fit.method,
            "family": self.fit.family,
            "converged": self.fit.diagnostics.converged,
            "flagged": self.flagged,
            **self.figures.as_dict(),
            "notes": self.portfolio.default_notes + self.notes,
            "warnings": self.warnings,
        }

    @property
    def _periods(self) -> str:
        horizon = self.figures.horizon
        if horizon == 1:
            return "the next period" if self.figures.conditional else "1 period"
        return f"{'the next ' * self.figures.conditional}{horizon:,} periods"

    @property
    def _labels(self) -> list[str]:
        if self.figures.point_estimate:
            fitted = [f"{self.fit.tails}, estimate"]
        else:
            fitted = [f"{self.fit.tails}, median", "  90% interval", "  95% interval"]
        if not self.figures.has_baselines:
            return fitted
        if self.figures.conditional:
            return [*fitted, "empirical residuals", "Gaussian residuals"]
        return [*fitted, "empirical", "Gaussian"]


def risk_statement(results: Results, levels: Sequence[float], horizon: int, weights: Weights | None) -> RiskStatement:
    fit = results.summary
    portfolio = Portfolio.of(fit.columns, weights)
    posterior = (results.model, results.draws.rows, results.draws.weights, results.observations)
    rng = generator(fit.seed, CHECK_STREAM)
    figures = risk(*posterior, portfolio.weights, levels, horizon, rng)
    check = portfolio_check(*posterior, portfolio.weights, rng, fit.check.remedies) if fit.dimension > 1 else None
    warnings = portfolio.warnings(results.observations.values @ portfolio.weights, fit.data.returns)
    return RiskStatement(figures, fit, portfolio, check, warnings)


def values_noun(returns: str) -> str:
    return _RETURNS.get(returns, "values")


def model_parts(spec: ModelSpec) -> list[str]:
    """What the model has beyond independent stable draws."""
    parts = {
        spec.innovations.description: not spec.has_stable_tails,
        spec.volatility_process.description: spec.has_volatility,
        f"AR({spec.lags})": spec.lags,
        f"{spec.regressors} regressor{'s' * (spec.regressors > 1)}": spec.regressors,
    }
    return [part for part, present in parts.items() if present]


def _cells(figure: Figure) -> list[str]:
    intervals = (_interval(*ends) for ends in (figure.interval_90, figure.interval_95) if ends)
    return [amount(figure.median), *intervals, amount(figure.empirical), amount(figure.gaussian)]


def _interval(low: float, high: float) -> str:
    return f"{amount(low)} to {amount(high)}" if isfinite(low) else amount(low)


def amount(value: float | None) -> str:
    if value is None:
        return "-"
    if not isfinite(value):
        return "infinite"
    return f"{value:,.0f}" if _LEAST_WHOLE < abs(value) < _MOST_WHOLE else f"{value:#.4g}"
