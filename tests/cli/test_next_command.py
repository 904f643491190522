import shlex
import sys

import numpy as np
import pytest
from scipy.signal import lfilter

from stablefit.cli.main import main


def test_the_verdict_ends_with_a_command_that_mends_the_misfit(tmp_path, monkeypatch, capsys):
    def run(*words):
        monkeypatch.setattr(sys, "argv", list(words))
        with pytest.raises(SystemExit) as stop:
            main()
        assert stop.value.code == 0
        return capsys.readouterr().out.splitlines()

    monkeypatch.chdir(tmp_path)
    noise = np.random.default_rng(1).standard_normal((300, 2))
    np.savetxt("my noise.txt", lfilter([1], [1, -0.5], noise, axis=0))
    *_, lead, command = run("stablefit", "fit", "my noise.txt", "--column=2", "--method=mcculloch", "--out=fit")
    assert command.strip() == "stablefit fit 'my noise.txt' --column 2 --ar 1 --out fit-2"
    assert "without --method" in lead
    assert "misfit" not in " ".join(run(*shlex.split(command)))
