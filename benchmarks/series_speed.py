"""Seconds for a posterior with volatility and tempered tails, beside arch's maximum likelihood for GJR with skewed t.

    python benchmarks/series_speed.py [ROWS]...

Each is a whole process, with its start-up. Stablefit's includes the check and the evidence against stable tails.
"""

import os
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from stablefit.config.law_section import LawConfig

# About the law of a stock's daily returns, in per cent.
LAW = LawConfig(alpha=1.5, theta=0.3, skew=-0.1, omega=0.015, rise=0.03, fall=0.09, memory=0.92, delta=0.04)
ARCH = (
    "import sys, numpy, arch; "
    "arch.arch_model(numpy.loadtxt(sys.argv[1], skiprows=1), o=1, dist='skewt').fit(disp='off')"
)


def seconds(*arguments: str) -> tuple[float, float]:
    """By the wall clock, and of CPU."""
    before = os.times()
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return time.perf_counter() - start, cpu


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        path = str(Path(folder, "returns.csv"))
        for rows in map(int, sys.argv[1:] or [1500, 5000, 50_000]):
            np.savetxt(path, LAW.simulate(rows, seed=1).values, header="x", comments="")
            wall, cpu = seconds("-m", "stablefit", "fit", path, "--volatility", "garch", "--tails", "tempered")
            line = f"{rows:>7,} rows: {wall:5.1f} s, {cpu:5.1f} s of CPU"
            if find_spec("arch"):
                line += f"; {cpu / seconds('-c', ARCH, path)[1]:.1f} times arch's CPU"
            print(line, flush=True)
