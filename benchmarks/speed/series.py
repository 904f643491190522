"""Whole commands with volatility and tempered tails, beside the last release and beside arch.

arch finds the maximum likelihood estimate of GJR-GARCH with skewed t, in the same windows. stablefit finds a posterior,
and also checks it, or forecasts and scores every period for the model and four baselines.
"""

import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.speed.baseline import COMMIT, WORKING_TREE, in_turns, tree_usage
from benchmarks.speed.page import figure, table
from benchmarks.speed.processes import command_usage
from stablefit.config.law_section import LawConfig

PEER_PACKAGES = ("arch",)

# About the law of a stock's daily returns, in per cent.
LAW = LawConfig(alpha=1.5, theta=0.3, skew=-0.1, omega=0.015, rise=0.03, fall=0.09, memory=0.92, delta=0.04)
FIT_FLAGS = ("--volatility=garch", "--tails=tempered")
# Thirty years of trading days.
BACKTEST_ROWS = 7500
ROUNDS = 2
ARCH = """
import sys, arch, numpy
x = numpy.loadtxt(sys.argv[1], skiprows=1)
for window in {windows}:
    arch.arch_model(window, o=1, dist="skewt").fit(disp="off")
"""
# The backtest's default windows.
ROLLING = "(x[end - 1500 : end] for end in range(1500, len(x), 250))"


def _saved_series(folder: str, count: int) -> Path:
    path = Path(folder, f"{count}.csv")
    np.savetxt(path, LAW.simulate(count, seed=1).values, header="x", comments="")
    return path


def _row(folder: str, command: str, count: int, windows: str, rounds: int, *flags: str) -> list[str]:
    path = _saved_series(folder, count)
    peer_seconds = []

    def seconds(tree: Path) -> float:
        if tree == WORKING_TREE:
            peer_seconds.append(command_usage(sys.executable, "-c", ARCH.format(windows=windows), path).seconds)
        return tree_usage(tree, command, path, *flags).seconds

    before, now = map(median, in_turns(seconds, rounds))
    peer = median(peer_seconds)
    times = (figure(value, " s") for value in (now, before, peer))
    return [f"`{command}`, {count:,} rows", *times, figure(before / now), figure(now / peer)]


def tables(quick: bool) -> list[str]:
    rounds = 1 if quick else ROUNDS
    with TemporaryDirectory() as folder:
        # The kernels are compiled once after installing, which is not what is timed here.
        tree_usage(WORKING_TREE, "backtest", _saved_series(folder, 1550), "--jobs=1")
        counts = (300,) if quick else (5000, 50_000)
        rows = [_row(folder, "fit", count, "[x]", rounds, *FIT_FLAGS) for count in counts]
        rows.append(_row(folder, "backtest", 1600 if quick else BACKTEST_ROWS, ROLLING, rounds))
    return [table(["Command", "stablefit", f"At {COMMIT}", "arch", "Speed-up", "Time over arch's"], rows)]
