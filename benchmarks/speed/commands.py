"""Whole commands by the wall clock, and what a second core gives."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.speed.page import figure, table
from benchmarks.speed.processes import median_seconds, run_config
from benchmarks.speed.workloads import SHORT_RUN, sample


def tables(quick: bool) -> list[str]:
    repeats = 1 if quick else 5
    with TemporaryDirectory() as folder:
        path = Path(folder, "returns.csv")
        np.savetxt(path, sample(1000), header="x", comments="")
        rows = [
            ["`--help`", figure(median_seconds("--help", repeats=repeats), " s"), ""],
            ["`fit`, 1,000 rows", figure(median_seconds("fit", path, repeats=repeats), " s"), ""],
        ]
    for jobs in (1, 2):
        usage, _ = run_config("uni_s1", jobs, *(SHORT_RUN if quick else ("replicates=4",)))
        rows.append(
            [
                f"`run uni_s1 --set replicates=4 --jobs {jobs}`",
                figure(usage.seconds, " s"),
                figure(usage.megabytes, " MB"),
            ]
        )
    return [table(["Command", "Time", "Memory"], rows)]
