"""Progress on stderr: a live table on a terminal, and plain lines in a log."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from math import isnan
from typing import Any

from stablefit.cli.output import print_note
from stablefit.engine.progress import Monitor

_SECONDS_BETWEEN_LINES = 2.0
# Time for a program such as tee to pass results on to the terminal, where a redraw would garble them.
_SECONDS_FOR_A_PIPE = 1.0


def _stage_line(name: str, replicate: int, stage: int, epsilon: float, ess: float) -> str:
    figures = ("" if isnan(epsilon) else f", ε {epsilon:.3g}") + ("" if isnan(ess) else f", ESS {ess:.0f}")
    return f"{name} replicate {replicate}: stage {stage}{figures}"


class LogMonitor(Monitor):
    def __init__(self) -> None:
        self.due: dict[tuple[str, int], float] = {}
        self.lock = threading.RLock()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Progress keeps out of the way of the results that are printed meanwhile."""
        with self.lock:
            yield

    def note(self, text: str) -> None:
        with self.lock:
            print_note(text)

    def stage(self, name: str, replicate: int, stage: int, epsilon: float, ess: float) -> None:
        with self.lock:
            if (now := time.monotonic()) >= self.due.get((name, replicate), 0):
                self.due[name, replicate] = now + _SECONDS_BETWEEN_LINES
                self.note(_stage_line(name, replicate, stage, epsilon, ess))

    def finished(self, name: str, replicate: int, done: int, total: int) -> None:
        with self.lock:
            # A last report may still be on its way.
            self.due[name, replicate] = float("inf")
            if total > 1:
                self.note(f"{name} replicate {replicate}: finished, {done} of {total}")


class LiveMonitor(LogMonitor):
    def __init__(self, live: Any) -> None:
        super().__init__()
        self.live = live
        self.lines: dict[tuple[str, int], str] = {}
        self.blank_until = 0.0

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self.lock:
            self.live.update("", refresh=True)
            yield
            if not sys.stdout.isatty():
                self.blank_until = time.monotonic() + _SECONDS_FOR_A_PIPE
            self._draw()

    def note(self, text: str) -> None:
        with self.lock:
            self.live.update("", refresh=True)
            super().note(text)
            self._draw()

    def stage(self, name: str, replicate: int, stage: int, epsilon: float, ess: float) -> None:
        with self.lock:
            if (name, replicate) not in self.due:
                self.lines[name, replicate] = _stage_line(name, replicate, stage, epsilon, ess)
                self._draw()

    def finished(self, name: str, replicate: int, done: int, total: int) -> None:
        with self.lock:
            self.lines.pop((name, replicate), None)
            self._draw()
            super().finished(name, replicate, done, total)

    def _draw(self) -> None:
        if time.monotonic() >= self.blank_until:
            self.live.update("\n".join(self.lines.values()), refresh=True)


@contextmanager
def stderr_monitor() -> Iterator[LogMonitor]:
    if not sys.stderr.isatty() or os.environ.get("TERM") in ("dumb", "unknown"):
        yield LogMonitor()
        return
    from rich.console import Console
    from rich.live import Live

    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    with Live(
        "", console=console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
    ) as live:
        # A run that is killed could not bring the cursor back.
        console.show_cursor()
        yield LiveMonitor(live)
