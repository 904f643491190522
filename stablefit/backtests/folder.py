"""A backtest's results, and the reading and writing of its folder."""

import csv
import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from stablefit.analysis.risk.measures import percent
from stablefit.arrays import Array
from stablefit.backtests.design import BacktestDesign
from stablefit.backtests.scores import RiskForecasts, Scores, scores_of
from stablefit.errors import InputError
from stablefit.store.csv_files import write_csv
from stablefit.store.folder_kinds import FolderKind
from stablefit.store.format import summary_json
from stablefit.store.markers import BACKTEST_FILE
from stablefit.store.swap import current
from stablefit.store.writing import Writer

MODEL = "model"
STABLE = "independent stable"
GARCH_T = "GARCH-t"
GAUSSIAN = "Gaussian"
HISTORICAL = "historical"

FORECASTS_FILE = "forecasts.csv"
BASELINES_FILE = "baselines.csv"
SCORES_FILE = "scores.csv"
PICTURE_FILE = "backtest.png"
BACKTEST = FolderKind((FORECASTS_FILE, BASELINES_FILE, SCORES_FILE, PICTURE_FILE, BACKTEST_FILE), BACKTEST_FILE)

_JOINT_COLUMN = "joint_log_density"

Columns = dict[str, Array]


@dataclass(frozen=True)
class UnconvergedRefit:
    forecaster: str
    window: str
    reason: str


@dataclass(frozen=True)
class BacktestResults:
    design: BacktestDesign
    losses: Array
    forecasts: dict[str, RiskForecasts]
    """The forecasts by the forecaster's name, with the model first."""
    unconverged: list[UnconvergedRefit]
    point_estimates: bool
    joint_log_densities: dict[str, Array] = field(default_factory=dict)
    """Each forecaster's joint log density of all the columns, for each period. Empty unless the backtest is joint."""

    @property
    def baselines(self) -> dict[str, RiskForecasts]:
        return {name: forecasts for name, forecasts in self.forecasts.items() if name != MODEL}

    @cached_property
    def scores(self) -> dict[str, list[Scores]]:
        return {name: scores_of(self.losses, own, self.design.levels) for name, own in self.forecasts.items()}

    def joint_log_density(self, forecaster: str) -> Array:
        """The forecaster's joint log density in each period, or NaN if it forecasts only the portfolio."""
        return self.joint_log_densities.get(forecaster, np.full(len(self.losses), np.nan))

    def forecast_columns(self, periods: Array, forecaster: str = MODEL) -> Columns:
        forecasts = self.forecasts[forecaster]
        columns = {"date": periods, "loss": self.losses, "log_density": forecasts.log_density}
        if self.joint_log_densities:
            columns[_JOINT_COLUMN] = self.joint_log_density(forecaster)
        for index, level in enumerate(self.design.levels):
            columns[f"var_{percent(level)}"] = forecasts.value_at_risk[index]
            columns[f"es_{percent(level)}"] = forecasts.shortfall[index]
        return columns

    def baseline_columns(self, periods: Array) -> Columns:
        """The columns of baselines.csv, with the baselines' rows stacked one after another."""
        tables = [self.forecast_columns(periods, name) for name in self.baselines]
        stacked = {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}
        return {"forecaster": np.repeat(list(self.baselines), len(periods)), **stacked}

    @property
    def score_rows(self) -> list[dict[str, Any]]:
        rows = [{"forecaster": name, **asdict(entry)} for name, entries in self.scores.items() for entry in entries]
        if self.joint_log_densities:
            for row in rows:
                row["joint_log_score"] = float(self.joint_log_density(row["forecaster"]).mean())
        return rows


def backtest_writers(results: BacktestResults, statement: dict[str, Any], picture: bytes) -> dict[str, Writer]:
    labels = results.design.labels[results.design.window :]
    rows = results.score_rows
    return {
        FORECASTS_FILE: _table_writer(results.forecast_columns(labels)),
        BASELINES_FILE: _table_writer(results.baseline_columns(labels)),
        SCORES_FILE: _table_writer({key: np.array([row[key] for row in rows]) for key in rows[0]}),
        PICTURE_FILE: lambda stream: stream.write(picture),
        BACKTEST_FILE: lambda stream: stream.write(summary_json(statement).encode()),
    }


def read_backtest(folder: Path, design: BacktestDesign) -> BacktestResults:
    """Read a finished backtest. The caller must have checked that the folder has the design's identity."""
    try:
        statement = json.loads(current(folder / BACKTEST_FILE).read_bytes())
        refits = [UnconvergedRefit(**refit) for refit in statement["unconverged"]]
        point_estimates = bool(statement["point_estimates"])
        tables = {MODEL: _read_rows(folder / FORECASTS_FILE)}
        baselines = _read_rows(folder / BASELINES_FILE)
        tables |= {name: [row for row in baselines if row["forecaster"] == name] for name in statement["baselines"]}
        # With changing weights the losses cannot be recomputed from the data. Take them from a baseline's rows, against
        # which every forecaster's are checked below.
        losses = _numbers(tables[HISTORICAL], ["loss"])[0] if design.rebalanced else design.losses
        if len(losses) != len(design.periods):
            raise ValueError
        forecasts = {name: _forecasts_of(rows, losses, design) for name, rows in tables.items()}
        is_joint = design.whole.spec.dimension > 1
        joint = {name: _numbers(rows, [_JOINT_COLUMN])[0] for name, rows in tables.items() if is_joint}
    except (OSError, ValueError, KeyError, TypeError, csv.Error):
        raise InputError(f"the backtest in {folder} has lost a file or a part of one; repeat it with --force") from None
    return BacktestResults(design, losses, forecasts, refits, point_estimates, joint)


def _table_writer(columns: Columns) -> Writer:
    return partial(write_csv, list(columns), list(columns.values()))


def _read_rows(path: Path) -> list[dict[str, str]]:
    with current(path).open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def _numbers(rows: list[dict[str, str]], keys: Iterable[str]) -> Array:
    return np.array([[row[key] or "nan" for row in rows] for key in keys], dtype=float)


def _forecasts_of(rows: list[dict[str, str]], expected_losses: Array, design: BacktestDesign) -> RiskForecasts:
    losses, log_density = _numbers(rows, ["loss", "log_density"])
    # Refuse a file whose rows were deleted, sorted or rounded since it was written, as its scores would differ.
    if not np.array_equal(losses, expected_losses):
        raise ValueError
    at_risk = _numbers(rows, (f"var_{percent(level)}" for level in design.levels))
    shortfall = _numbers(rows, (f"es_{percent(level)}" for level in design.levels))
    return RiskForecasts(log_density, at_risk, shortfall)
