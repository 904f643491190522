"""Folders that version 0.2 wrote: a series, a panel, one fit for each column, a backtest and a study."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import stablefit
from stablefit.config.experiment import Experiment
from stablefit.config.yaml_file import load_config

FIXTURES = Path(__file__).parents[1] / "fixtures" / "format_2"
FITS = ["series", "panel", "each/a"]


def column(path, name, kind=float):
    with path.open(newline="") as stream:
        return [kind(row[name]) for row in csv.DictReader(stream)]


@pytest.mark.parametrize("kind", FITS)
def test_a_fit_opens_whole(tmp_path, contents, kind):
    fit = stablefit.load(FIXTURES / kind)
    for name, values in {**fit.draws, "weight": fit.weights}.items():
        assert values.tolist() == column(FIXTURES / kind / "draws.csv", name)
    assert fit.summary() == json.loads((FIXTURES / kind / "summary.json").read_bytes())
    assert "alpha" in repr(fit)
    assert fit.risk(level=0.95)["levels"][0]["value_at_risk"]["median"] > 0
    fit.save(tmp_path)
    assert contents(tmp_path) == contents(FIXTURES / kind)


@pytest.mark.parametrize("kind", FITS)
def test_a_saved_config_keeps_its_identity(kind):
    experiment = Experiment.of(load_config(FIXTURES / kind / "config.yaml"))
    assert experiment.identity == stablefit.load(FIXTURES / kind).summary()["identity"]


def test_a_backtest_is_read_and_not_run_again(tmp_path):
    folder = shutil.copytree(FIXTURES / "backtest", tmp_path / "backtest")
    model = {"tails": "stable", "volatility": "none"}
    result = stablefit.backtest(
        FIXTURES / "returns.csv", column="a", window=100, refit=30, level=0.95, out=folder, **model
    )
    assert result.forecasts["var_95"].tolist() == column(folder / "forecasts.csv", "var_95")
    assert result.scores["forecaster"].tolist() == column(folder / "scores.csv", "forecaster", str)
    assert all((folder / file.name).read_bytes() == file.read_bytes() for file in (FIXTURES / "backtest").iterdir())


def test_a_study_is_read_and_not_run_again(tmp_path):
    folder = shutil.copytree(FIXTURES / "study", tmp_path / "study")
    study = stablefit.run(folder / "config.yaml", tmp_path)
    assert study.table["rmse"].tolist() == column(FIXTURES / "study" / "study.csv", "rmse")
    assert (folder / "study.json").read_bytes() == (FIXTURES / "study" / "study.json").read_bytes()
    assert "least error" in repr(study) and len(stablefit.compare(folder).table)
