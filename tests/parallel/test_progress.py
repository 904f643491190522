import io
import re
import sys
from math import nan

import pytest

from stablefit.cli import monitor as monitor_module
from stablefit.cli.monitor import BarDisplay, LogDisplay, stderr_monitor
from stablefit.parallel import progress as progress_module
from stablefit.parallel.progress import Progress


class Clock:
    now = 0.0

    def monotonic(self):
        return self.now


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    for module in (progress_module, monitor_module):
        monkeypatch.setattr(module, "time", clock)
    return clock


def play(progress, clock, jobs, workers, seconds, reporting):
    """Runs equal jobs in rounds, and yields the true time left every second."""
    rounds = [range(first, min(first + workers, jobs)) for first in range(0, jobs, workers)]
    end = clock.now + len(rounds) * seconds
    for running in rounds:
        for job in running:
            progress.start(job)
        for second in range(1, seconds + 1):
            clock.now += 1
            for job in running:
                progress.report(job, second / seconds if reporting else nan)
            if second < seconds:
                yield end - clock.now
        for job in running:
            progress.finish(job)


@pytest.mark.parametrize(("jobs", "workers"), [(1, 1), (10, 2), (3, 2), (40, 8)])
@pytest.mark.parametrize("reporting", [True, False])
def test_the_time_left_is_known_as_soon_as_it_can_be(clock, jobs, workers, reporting):
    progress = Progress(jobs + 100, "fits")
    for _ in range(100):
        progress.restore()
    for left in play(progress, clock, jobs, workers, 20, reporting):
        forecast = progress.status().seconds_left
        if reporting or progress.computed:
            assert forecast == pytest.approx(left)
        else:
            assert forecast is None
    assert progress.status().share == 1


def test_a_slow_job_of_unknown_share_is_never_shown_as_done(clock):
    progress = Progress(2, "fits")
    list(play(progress, clock, 1, 1, 10, reporting=False))
    progress.start("slow")
    clock.now += 1000
    assert progress.status().share < 1 and progress.status().seconds_left > 0


@pytest.mark.parametrize(("seconds", "fewest", "most"), [(0, 0, 0), (8, 3, 5), (3600, 4, 10)])
def test_a_log_gets_a_few_lines_however_long_the_work(clock, capsys, seconds, fewest, most):
    display = LogDisplay()
    display.follow(progress := Progress(10, "replicates"))
    display.tick()
    for _ in play(progress, clock, 10, 2, seconds, reporting=False):
        display.tick()
    output, log = capsys.readouterr()
    assert not output and "\r" not in log
    assert fewest <= len(log.splitlines()) <= most
    assert not seconds or " of 10 replicates, about " in log.splitlines()[-1]


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def screen(self):
        """The lines that remain after the codes that erase a line or move up. Bars and colours are left out."""
        lines, row = [""], 0
        for piece in re.findall(r"\x1b\[[?\d;]*[A-Za-z]|.|\n", self.getvalue()):
            if piece == "\n":
                row += 1
                lines.append("")
            elif piece == "\x1b[1A":
                row -= 1
            elif piece == "\x1b[2K":
                lines[row] = ""
            elif piece.isprintable():
                lines[row] += piece
        return [line.strip("━╸╺ ") for line in lines if line]


def use_terminal(monkeypatch):
    terminal = Terminal()
    monkeypatch.setenv("TERM", "xterm")
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, terminal)
    return terminal


def test_a_terminal_gets_one_bar_below_the_results_and_keeps_none(monkeypatch, clock, until):
    terminal = use_terminal(monkeypatch)
    with stderr_monitor() as display:
        display.tick()
        assert not terminal.getvalue()
        display.follow(progress := Progress(1, "replicates"))
        progress.start("only")
        clock.now = 60
        progress.report("only", 0.25)
        bar = "25%, about 3 min 0 s left"
        until(lambda: terminal.screen() == [bar])
        assert "━" in terminal.getvalue()
        until(lambda: re.findall(r"\x1b\[\?25([hl])", terminal.getvalue())[-1] == "h")  # The cursor is shown.
        display.note("a [bold]note")
        display.tick()
        with display.paused():
            print("a result")
        display.tick()
        until(lambda: terminal.screen() == ["a [bold]note", "a result", bar])
    assert terminal.screen() == ["a [bold]note", "a result"]


def test_a_terminal_stays_clear_while_piped_results_may_reach_it(monkeypatch, clock):
    terminal = use_terminal(monkeypatch)
    monkeypatch.setattr(sys, "stdout", io.StringIO())
    display = BarDisplay()
    clock.now = 10
    display.tick()
    with display.paused():
        print("a result")
    display.tick()
    assert terminal.screen() == []
    clock.now = 12
    display.tick()
    assert terminal.screen()[0].endswith("preparing, 12 s so far")
