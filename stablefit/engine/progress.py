"""How a run tells its caller what is happening. Local workers report through small files that the caller polls."""

import json
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_INTERVAL = 0.25


class Monitor:
    """Ignores everything; the command line overrides it."""

    def note(self, text: str) -> None:
        """A line for the log."""

    def stage(self, name: str, replicate: int, stage: int, epsilon: float, ess: float) -> None:
        """A replicate's latest stage. ε and the ESS are NaN where the method has none."""

    def finished(self, name: str, replicate: int, done: int, total: int) -> None:
        """A replicate has ended, the `done`th of its experiment."""


def progress_path(checkpoints: Path, replicate: int) -> Path:
    return checkpoints / f"progress-{replicate}"


class Reporter:
    def __init__(self, path: Path) -> None:
        self.path, self.due = path, 0.0

    def __call__(self, stage: int, epsilon: float, ess: float) -> None:
        if (now := time.monotonic()) >= self.due:
            self.due = now + _INTERVAL
            # Progress is a courtesy, and never a reason to fail.
            with suppress(OSError):
                draft = self.path.with_name(f".{self.path.name}")
                draft.write_text(json.dumps([stage, epsilon, ess]))
                draft.replace(self.path)


@contextmanager
def relayed(monitor: Monitor, checkpoints: dict[Path, str]) -> Iterator[None]:
    """Passes reports on to the monitor, from each checkpoint folder under its experiment's name."""
    stop = threading.Event()

    def poll() -> None:
        while not stop.wait(_INTERVAL):
            for folder, name in checkpoints.items():
                with suppress(OSError, ValueError):
                    for path in folder.glob("progress-*"):
                        report = json.loads(path.read_text())
                        path.unlink()
                        monitor.stage(name, int(path.name.removeprefix("progress-")), *report)

    thread = threading.Thread(target=poll, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
