"""What a backtest found, and the files that hold it."""

import csv
import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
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

Columns = dict[str, Array]


@dataclass(frozen=True)
class UnconvergedRefit:
    forecaster: str
    window: str
    reason: str


@dataclass(frozen=True)
class BacktestResults:
    design: BacktestDesign
    forecasts: dict[str, RiskForecasts]
    """By forecaster, with the model first."""
    unconverged: list[UnconvergedRefit]
    point_estimates: bool

    @property
    def baselines(self) -> dict[str, RiskForecasts]:
        return {name: forecasts for name, forecasts in self.forecasts.items() if name != MODEL}

    @cached_property
    def scores(self) -> dict[str, list[Scores]]:
        design = self.design
        return {name: scores_of(design.losses, own, design.levels) for name, own in self.forecasts.items()}

    def forecast_columns(self, periods: Array, forecaster: str = MODEL) -> Columns:
        forecasts = self.forecasts[forecaster]
        columns = {"date": periods, "loss": self.design.losses, "log_density": forecasts.log_density}
        for place, level in enumerate(self.design.levels):
            columns[f"var_{percent(level)}"] = forecasts.value_at_risk[place]
            columns[f"es_{percent(level)}"] = forecasts.shortfall[place]
        return columns

    def baseline_columns(self, periods: Array) -> Columns:
        """One baseline after another."""
        tables = [self.forecast_columns(periods, name) for name in self.baselines]
        stacked = {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}
        return {"forecaster": np.repeat(list(self.baselines), len(periods)), **stacked}

    @property
    def score_rows(self) -> list[dict[str, Any]]:
        return [{"forecaster": name, **asdict(entry)} for name, entries in self.scores.items() for entry in entries]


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
    """From a folder that has the design's identity."""
    try:
        statement = json.loads(current(folder / BACKTEST_FILE).read_bytes())
        refits = [UnconvergedRefit(**refit) for refit in statement["unconverged"]]
        point_estimates = bool(statement["point_estimates"])
        forecasts = {MODEL: _forecasts_of(_read_rows(folder / FORECASTS_FILE), design)}
        baselines = _read_rows(folder / BASELINES_FILE)
        for name in statement["baselines"]:
            forecasts[name] = _forecasts_of([row for row in baselines if row["forecaster"] == name], design)
    except (OSError, ValueError, KeyError, TypeError, csv.Error):
        raise InputError(f"the backtest in {folder} has lost a file or a part of one; repeat it with --force") from None
    return BacktestResults(design, forecasts, refits, point_estimates)


def _table_writer(columns: Columns) -> Writer:
    return partial(write_csv, list(columns), list(columns.values()))


def _read_rows(path: Path) -> list[dict[str, str]]:
    with current(path).open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def _forecasts_of(rows: list[dict[str, str]], design: BacktestDesign) -> RiskForecasts:
    def table(keys: Iterable[str]) -> Array:
        return np.array([[row[key] or "nan" for row in rows] for key in keys], dtype=float)

    losses, log_density = table(["loss", "log_density"])
    # Rows that were lost, sorted or rounded since would give other scores.
    if not np.array_equal(losses, design.losses):
        raise ValueError
    at_risk = table(f"var_{percent(level)}" for level in design.levels)
    shortfall = table(f"es_{percent(level)}" for level in design.levels)
    return RiskForecasts(log_density, at_risk, shortfall)
