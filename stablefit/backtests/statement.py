"""Presents a backtest's results as sentences, tables and JSON."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from math import isnan
from typing import Any

from stablefit.analysis.risk.measures import percent
from stablefit.backtests.folder import GARCH_T, HISTORICAL, MODEL, BacktestResults, UnconvergedRefit
from stablefit.backtests.scores import Scores
from stablefit.backtests.verdict import SIGNIFICANCE, backtest_verdict, joint_verdict
from stablefit.reporting.text.risk_statement import amount, model_parts, values_noun
from stablefit.reporting.text.wording import Table
from stablefit.store.summary import plain
from stablefit.version import __version__

# A warning names this many windows. The JSON has them all.
_WINDOWS_NAMED = 4
_LEAST_P_SHOWN = 0.001
_MISSING = "-"


def _p_value(p: float) -> str:
    if isnan(p):
        return _MISSING
    return f"{p:.3f}" if p >= _LEAST_P_SHOWN else f"<{_LEAST_P_SHOWN}"


def _ratio(ratio: float) -> str:
    return _MISSING if isnan(ratio) else f"{ratio:.2f}".replace("inf", "infinite")


def _log_score(score: float) -> str:
    return _MISSING if isnan(score) else f"{score:.4f}"


_ROWS: dict[str, Callable[[Scores], str]] = {
    "exceedances": lambda scores: f"{scores.exceedances:,}",
    "  share of periods": lambda scores: f"{scores.rate:.2%}",
    "  Kupiec's p": lambda scores: _p_value(scores.kupiec_p),
    "  Christoffersen's p": lambda scores: _p_value(scores.christoffersen_p),
    "shortfall ratio": lambda scores: _ratio(scores.shortfall_ratio),
    "quantile loss": lambda scores: amount(scores.quantile_loss),
    "log score": lambda scores: _log_score(scores.log_score),
}


@dataclass(frozen=True)
class BacktestStatement:
    results: BacktestResults

    @property
    def heading(self) -> list[str]:
        design = self.results.design
        model = ", ".join(model_parts(design.whole.spec)) or "independent stable"
        if (spec := design.whole.spec).dimension > 1:
            model = f"{spec.family}, for {spec.dimension} columns together, {model}"
        lines = [
            f"Backtest of {design.portfolio.name}: {len(design.periods):,} one-step forecasts, {design.forecast_span}",
            f"Model: {model}; fitted to the last {design.window:,} {values_noun(design.observations.returns)}, "
            f"anew every {design.refit:,}",
        ]
        if failed := self._unconverged(MODEL):
            lines.append(f"{len(failed)} of {len(design.starts)} refits did NOT converge. See the warnings.")
        return lines + design.portfolio.default_notes

    @property
    def tables(self) -> list[Table]:
        return [self._table(level) for level in self.results.design.levels]

    @cached_property
    def verdict(self) -> list[str]:
        results = self.results
        design = results.design
        sentences = backtest_verdict(results.losses, results.forecasts[MODEL], results.baselines, design.levels)
        if results.joint_log_densities:
            others = {name: results.joint_log_density(name) for name in results.baselines}
            sentences += joint_verdict(results.joint_log_density(MODEL), others)
        return sentences

    @property
    def notes(self) -> list[str]:
        """How to read the tables."""
        design = self.results.design
        notes = [
            f"A p-value below {SIGNIFICANCE} fails: Kupiec's tests the number of exceedances, and Christoffersen's "
            "whether they come in runs. A shortfall ratio above 1 is too cautious. A lower quantile loss and a higher "
            "log score are better."
        ]
        if design.whole.spec.regressors:
            notes.append("The model's forecast is given that period's own regressors, which the baselines do not see.")
        if self.results.joint_log_densities:
            notes.append(
                "The joint log score is the mean log density of all the columns together, in the data's units. The "
                "other scores are the portfolio's."
            )
        if design.rebalanced:
            notes.append(
                "Each period's weights sum to 1, and have the least variance under the model's forecast of that "
                "period. The baselines forecast the same portfolio."
            )
        if self.results.point_estimates:
            notes.append("The forecasts come from point estimates, so they leave out the parameters' uncertainty.")
        if self.results.scores.get(GARCH_T):
            notes.append(f"{GARCH_T} is --volatility garch --tails student, fitted by maximum likelihood.")
        elif GARCH_T in self.results.scores:
            notes.append(f"The {GARCH_T} baseline is missing, since a window has too few rows or too many tied values.")
        if len(self.results.scores[HISTORICAL]) < len(design.levels):
            notes.append("A historical forecast is missing where the window holds no loss beyond the level.")
        return notes + design.portfolio.notes(design.observations.returns)

    @property
    def paragraphs(self) -> list[list[str]]:
        return [self.notes, self.verdict]

    @property
    def warnings(self) -> list[str]:
        design = self.results.design
        observations = design.observations
        warnings = [*design.portfolio.warnings(design.series, observations.returns), *observations.warnings]
        if self.results.joint_log_densities:
            warnings += design.whole.setup.model.data_warnings(observations.values)
        if not design.whole.spec.lags:
            warnings += design.observations.autocorrelation_warnings
        for forecaster in self.results.forecasts:
            warnings += self._refit_warnings(forecaster)
        return warnings

    def as_dict(self) -> dict[str, Any]:
        results = self.results
        design = results.design
        spec = design.whole.spec
        statement: dict[str, Any] = plain(
            {
                "series": design.portfolio.name,
                "columns": design.portfolio.columns,
                "portfolio": design.holdings,
                "returns": design.observations.returns,
                "tails": spec.tails,
                "volatility": spec.volatility,
                "ar": spec.lags,
                "regressors": design.observations.regressor_names,
                "method": design.config.method,
                "point_estimates": results.point_estimates,
                "seed": design.config.seed,
                "window": design.window,
                "refit": design.refit,
                "levels": design.levels,
                "periods": len(design.periods),
                "first": design.labels[design.window],
                "last": design.labels[-1],
                "refits": len(design.starts),
                "unconverged_refits": len(self._unconverged(MODEL)),
                "unconverged": [asdict(refit) for refit in results.unconverged],
                "baselines": list(results.baselines),
                "scores": results.score_rows,
                "verdict": self.verdict,
                "notes": design.portfolio.default_notes + self.notes,
                "warnings": self.warnings,
                "identity": design.identity,
                "versions": {"stablefit": __version__},
            }
        )
        if results.joint_log_densities:
            statement |= plain({"family": spec.family, "joint_log_score": results.joint_log_density(MODEL).mean()})
        return statement

    def _table(self, level: float) -> Table:
        by_forecaster = self.results.scores.items()
        columns = {name: entry for name, entries in by_forecaster for entry in entries if entry.level == level}
        header = [f"level {percent(level)}%", *columns]
        table = [header, *([label, *map(cell, columns.values())] for label, cell in _ROWS.items())]
        if self.results.joint_log_densities:
            means = (self.results.joint_log_density(name).mean() for name in columns)
            table.append(["joint log score", *map(_log_score, means)])
        return table

    def _unconverged(self, forecaster: str) -> list[UnconvergedRefit]:
        return [refit for refit in self.results.unconverged if refit.forecaster == forecaster]

    def _refit_warnings(self, forecaster: str) -> Iterator[str]:
        failed = self._unconverged(forecaster)
        if not failed:
            return
        windows = [refit.window for refit in failed[:_WINDOWS_NAMED]]
        if len(failed) > _WINDOWS_NAMED:
            windows.append(f"{len(failed) - _WINDOWS_NAMED} more")
        whose = "the model" if forecaster == MODEL else f"the {forecaster} baseline"
        yield (
            f"{len(failed)} of the {len(self.results.design.starts)} refits of {whose} did not converge, so the "
            f"forecasts that follow these windows are rough: {'; '.join(windows)}. The first ended with: "
            f"{failed[0].reason}."
        )
