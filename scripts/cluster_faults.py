"""Puts each fault to a real Dask cluster on this machine, and prints what the run then does, and how soon.

python scripts/cluster_faults.py [--other-python PATH] [--old-dask DIR] [FAULT...]

PATH is another version of Python that has Dask. DIR comes from
`pip install --no-deps --target DIR dask==2024.5.0 distributed==2024.5.0`.
A fault that needs either is skipped without it.
"""

import argparse
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from distributed import Client

from stablefit.parallel.dispatch import run_jobs
from stablefit.parallel.jobs import Job
from stablefit.parallel.progress import Monitor

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
SMALL_RUN = ("smoke", "--set=sampler.particles=60", "--set=sampler.final_epsilon=4", "--set=data.n=50")
# A run that is to meet a fault in mid-course, and one that must not end before it.
SHORT = 30
LONG = 10_000
HUNG_SECONDS = 180
# Three columns of a million rows.
SHARED_VALUES = 3_000_000


@dataclass(frozen=True)
class Installation:
    python: str = sys.executable
    first_on_path: str | None = None


OURS = Installation()


def until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + HUNG_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError
        time.sleep(0.05)


class Cluster:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.processes: list[psutil.Popen] = []
        self.address = ""

    def start_scheduler(self, installation: Installation = OURS) -> psutil.Popen:
        card = self.folder / "scheduler.json"
        scheduler = self._spawn("scheduler", installation, "--port=0", f"--scheduler-file={card}")
        until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        self.address = json.loads(card.read_text())["address"]
        return scheduler

    def start_worker(self, installation: Installation = OURS, nanny: bool = False) -> psutil.Popen:
        joined = self._joined()
        options = ("--nanny" if nanny else "--no-nanny", "--nthreads=1", f"--local-directory={self.folder}")
        worker = self._spawn("worker", installation, self.address, *options)
        until(lambda: self._joined() > joined)
        return worker

    def start_run(self, replicates: int) -> psutil.Popen:
        command = [sys.executable, "-m", "stablefit", "run", *SMALL_RUN, f"--set=replicates={replicates}"]
        command += [f"--out={self.folder}", f"--scheduler={self.address}"]
        run = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, encoding="utf-8")
        self.processes.append(run)
        return run

    def running(self, replicates: int) -> psutil.Popen:
        run = self.start_run(replicates)
        until(lambda: any(self.folder.glob("smoke/.checkpoints/*/*.npz")))
        return run

    def stop(self) -> None:
        for process in self.processes:
            with suppress(psutil.NoSuchProcess):
                for member in [process, *process.children(recursive=True)]:
                    member.kill()
            process.wait()

    def _joined(self) -> int:
        return (self.folder / "scheduler.log").read_text().count("Starting worker compute stream")

    def _spawn(self, role: str, installation: Installation, *arguments: str) -> psutil.Popen:
        paths = [installation.first_on_path, str(Path(__file__).resolve().parents[1])]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
        command = [installation.python, "-m", f"distributed.cli.dask_{role}", *arguments, *LOOPBACK]
        with (self.folder / f"{role}.log").open("a") as log:
            self.processes.append(psutil.Popen(command, env=environment, stdout=log, stderr=log))
        return self.processes[-1]


def unfit_scheduler(cluster: Cluster, installation: Installation) -> psutil.Popen:
    cluster.start_scheduler(installation)
    return cluster.start_run(SHORT)


def unfit_worker(cluster: Cluster, installation: Installation) -> psutil.Popen:
    cluster.start_scheduler()
    cluster.start_worker(installation)
    return cluster.start_run(SHORT)


def late_unfit_worker(cluster: Cluster, installation: Installation) -> psutil.Popen:
    cluster.start_scheduler()
    run = cluster.start_run(SHORT)
    next(line for line in run.stderr if "waiting" in line)
    cluster.start_worker(installation)
    return run


def restart(cluster: Cluster) -> psutil.Popen:
    cluster.start_scheduler()
    cluster.start_worker(nanny=True)
    with Client(cluster.address) as client:
        run = cluster.running(SHORT)
        client.restart()
    return run


def frozen_worker(cluster: Cluster, in_mid_run: bool) -> psutil.Popen:
    cluster.start_scheduler()
    victim = cluster.start_worker()
    run = cluster.running(SHORT) if in_mid_run else None
    victim.send_signal(signal.SIGSTOP)
    cluster.start_worker()
    return run or cluster.start_run(SHORT)


def lost_scheduler(cluster: Cluster, number: signal.Signals) -> psutil.Popen:
    scheduler = cluster.start_scheduler()
    cluster.start_worker()
    run = cluster.running(LONG)
    scheduler.send_signal(number)
    return run


def watch(fault: Callable[[Cluster], psutil.Popen], cluster: Cluster) -> None:
    """Times count from the fault, or from the start of the command if the fault was there before."""
    run = fault(cluster)
    began = time.monotonic()
    alarm = threading.Timer(HUNG_SECONDS, run.kill)
    alarm.start()
    for line in run.stderr:
        print(f"  {time.monotonic() - began:5.1f} s  {line.rstrip()}", flush=True)
    print(f"  {time.monotonic() - began:5.1f} s  exit status {run.wait()}", flush=True)
    alarm.cancel()


def scheduler_memory(cluster: Cluster, count: int) -> None:
    scheduler = cluster.start_scheduler()
    cluster.start_worker()
    values = np.random.default_rng(1).normal(size=SHARED_VALUES)
    jobs = [Job(key, lambda shared, context: {"sum": shared.sum()}, values) for key in range(count)]
    list(run_jobs(jobs, count, Monitor(), scheduler=cluster.address))
    peak = next(line for line in Path(f"/proc/{scheduler.pid}/status").read_text().splitlines() if "VmHWM" in line)
    print(f"  the scheduler's peak memory: {int(peak.split()[1]) / 1000:.0f} MB", flush=True)


def trials(other_python: str | None, old_dask: str | None) -> dict[str, Callable[[Cluster], None]]:
    faults = {
        "restart": restart,
        "frozen-worker": partial(frozen_worker, in_mid_run=False),
        "freezing-worker": partial(frozen_worker, in_mid_run=True),
        "dead-scheduler": partial(lost_scheduler, number=signal.SIGKILL),
        "frozen-scheduler": partial(lost_scheduler, number=signal.SIGSTOP),
    }
    unfit = {}
    if other_python:
        unfit["other-python"] = Installation(python=other_python)
    if old_dask:
        unfit["old-dask"] = Installation(first_on_path=old_dask)
    for name, installation in unfit.items():
        faults[f"{name}-scheduler"] = partial(unfit_scheduler, installation=installation)
        faults[f"{name}-worker"] = partial(unfit_worker, installation=installation)
        faults[f"{name}-late-worker"] = partial(late_unfit_worker, installation=installation)
    memory = {f"memory-{count}": partial(scheduler_memory, count=count) for count in (4, 40)}
    return {name: partial(watch, fault) for name, fault in faults.items()} | memory


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("faults", nargs="*")
    parser.add_argument("--other-python")
    parser.add_argument("--old-dask")
    options = parser.parse_args()
    # So that the cluster is stopped then too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    known = trials(options.other_python, options.old_dask)
    for name in options.faults or known:
        print(name, flush=True)
        with tempfile.TemporaryDirectory() as folder:
            cluster = Cluster(Path(folder))
            try:
                known[name](cluster)
            finally:
                cluster.stop()


if __name__ == "__main__":
    main()
