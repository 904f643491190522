import io
import os
import re
import signal
import subprocess
import sys

import pytest

from stablefit.cli.main import main
from stablefit.cli.monitor import LiveMonitor, stderr_monitor

SMALL = ("smoke", "--jobs=1", "--set=sampler.particles=60", "--set=sampler.final_epsilon=4")


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *args: None)

    def outcome(*arguments):
        monkeypatch.setattr(sys, "argv", ["stablefit", "run", *arguments])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return outcome


def test_results_go_to_stdout_and_the_same_command_prints_them_again(command, tmp_path):
    status, first, log = command(*SMALL)
    assert status == 0 and re.search(r"^alpha +1\.7 ", first, re.MULTILINE)
    assert "replicate 2: finished, 2 of 2\n" in log and "\x1b" not in log
    assert (tmp_path / "results" / "smoke" / "trace.png").exists()

    status, again, log = command(*SMALL)
    assert (status, again) == (0, first.replace("written to", "already in")) and "replicate" not in log

    status, output, log = command(*SMALL, "--set=seed=2")
    assert (status, output) == (2, "") and "--force" in log


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["smok"], "did you mean smoke?"),
        (["smoke", "bad.yaml"], "bad.yaml: sampler.particels is not a known key; did you mean particles?"),
        (["smoke", "--set", "name=../up"], "smoke.yaml: name names a folder"),
        (["smoke", "--set", "seed"], "--set needs KEY=VALUE"),
        (["smoke", "smoke"], "two configs would both write to"),
        (["smoke", "--scheduler", ""], "--scheduler needs a host and a port"),
        (["."], "cannot read the config"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(command, tmp_path, arguments, message):
    (tmp_path / "bad.yaml").write_text("data: {rates: JPY}\nsampler: {particels: 5}")
    status, output, log = command(*arguments)
    assert (status, output) == (2, "")
    assert log.splitlines()[-1].startswith("error: ") and message in log
    assert [path.name for path in tmp_path.iterdir()] == ["bad.yaml"]


def test_a_closed_pipe_gives_no_traceback_and_loses_no_result(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    arguments = [sys.executable, "-m", "stablefit", "run", *SMALL, f"--out={tmp_path}"]
    ended = subprocess.run(arguments, stdout=writer, stderr=subprocess.PIPE, encoding="utf-8", timeout=120)
    os.close(writer)
    assert ended.returncode == 1 and ended.stderr.endswith("finished, 2 of 2\n")
    assert (tmp_path / "smoke" / "summary.json").exists()


def test_a_log_gets_plain_lines_at_intervals(capsys, monkeypatch):
    monkeypatch.setattr("stablefit.cli.monitor._SECONDS_BETWEEN_LINES", 1000)
    with stderr_monitor() as monitor:
        monitor.stage("a", 1, 3, 0.5, 200.0)
        monitor.stage("a", 1, 4, 0.4, 190.0)
        monitor.stage("a", 2, 7, float("nan"), float("nan"))
    assert capsys.readouterr() == ("", "a replicate 1: stage 3, ε 0.5, ESS 200\na replicate 2: stage 7\n")


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def screen(self):
        lines, row = [""], 0
        for piece in re.findall(r"\x1b\[[?\d;]*\w|\n|[^\x1b\r\n]+", self.getvalue()):
            if piece == "\n":
                row += 1
                lines.append("")
            elif piece == "\x1b[1A":
                row -= 1
            elif piece == "\x1b[2K":
                lines[row] = ""
            elif not piece.startswith("\x1b"):
                lines[row] += piece
        return [line.rstrip() for line in lines if line.strip()]


def test_a_terminal_stays_clear_while_piped_results_may_reach_it(monkeypatch):
    terminal = Terminal()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("stablefit.cli.monitor._SECONDS_FOR_A_PIPE", 1000)
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(sys, "stdout", pipe := io.StringIO())
    with stderr_monitor() as monitor:
        monitor.note("a note")
        monitor.stage("a", 1, 1, 0.5, 200.0)
        assert len(terminal.screen()) == 2
        with monitor.paused():
            print("a result")
        monitor.stage("a", 1, 2, 0.5, 200.0)
        assert terminal.screen() == ["a note"] and pipe.getvalue() == "a result\n"


def test_a_terminal_shows_a_live_line_for_each_replicate_below_the_results(monkeypatch):
    terminal = Terminal()
    monkeypatch.setenv("TERM", "xterm")
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, terminal)
    with stderr_monitor() as monitor:
        assert isinstance(monitor, LiveMonitor)
        for replicate, stage in ((1, 1), (2, 1), (1, 2)):
            monitor.stage("a", replicate, stage, 0.5, 200.0)
        with monitor.paused():
            print("a result")
        first, second = "a replicate 1: stage 2, ε 0.5, ESS 200", "a replicate 2: stage 1, ε 0.5, ESS 200"
        assert terminal.screen() == ["a result", first, second]
        monitor.finished("a", 1, 1, 2)
        monitor.stage("a", 1, 3, 0.5, 200.0)
        assert terminal.screen() == ["a result", "a replicate 1: finished, 1 of 2", second]
    assert terminal.screen() == ["a result", "a replicate 1: finished, 1 of 2"]
