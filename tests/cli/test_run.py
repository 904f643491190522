import os
import re
import signal
import subprocess
import sys

import pytest

from stablefit.cli.main import main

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
    assert "200 observations" in log and "\x1b" not in log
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
    assert ended.returncode == 1 and not re.search("Error|error|Exception", ended.stderr)
    assert (tmp_path / "smoke" / "summary.json").exists()
