"""Whole commands on many columns, by the wall clock. The stocks need STABLEFIT_REFERENCE_DATA."""

import json
import os
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

import numpy as np
import psutil

from benchmarks.designs import elliptical_sample
from benchmarks.speed.page import TARGET_COLUMNS, at_least, at_most, plainly, table
from benchmarks.speed.processes import COMMAND, peak_megabytes

ALPHA = 1.7
CORRELATION = 0.4
STOCKS = "sp265_prices_2003_2008.csv"
SECONDS_BETWEEN_LOOKS = 0.1


def _command(*arguments: str | Path) -> tuple[float, float]:
    """The seconds that it takes, and its peak memory in megabytes."""
    megabytes = 0.0
    start = time.perf_counter()
    with TemporaryFile("w+") as log, psutil.Popen([COMMAND, *arguments], stdout=log, stderr=log) as command:
        while command.poll() is None:
            with suppress(OSError, psutil.TimeoutExpired):
                megabytes = max(megabytes, peak_megabytes(command.pid))
                command.wait(SECONDS_BETWEEN_LOOKS)
        if command.returncode:
            log.seek(0)
            raise RuntimeError(f"stablefit {arguments[0]} failed:\n{log.read()[-2000:]}")
    return time.perf_counter() - start, megabytes


def _diagnostics(results: Path) -> dict:
    return json.loads((results / "summary.json").read_text(encoding="utf-8"))["diagnostics"]


def _ess_row(results: Path) -> list[str]:
    return at_least("Its ESS for α", _diagnostics(results)["ess_by_parameter"]["alpha"], 400)


def _simulated_fit(folder: Path, dimension: int, count: int, *flags: str) -> tuple[float, Path]:
    """The seconds, and the results folder."""
    shape = CORRELATION + (1 - CORRELATION) * np.eye(dimension)
    data = folder / f"{dimension}x{count}.csv"
    np.savetxt(data, elliptical_sample(ALPHA, shape, count, np.random.default_rng(1)), fmt="%.8g", delimiter=",")
    results = folder / "".join([data.stem, *flags])
    seconds, _ = _command("fit", data, "--out", results, *flags)
    return seconds, results


def _stock_rows(folder: Path, prices: Path) -> list[list[str]]:
    results = folder / "stocks"
    seconds, megabytes = _command("fit", prices, "--returns", "log", "--out", results)
    folder_megabytes = sum(path.stat().st_size for path in results.rglob("*")) / 1e6
    return [
        at_most("265 stocks, n = 1,257", seconds, 180, " s"),
        _ess_row(results),
        at_most("Its peak memory", megabytes, 2000, " MB"),
        at_most("Its folder", folder_megabytes, 200, " MB"),
        at_most("`stablefit risk` on it", _command("risk", results)[0], 30, " s"),
        at_most("`stablefit report` on it", _command("report", results)[0], 30, " s"),
    ]


def tables(quick: bool) -> list[str]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        seconds, results = _simulated_fit(folder, 20, 1000)
        rows = [at_most("d = 20, n = 1,000", seconds, 5, " s"), _ess_row(results)]
        if not quick:
            rows.append(plainly("With tempered tails", _simulated_fit(folder, 20, 1000, "--tails=tempered")[0], " s"))
            rows.append(at_most("Ten times the rows", _simulated_fit(folder, 20, 10_000)[0] / seconds, 10, "×"))
            seconds, results = _simulated_fit(folder, 100, 2500)
            rows += [at_most("d = 100, n = 2,500", seconds, 30, " s"), _ess_row(results)]
            if reference := os.environ.get("STABLEFIT_REFERENCE_DATA"):
                rows += _stock_rows(folder, Path(reference, STOCKS))
    return [table(["`stablefit fit`, elliptical", *TARGET_COLUMNS], rows)]
