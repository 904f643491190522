"""Whole commands on many columns, by the wall clock. The stocks need STABLEFIT_REFERENCE_DATA."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.designs import elliptical_sample
from benchmarks.speed.page import figure, table
from benchmarks.speed.processes import Usage, diagnostics, stablefit_usage
from benchmarks.speed.workloads import ALPHA

CORRELATION = 0.4
STOCKS = "sp265_prices_2003_2008.csv"


def _row(label: str, usage: Usage, ess: str = "") -> list[str]:
    return [label, figure(usage.seconds, " s"), figure(usage.megabytes, " MB"), ess]


def _fit_row(label: str, data: Path, results: Path, *flags: str) -> list[str]:
    usage = stablefit_usage("fit", data, "--out", results, *flags)
    return _row(label, usage, figure(diagnostics(results)["ess_by_parameter"]["alpha"]))


def _simulated_row(count: int, dimension: int, tails: str = "stable") -> list[str]:
    shape = CORRELATION + (1 - CORRELATION) * np.eye(dimension)
    sample = elliptical_sample(ALPHA, shape, count, np.random.default_rng(1))
    label = f"n={count:,}, d={dimension}" + ("" if tails == "stable" else f", {tails}")
    with TemporaryDirectory() as folder:
        data = Path(folder, "returns.csv")
        np.savetxt(data, sample, fmt="%.8g", delimiter=",")
        return _fit_row(label, data, Path(folder, "fit"), f"--tails={tails}")


def _stock_rows(prices: Path) -> list[list[str]]:
    with TemporaryDirectory() as folder:
        results = Path(folder, "fit")
        return [
            _fit_row("265 stocks, n=1,257", prices, results, "--returns=log"),
            _row("Their `risk`", stablefit_usage("risk", results)),
            _row("Their `report`", stablefit_usage("report", results)),
        ]


def tables(quick: bool) -> list[str]:
    rows = [_simulated_row(1000, 20)]
    if not quick:
        rows += [_simulated_row(1000, 20, "tempered"), _simulated_row(10_000, 20), _simulated_row(2500, 100)]
        if reference := os.environ.get("STABLEFIT_REFERENCE_DATA"):
            rows += _stock_rows(Path(reference, STOCKS))
    return [table(["Data", "Time", "Memory", "ESS of α"], rows)]
