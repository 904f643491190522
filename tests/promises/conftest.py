import sys

import pytest

from stablefit.cli.main import main


@pytest.fixture
def command(monkeypatch, capfd, tmp_path):
    monkeypatch.chdir(tmp_path)

    def output(line):
        monkeypatch.setattr(sys, "argv", ["stablefit", *line.split()])
        with pytest.raises(SystemExit) as ending:
            main()
        printed = capfd.readouterr()
        assert not ending.value.code, printed.err
        return printed.out

    return output
