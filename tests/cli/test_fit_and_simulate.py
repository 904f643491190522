import json
import sys

import numpy as np
import pytest
from scipy import stats

import stablefit
from stablefit.cli.main import main


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs the command in a fresh folder, and gives its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["stablefit", *line.split()])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def prices(tmp_path):
    returns = stablefit.Stable(1.6, -0.7, 0.01).sample(300, seed=1)
    days = np.datetime64("2020-01-01") + np.arange(301)
    rows = [f"{day},{price}" for day, price in zip(days, 100 * np.exp(np.cumsum([0, *returns])), strict=True)]
    (tmp_path / "prices.csv").write_text("\n".join(["Date,=1+1", *rows[::-1]]))
    return returns


def test_fit_reads_prices_and_writes_what_it_prints(command, prices, tmp_path):
    status, out, err = command("fit prices.csv --out saved --json --prior alpha=1.1:2 --fix delta=0 --seed 3")
    summary = json.loads(out)
    assert status == 0 and "log returns" in err
    assert summary == json.loads((tmp_path / "saved/summary.json").read_text()) == stablefit.load("saved").summary()
    direct = stablefit.fit(prices, prior={"alpha": (1.1, 2)}, fix={"delta": 0}, seed=3).summary()["parameters"]
    assert summary["parameters"]["beta"] == pytest.approx(direct["beta"], abs=0.02)
    assert (tmp_path / "saved/data.csv").read_text().startswith("'=1+1\n")


def test_fit_names_the_method_the_parameterization_and_the_verdict(command, prices):
    out = command("fit prices.csv --prior beta=normal:0:0.5")[1]
    assert all(words in out for words in ("Method: exact", "S0", "Converged", "97.5%", "Gaussian"))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit nothing.csv", "no file"),
        ("fit prices.csv --prior alpha=1.5", "alpha=1.1:2"),
        ("fit prices.csv --fix alpha=3", "alpha must be above 0 and at most 2"),
        ("fit prices.csv --masses 0", "--masses must be"),
        ("fit prices.csv --returns logg", "--returns must be"),
        ("simulate -n 5 --alpha 2.1", "alpha"),
        ("simulate -n 5", "--alpha"),
        ("simulate -n 5 --law smoke --beta 1", "whole law"),
    ],
)
def test_a_mistake_gets_its_cause_and_status_2(command, prices, line, words):
    status, out, err = command(line)
    assert (status, out) == (2, "") and words in err


def test_simulate_prints_the_law(command):
    draws = np.array(
        command("simulate --alpha 0.5 --beta 1 --gamma 2 --parameterization S1 -n 3000 --seed 1")[1].split(), float
    )
    assert stats.kstest(draws, stats.levy(0, 2).cdf).pvalue > 0.001 > stats.kstest(draws, stats.levy(0, 3).cdf).pvalue


def test_simulate_reads_a_multivariate_law(command, tmp_path):
    (tmp_path / "law.yaml").write_text("alpha: 1.5\nweights: [0.6, 0.4]\nangles: [pi/4, pi]\nlocation: [1, 2]")
    printed = np.loadtxt(command("simulate --law law.yaml -n 50 --seed 1")[1].splitlines(), delimiter=",")
    assert (printed == stablefit.MultivariateStable(1.5, [0.6, 0.4], [np.pi / 4, np.pi], [1, 2]).sample(50, 1)).all()
