"""What the engine adds to many short jobs with checkpoints, and whether its memory grows.

python benchmarks/engine_overhead.py [--jobs 1000] [--workers 1]
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from stablefit.parallel.dispatch import run_jobs
from stablefit.parallel.jobs import Job, JobContext
from stablefit.parallel.progress import Monitor

# About the time and the record of an exact fit to 200 values.
JOB_SECONDS = 0.03
RECORD_SHAPE = (2000, 4)


def busy(shared: None, context: JobContext) -> dict[str, np.ndarray]:
    end = time.thread_time() + JOB_SECONDS
    while time.thread_time() < end:
        context.report(float("nan"))
    return {"rows": np.ones(RECORD_SHAPE)}


def cpu_seconds() -> float:
    """Of this process, and of its workers once they have ended."""
    times = os.times()
    return times.user + times.system + times.children_user + times.children_system


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    megabytes = []
    with tempfile.TemporaryDirectory() as folder:
        jobs = (Job(key, busy, checkpoint=Path(folder, f"{key}.npz")) for key in range(options.jobs))
        cpu_before = cpu_seconds()
        began = time.monotonic()
        for key, _ in run_jobs(jobs, options.jobs, Monitor(), workers=options.workers):
            if key in (options.jobs // 10, options.jobs - 1):
                megabytes.append(psutil.Process().memory_info().rss / 1e6)
        wall = time.monotonic() - began
        cpu = cpu_seconds() - cpu_before
    work = options.jobs * JOB_SECONDS
    print(f"against the jobs alone: CPU time {cpu / work:.2f}, wall time {wall * options.workers / work:.2f}")
    print(f"memory after a tenth of the jobs: {megabytes[0]:.0f} MB; at the end: {megabytes[1]:.0f} MB")


if __name__ == "__main__":
    main()
