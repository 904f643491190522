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
_SECONDS_BETWEEN_LOOKS = 0.2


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


@dataclass(frozen=True)
class Usage:
    seconds: float
    """By the wall clock."""
    megabytes: float
    """The peak of the largest process."""


def command_usage(*command: str | Path) -> Usage:
    """Of a whole command, with its start-up and its workers."""
    megabytes = 0.0
    start = time.perf_counter()
    with TemporaryFile("w+") as log, psutil.Popen(command, stdout=log, stderr=log) as parent:
        while parent.poll() is None:
            with suppress(psutil.Error, OSError):
                peaks = [peak_megabytes(process.pid) for process in [parent, *parent.children()]]
                megabytes = max(megabytes, *peaks)
            with suppress(psutil.TimeoutExpired):
                parent.wait(_SECONDS_BETWEEN_LOOKS)
        seconds = time.perf_counter() - start
        if parent.returncode:
            log.seek(0)
            raise RuntimeError(f"{command} failed:\n{log.read()[-2000:]}")
    return Usage(seconds, megabytes)


def stablefit_usage(*arguments: str | Path) -> Usage:
    return command_usage(COMMAND, *arguments)


def median_seconds(*arguments: str | Path, repeats: int) -> float:
    """Of a short stablefit command, after one run that warms the disk's cache."""

    def once() -> float:
        start = time.perf_counter()
        subprocess.run([COMMAND, *arguments], check=True, capture_output=True)
        return time.perf_counter() - start

    once()
    return median(once() for _ in range(repeats))


def diagnostics(folder: Path) -> dict[str, Any]:
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))["diagnostics"]


@cache
def run_config(name: str, jobs: int, *settings: str) -> tuple[Usage, int]:
    """The whole of `stablefit run`, and its number of simulations."""
    with TemporaryDirectory() as out:
        usage = stablefit_usage("run", name, f"--out={out}", f"--jobs={jobs}", *(f"--set={text}" for text in settings))
        return usage, diagnostics(Path(out, name))["simulations"]
