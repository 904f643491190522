"""Whole commands with volatility and tempered tails, beside arch's maximum likelihood for GJR with skewed t."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.speed.page import figure, table
from benchmarks.speed.processes import command_usage, stablefit_usage
from stablefit.config.law_section import LawConfig

PEER_PACKAGES = ("arch",)

# About the law of a stock's daily returns, in per cent.
LAW = LawConfig(alpha=1.5, theta=0.3, skew=-0.1, omega=0.015, rise=0.03, fall=0.09, memory=0.92, delta=0.04)
# Thirty years of trading days.
BACKTEST_ROWS = 7500
ARCH = """
import sys, arch, numpy
x = numpy.loadtxt(sys.argv[1], skiprows=1)
for window in {windows}:
    arch.arch_model(window, o=1, dist="skewt").fit(disp="off")
"""
# The backtest's default windows.
ROLLING = "(x[end - 1500 : end] for end in range(1500, len(x), 250))"


def _row(command: str, count: int, windows: str, *flags: str) -> list[str]:
    with TemporaryDirectory() as folder:
        path = Path(folder, "returns.csv")
        np.savetxt(path, LAW.simulate(count, seed=1).values, header="x", comments="")
        ours = stablefit_usage(command, path, *flags)
        theirs = command_usage(sys.executable, "-c", ARCH.format(windows=windows), path)
    return [f"`{command}`, {count:,} rows", figure(ours.seconds, " s"), figure(theirs.seconds, " s")]


def tables(quick: bool) -> list[str]:
    counts = (300,) if quick else (5000, 50_000)
    rows = [_row("fit", count, "[x]", "--volatility=garch", "--tails=tempered") for count in counts]
    rows.append(_row("backtest", 1600 if quick else BACKTEST_ROWS, ROLLING))
    return [table(["Command", "stablefit", "arch"], rows)]
