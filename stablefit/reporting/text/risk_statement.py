"""Computes the risk of a fitted series or portfolio, and presents it as sentences, tables and JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import isfinite
from typing import Any

from stablefit.analysis.check.check import portfolio_check
from stablefit.analysis.check.record import Check
from stablefit.analysis.plausibility.recent_risk import recent_risk_warning
from stablefit.analysis.risk.figures import Figure, LevelRisk, Risk
from stablefit.analysis.risk.losses import Interval
from stablefit.analysis.risk.measures import percent
from stablefit.analysis.risk.portfolio import MIN_VARIANCE, Portfolio, Weights
from stablefit.analysis.risk.regressors import HeldRegressors
from stablefit.analysis.risk.remarks import risk_notes, risk_warnings
from stablefit.analysis.risk.risk import risk
from stablefit.arrays import generator
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.methods.base import CHECK_STREAM
from stablefit.models.families import model_name
from stablefit.models.spec import ModelSpec
from stablefit.reporting.text.wording import Table
from stablefit.store.format import date_texts
from stablefit.store.results import Results
from stablefit.store.summary import Summary

_RETURNS = {"log": "log returns", "simple": "simple returns", "diff": "differences"}
# Amounts between these sizes are shown as whole numbers, and others to four significant digits.
_LEAST_WHOLE = 999.9
_MOST_WHOLE = 9.999e8


@dataclass(frozen=True)
class RiskStatement:
    figures: Risk
    fit: Summary
    observations: Observations
    portfolio: Portfolio
    regressors: HeldRegressors
    portfolio_check: Check | None
    """The model check of the portfolio's own series, if it combines several columns."""
    portfolio_warnings: list[str]
    fit_warnings: list[str]
    far_from_recent_data: str | None
    """A warning, if a value at risk is far from a model-free estimate from the recent data."""

    @property
    def flagged(self) -> bool:
        return self._check_flagged or bool(self.figures.failed_levels or self.far_from_recent_data)

    @property
    def as_of(self) -> str | None:
        """The last date used. A model of independent data keeps no dates."""
        dates = self.observations.dates
        return None if dates is None else str(date_texts(dates)[-1])

    @property
    def heading(self) -> list[str]:
        fit = self.fit
        title = f"Loss on {self.portfolio.name} over {self._periods}"
        if self.as_of:
            title += f", as of {self.as_of}"
        if given := self.regressors.assignments(given=True):
            title += f", given {given}{' in each period' * (self.figures.horizon > 1)}"
        lines = [title, f"Fit: {self._model}; method {fit.method}; {self._rows}"]
        if held := self.regressors.assignments(given=False):
            lines.append(f"The regressors' own risk is LEFT OUT: these figures hold {held}.")
        if not fit.diagnostics.converged:
            lines.append(f"The fit did NOT converge, so the {fit.tails} figures are not reliable.")
        if self.figures.failed_levels:
            levels = " and ".join(f"{percent(level)}%" for level in self.figures.failed_levels)
            lines.append(f"The figures at {levels} FAILED a test against the portfolio's history. See the warnings.")
        if self.far_from_recent_data:
            lines.append("These figures are FLAGGED as far from the recent data's own. See the warnings.")
        if self._check_flagged:
            lines.append("The check FLAGGED this fit: the model misses some of the data. See the warnings.")
        return lines + self.portfolio.default_notes

    @property
    def tables(self) -> list[Table]:
        tables = []
        for entry in self.figures.levels:
            tables.append(self._figures_table(entry))
            if entry.contributions:
                tables.append(self._contributions_table(entry, entry.contributions))
        return tables

    @property
    def notes(self) -> list[str]:
        notes = [*risk_notes(self.figures), *self.portfolio.notes(self.fit.data.returns)]
        if self.fit.data.returns == "simple" and self.figures.horizon > 1 and not self.portfolio.in_money:
            notes.append("Simple returns add over time only roughly; --positions compounds them.")
        return notes

    @property
    def paragraphs(self) -> list[list[str]]:
        return [["\n".join(f"- {note}" for note in self.notes)]]

    @property
    def warnings(self) -> list[str]:
        warnings = [
            *filter(None, [self.far_from_recent_data]),
            *self.regressors.warnings(),
            *self.portfolio_warnings,
            *self.fit_warnings,
            *(self.portfolio_check.warnings if self.portfolio_check else []),
            *risk_warnings(self.figures),
        ]
        return list(dict.fromkeys(warnings))

    def as_dict(self) -> dict[str, Any]:
        weights = self.portfolio.weights.tolist()
        return {
            "columns": list(self.fit.columns),
            "portfolio": weights,
            "positions": weights if self.portfolio.in_money else None,
            "given": self.regressors.as_dict(),
            "as_of": self.as_of,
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
    def _check_flagged(self) -> bool:
        return any(check.flagged for check in (self.fit.check, self.portfolio_check) if check)

    @property
    def _model(self) -> str:
        return ", ".join([model_name(self.fit.family, self.fit.masses), *model_parts(self.fit.spec)])

    @property
    def _rows(self) -> str:
        fitted = self.observations.fitted_rows or self.fit.n
        newer = f", then rolled through {self.fit.n - fitted:,} more" if self.fit.n > fitted else ""
        return f"{fitted:,} {values_noun(self.fit.data.returns)}{newer}"

    @property
    def _periods(self) -> str:
        horizon = self.figures.horizon
        if horizon == 1:
            return "the next period" if self.figures.conditional else "1 period"
        return f"{'the next ' * self.figures.conditional}{horizon:,} periods"

    def _labels(self, entry: LevelRisk) -> dict[str, str]:
        """The label of each row of the table, keyed like the result of `_cells`."""
        tails = self.fit.tails
        labels = {"median": f"{tails}, estimate"}
        if not self.figures.point_estimate:
            intervals = {"interval_90": "  90% interval", "interval_95": "  95% interval"}
            labels = {"median": f"{tails}, median", **intervals, "predictive": f"{tails}, predictive"}
        if entry.value_at_risk.own_series is not None:
            labels["own_series"] = "own series"
        if self.figures.observed_sums is not None:
            residuals = " residuals" * self.figures.conditional
            labels |= {"empirical": f"empirical{residuals}", "gaussian": f"Gaussian{residuals}"}
        return labels

    def _figures_table(self, entry: LevelRisk) -> Table:
        at_risk, shortfall = map(_cells, entry.figures.values())
        rows = [[label, at_risk[key], shortfall[key]] for key, label in self._labels(entry).items()]
        return [[f"level {percent(entry.level)}%", "value at risk", "expected shortfall"], *rows]

    def _contributions_table(self, entry: LevelRisk, contributions: list[float]) -> Table:
        """Each held column's contribution to the expected shortfall, largest first."""
        total = entry.expected_shortfall.fitted.predictive
        columns = zip(contributions, self.portfolio.weights.tolist(), self.portfolio.columns, strict=True)
        rows = [
            [name, amount(weight), amount(part), f"{part / total:.1%}"]
            for part, weight, name in sorted(columns, reverse=True)
            if weight
        ]
        header = [f"shortfall at {percent(entry.level)}%", "amount" if self.portfolio.in_money else "weight"]
        return [[*header, "contribution", "share"], *rows, ["total", "", amount(total), "100.0%"]]


def risk_statement(
    results: Results,
    levels: Sequence[float],
    horizon: int,
    weights: Weights | None,
    positions: Weights | None = None,
    given: Mapping[str, Any] | None = None,
    contributions: bool = False,
) -> RiskStatement:
    fit = results.summary
    if not results.model.has_residual_laws:
        raise InputError(
            f"risk needs a law for the next observation, and {results.model.spec.description} has none. "
            "Simulate its losses from the fit's draws yourself, or fit a built-in model"
        )
    regressors = HeldRegressors.of(results.observations, given)
    observations = replace(results.observations, coming_regressors=regressors.values)
    portfolio = _portfolio(results, weights, positions)
    posterior = (results.model, results.draws.rows, results.draws.weights, observations, portfolio.weights)
    rng = generator(fit.seed, CHECK_STREAM)
    figures = risk(*posterior, levels, horizon, rng, in_money=portfolio.in_money, contributions=contributions)
    # If correlations drift, the portfolio has no single law to check. Only its past exceedances are tested.
    has_one_law = fit.dimension > 1 and not results.model.correlation_drifts
    check = portfolio_check(*posterior, rng, fit.check.remedies) if has_one_law else None
    warnings = portfolio.warnings(observations.values @ portfolio.weights, fit.data.returns)
    if weights is not None and fit.data.returns == "log":
        medians = (figure.fitted.median for entry in figures.levels for figure in entry.figures.values())
        warnings += portfolio.revaluation_warnings(max(filter(isfinite, medians), default=0))
    at_risk = [(entry.level, entry.value_at_risk.fitted.median) for entry in figures.levels]
    far = recent_risk_warning(*posterior, figures.horizon, at_risk)
    return RiskStatement(
        figures, fit, observations, portfolio, regressors, check, warnings, results.estimates.warnings, far
    )


def _portfolio(results: Results, weights: Weights | None, positions: Weights | None) -> Portfolio:
    columns = results.summary.columns
    if positions is not None:
        if weights is not None:
            raise InputError("give either --portfolio, which takes weights, or --positions, which takes money")
        return Portfolio.of_positions(columns, positions)
    if isinstance(weights, str) and weights == MIN_VARIANCE:
        draws = results.draws
        weights = results.model.min_variance_portfolio(draws.rows, draws.weights, results.observations)
    return Portfolio.of(columns, weights)


def values_noun(returns: str) -> str:
    return _RETURNS.get(returns, "values")


def model_parts(spec: ModelSpec) -> list[str]:
    """Names for the model's features beyond independent stable draws, such as "AR(2)"."""
    parts = {
        spec.innovations.description: not spec.has_stable_tails,
        spec.volatility_process.description: spec.has_volatility,
        f"AR({spec.lags})": spec.lags,
        f"{spec.regressors} regressor{'s' * (spec.regressors > 1)}": spec.regressors,
    }
    return [part for part, present in parts.items() if present]


def _cells(figure: Figure) -> dict[str, str]:
    fitted = figure.fitted
    return {
        "median": amount(fitted.median),
        "interval_90": _interval(fitted.interval_90),
        "interval_95": _interval(fitted.interval_95),
        "predictive": amount(fitted.predictive),
        "own_series": amount(figure.own_series),
        "empirical": amount(figure.empirical),
        "gaussian": amount(figure.gaussian),
    }


def _interval(ends: Interval | None) -> str:
    if ends is None:
        return amount(None)
    low, high = ends
    return f"{amount(low)} to {amount(high)}" if isfinite(low) else amount(low)


def amount(value: float | None) -> str:
    if value is None:
        return "-"
    if not isfinite(value):
        return "infinite"
    return f"{value:,.0f}" if _LEAST_WHOLE < abs(value) < _MOST_WHOLE else f"{value:#.4g}"
