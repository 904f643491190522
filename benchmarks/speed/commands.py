"""Whole commands by the wall clock, and what a second core gives."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.speed.page import TARGET_COLUMNS, at_least, at_most, plainly, table
from benchmarks.speed.processes import SPAWN, command_seconds, run_config
from benchmarks.speed.workloads import SHORT_RUN, sample
from stablefit.arrays import BLOCK_ELEMENTS


def _loops_per_second(seconds: float) -> float:
    """Single-precision arithmetic and sorting, on a block that stays in the cache."""
    source = np.random.default_rng(0).random((BLOCK_ELEMENTS // 200, 200), np.float32) + 1
    block, loops, start = np.empty_like(source), 0, time.perf_counter()
    while (elapsed := time.perf_counter() - start) < seconds:
        np.exp(np.log(source, out=block), out=block).sort()
        loops += 1
    return loops / elapsed


def _ceiling(seconds: float) -> float:
    """The work of two copies of a bare loop over that of one. It is under 2 where the cores share hardware."""
    with SPAWN.Pool(2) as pool:

        def rate(copies: int) -> float:
            return sum(pool.map(_loops_per_second, [seconds] * copies, chunksize=1))

        rate(2)
        return float(np.median([rate(2) / rate(1) for _ in range(3)]))


def tables(quick: bool) -> list[str]:
    repeats = 1 if quick else 5
    with TemporaryDirectory() as folder:
        path = Path(folder, "returns.csv")
        np.savetxt(path, sample(1000), header="x", comments="")
        fitting = command_seconds("fit", str(path), repeats=repeats)
    # A shared machine's speed drifts, so the two take turns.
    settings, turns = (SHORT_RUN, 1) if quick else ((), 3)
    pairs = [[run_config("uni_s1", jobs, *settings, turn=turn) for jobs in (1, 2)] for turn in range(turns)]
    one, two = (sorted(runs, key=lambda run: run.seconds)[turns // 2] for runs in zip(*pairs, strict=True))
    rows = [
        at_most("`stablefit --help`", command_seconds("--help", repeats=repeats), 0.3, " s"),
        at_most("`stablefit fit` on 1,000 rows", fitting, 3, " s"),
        plainly("`stablefit run uni_s1 --jobs 1`", one.seconds, " s"),
        at_most("`stablefit run uni_s1 --jobs 2`", two.seconds, 60, " s"),
        at_least("Two workers against one", one.seconds / two.seconds, 1.7, "×"),
        plainly("The ceiling: two copies of a bare NumPy loop against one", _ceiling(0.1 if quick else 1), "×"),
        at_most("Peak memory of a worker", max(two.child_megabytes), 300, " MB"),
        plainly("Peak memory of their parent", two.parent_megabytes, " MB"),
    ]
    return [table(["Command", *TARGET_COLUMNS], rows)]
