"""Progress on stderr: one bar on a terminal, and a few lines in a log. Short work shows neither."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from stablefit.cli.output import console_on, is_terminal, print_note, terminal_columns
from stablefit.parallel.progress import Monitor, Progress, Status

if TYPE_CHECKING:
    import rich.progress

_SECONDS_BETWEEN_TICKS = 0.25
# Work that finishes sooner than this shows no progress.
_SECONDS_BEFORE_THE_BAR = 1.5
_SECONDS_BEFORE_THE_LOG = 5.0
# A log gets a line as each quarter of the work is done, if the lines are at least this many seconds apart.
_LOGGED_PARTS = 4
_SECONDS_BETWEEN_LINES = 10.0
# It also gets a line when the elapsed time has grown by this factor since the last one: seven lines in a day.
_AGE_RATIO = 5
# After results are printed to a pipe, the bar waits this long. A program such as tee may still be copying them to the
# terminal, and a redraw would garble them.
_SECONDS_FOR_A_PIPE = 1.0
_BAR_WIDTH = 24
# Leave room for the ^C that a terminal echoes. If the line wrapped, the bar could not be erased.
_SPARE_COLUMNS = 3
_MINUTE = 60


def duration(seconds: float) -> str:
    """
    >>> [duration(seconds) for seconds in (0.2, 59.7, 200, 7500)]
    ['1 s', '1 min 0 s', '3 min 20 s', '2 h 5 min']
    """
    minutes, whole_seconds = divmod(max(round(seconds), 1), _MINUTE)
    hours, minutes = divmod(minutes, _MINUTE)
    if hours:
        return f"{hours} h {minutes} min"
    return f"{minutes} min {whole_seconds} s" if minutes else f"{whole_seconds} s"


def describe(status: Status | None, elapsed: float) -> str:
    """
    >>> describe(Status("replicates", total=10, finished=4, share=0.45, seconds_left=22), elapsed=18)
    '45%, 4 of 10 replicates, about 22 s left'
    """
    so_far = f"{duration(elapsed)} so far"
    if status is None:
        return f"preparing, {so_far}"
    if status.finished == status.total:
        return f"finishing, {so_far}"
    counts = [f"{status.finished:,} of {status.total:,} {status.unit}"] if status.total > 1 else []
    if status.seconds_left is None:
        return ", ".join(["working", *counts, so_far])
    return ", ".join([f"{int(100 * status.share)}%", *counts, f"about {duration(status.seconds_left)} left"])


class Display(Monitor):
    """The base of both progress displays. A thread calls `tick`, so they advance even while no job reports."""

    def __init__(self) -> None:
        self._began = time.monotonic()
        self._progress: Progress | None = None
        self._lock = threading.RLock()

    def follow(self, progress: Progress) -> None:
        self._progress = progress

    def note(self, text: str) -> None:
        with self._lock:
            self.clear()
            print_note(text)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Hide the progress display while results are printed."""
        with self._lock:
            self.clear()
            yield

    def tick(self) -> None:
        with self._lock:
            status = self._progress.status() if self._progress else None
            self._show(status, time.monotonic() - self._began)

    def clear(self) -> None:
        """Erase the display, if it can be erased."""

    def _show(self, status: Status | None, elapsed: float) -> None:
        raise NotImplementedError


class LogDisplay(Display):
    def __init__(self) -> None:
        super().__init__()
        self._last_line_at = 0.0
        self._last_part = -1

    def _show(self, status: Status | None, elapsed: float) -> None:
        part = _part_reached(status)
        has_news = part > self._last_part and elapsed >= self._last_line_at + _SECONDS_BETWEEN_LINES
        is_overdue = elapsed >= max(_AGE_RATIO * self._last_line_at, _SECONDS_BEFORE_THE_LOG)
        if has_news or is_overdue:
            print_note(describe(status, elapsed))
            self._last_line_at = elapsed
            self._last_part = part


def _part_reached(status: Status | None) -> int:
    """The number of quarters done, or -1 until the time left is known. Completion is not logged: the results follow."""
    if status is None or status.seconds_left is None:
        return -1
    return min(int(_LOGGED_PARTS * status.share), _LOGGED_PARTS - 1)


class BarDisplay(Display):
    """One bar, drawn by rich, which is erased before anything else is printed and at the end."""

    def __init__(self) -> None:
        super().__init__()
        self._bar: rich.progress.Progress | None = None
        self._blank_until = _SECONDS_BEFORE_THE_BAR

    @contextmanager
    def paused(self) -> Iterator[None]:
        with super().paused():
            yield
            sys.stdout.flush()
            if not sys.stdout.isatty():
                elapsed = time.monotonic() - self._began
                self._blank_until = max(self._blank_until, elapsed + _SECONDS_FOR_A_PIPE)

    def clear(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None

    def _show(self, status: Status | None, elapsed: float) -> None:
        if elapsed < self._blank_until:
            return
        bar = self._bar = self._bar or _new_bar()
        if columns := terminal_columns(sys.stderr):
            bar.console.width = max(columns - _SPARE_COLUMNS, 1)
        bar.update(bar.task_ids[0], completed=status.share if status else 0, description=describe(status, elapsed))
        if bar.live.is_started:
            bar.refresh()
        else:
            bar.start()
            # Rich hides the cursor, and a kill would leave it hidden.
            bar.console.show_cursor()


def _new_bar() -> "rich.progress.Progress":
    """Create the bar. Rich is imported here, so that short runs do not pay for the import."""
    import rich.progress

    bar = rich.progress.Progress(
        rich.progress.BarColumn(_BAR_WIDTH),
        rich.progress.TextColumn("{task.description}", markup=False),
        console=console_on(sys.stderr),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    bar.add_task("", total=1)
    return bar


@contextmanager
def stderr_monitor() -> Iterator[Display]:
    display = BarDisplay() if is_terminal(sys.stderr) else LogDisplay()
    stop = threading.Event()

    def keep_ticking() -> None:
        # A failure to show progress must never fail the run.
        with suppress(OSError):
            while not stop.wait(_SECONDS_BETWEEN_TICKS):
                display.tick()

    ticker = threading.Thread(target=keep_ticking, daemon=True)
    ticker.start()
    try:
        yield display
    finally:
        stop.set()
        ticker.join()
        display.clear()
