"""Measurements in processes of their own, so that none inherits another's imports, caches or memory."""

import json
import multiprocessing
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any, TypeVar

import psutil

T = TypeVar("T")

COMMAND = Path(sys.executable).with_name("stablefit")
SPAWN = multiprocessing.get_context("spawn")
# Peaks are high-water marks, so rare looks are enough, and they take no time from the workers.
_SECONDS_BETWEEN_LOOKS = 0.5


def peak_megabytes(process: int | str = "self") -> float:
    """Resident memory. getrusage would start from the peak of the parent."""
    found = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{process}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else 0.0


def isolated(function: Callable[..., T], *arguments: Any, limit: int = 0) -> T:
    """Raises TimeoutError after `limit` seconds, if that is not zero."""
    with ProcessPoolExecutor(1, SPAWN, _limit_time, (limit,)) as pool:
        return pool.submit(function, *arguments).result()


def _limit_time(seconds: int) -> None:
    def stop(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGALRM, stop)
    signal.alarm(seconds)


def timed(call: Callable[[], T]) -> tuple[float, T]:
    """CPU seconds, and the result."""
    start = time.process_time()
    result = call()
    return time.process_time() - start, result


def command_seconds(*arguments: str, repeats: int) -> float:
    """The median wall time of a stablefit command, after one run that warms the disk's cache."""

    def once() -> float:
        start = time.perf_counter()
        subprocess.run([COMMAND, *arguments], check=True, capture_output=True)
        return time.perf_counter() - start

    once()
    return median(once() for _ in range(repeats))


@dataclass(frozen=True)
class Run:
    seconds: float
    simulations: int
    parent_megabytes: float
    child_megabytes: tuple[float, ...]

    @property
    def microseconds(self) -> float:
        return 1e6 * self.seconds / self.simulations


@cache
def run_config(name: str, jobs: int, *settings: str, turn: int = 0) -> Run:
    """The whole of `stablefit run`, by the wall clock. Each `turn` is measured once."""
    peaks: dict[int, float] = {}
    with TemporaryDirectory() as out, TemporaryFile("w+") as log:
        arguments = [COMMAND, "run", name, f"--out={out}", f"--jobs={jobs}", *(f"--set={text}" for text in settings)]
        start = time.perf_counter()
        with psutil.Popen(arguments, stdout=log, stderr=log) as command:
            while command.poll() is None:
                with suppress(psutil.Error, OSError):
                    for process in [command, *command.children()]:
                        peaks[process.pid] = peak_megabytes(process.pid) or peaks.get(process.pid, 0)
                with suppress(psutil.TimeoutExpired):
                    command.wait(_SECONDS_BETWEEN_LOOKS)
        seconds = time.perf_counter() - start
        if command.returncode:
            log.seek(0)
            raise RuntimeError(f"stablefit run {name} failed:\n{log.read()[-2000:]}")
        summary = json.loads(Path(out, name, "summary.json").read_text(encoding="utf-8"))
    return Run(seconds, summary["diagnostics"]["simulations"], peaks.pop(command.pid), tuple(peaks.values()))
