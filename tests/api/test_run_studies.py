import csv
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import stablefit
from stablefit import InputError
from stablefit.api.running import prepared
from stablefit.parallel.progress import Monitor
from stablefit.studies import jobs as study_jobs
from stablefit.studies import run as studies
from stablefit.studies.run import run_study

LAW = {"alpha": 1.5, "beta": 0.7, "gamma": 2, "delta": 1}
DATA = {"law": LAW, "n": 60}
QUICK = {"data": {**DATA, "sets": 4}, "sweep": {"method": ["mcculloch", "exact"]}, "against_exact": False}
COLUMNS = (
    "parameter,sets,converged,mean,bias,rmse,coverage_90,posterior_sd,sd_over_exact,shift_from_exact,simulations,c2st"
)


def written(config, path, monitor=None):
    """The folder's files, without the pictures, which take most of a small study's time."""
    run_study(prepared(config, {}, None), path, monitor or Monitor(), workers=1)
    return {file.name: file.read_bytes() for file in path.iterdir()}


def figures(fits, key):
    return np.array([[one[key] for one in fit.summary()["parameters"].values()] for fit in fits])


def test_a_cell_has_the_numbers_of_its_configs_run_alone():
    sampled = {"summary": "S1", "replicates": 2, "sampler": {"particles": 100, "epsilon": [30, 10, 3]}}
    priors = {"model": {"priors": {"gamma": [1, 4], "delta": [-3, 3]}}, "seed": 5}
    sweep = {"sampler.draws": [1, 2]}
    study = stablefit.run({**sampled, **priors, "data": {**DATA, "sets": 3}, "sweep": sweep}, jobs=1)
    cell = study.table[study.table["sampler.draws"] == 1]

    sets = [{**priors, "seed": 5 + later, "data": {**DATA, "seed": 1 + later}} for later in range(3)]
    alone = [stablefit.run({**sampled, **config}, jobs=1) for config in sets]
    exact = [stablefit.run({**config, "method": "exact"}, jobs=1) for config in sets]
    errors = figures(alone, "mean") - list(LAW.values())
    shifts = (figures(alone, "mean") - figures(exact, "mean")) / figures(exact, "sd")
    below = [[fit.weights[fit.draws[name] < truth].sum() for name, truth in LAW.items()] for fit in alone]
    expected = {
        "mean": figures(alone, "mean").mean(axis=0),
        "bias": errors.mean(axis=0),
        "rmse": np.sqrt(np.mean(errors**2, axis=0)),
        "coverage_90": np.mean(np.abs(np.array(below) - 0.5) <= 0.45, axis=0),
        "posterior_sd": figures(alone, "sd").mean(axis=0),
        "sd_over_exact": np.prod(figures(alone, "sd") / figures(exact, "sd"), axis=0) ** (1 / 3),
        "shift_from_exact": np.sqrt(np.mean(shifts**2, axis=0)),
        "simulations": np.mean([fit.summary()["diagnostics"]["simulations"] for fit in alone]),
    }
    for column, values in expected.items():
        assert cell[column].to_numpy() == pytest.approx(values, rel=1e-12), column


@pytest.mark.slow
def test_the_exact_posterior_is_calibrated_and_one_made_too_narrow_is_not(monkeypatch):
    posteriors = {}
    pooled = study_jobs.pooled_posterior

    def remembered(experiment, plan, records):
        posteriors[experiment.config.seed] = plan, pooled(experiment, plan, records)
        return posteriors[experiment.config.seed][1]

    def narrowed(experiment, plan, records):
        _, posterior = posteriors[experiment.config.seed]
        mean = posterior.marginals.mean
        return replace(posterior, draws=replace(posterior.draws, rows=mean + 0.6 * (posterior.draws.rows - mean)))

    settings = {"data.sets": 50, "data.n": 50, "method": "exact", "sampler.particles": 500}
    monkeypatch.setattr(study_jobs, "pooled_posterior", remembered)
    assert "Calibration passes" in repr(stablefit.run("calibration", jobs=1, settings=settings))

    monkeypatch.setattr(study_jobs, "pooled_posterior", narrowed)
    monkeypatch.setattr(study_jobs, "sampled", lambda experiment, _: (posteriors[experiment.config.seed][0], []))
    too_narrow = stablefit.run("calibration", jobs=1, settings=settings)
    assert "Calibration FAILS" in repr(too_narrow)
    assert len(too_narrow.plot_ranks().axes) == 4


def test_the_folder_is_small_and_its_config_repeats_it(tmp_path):
    study = stablefit.run({**QUICK, "name": "quick"}, tmp_path, jobs=1)
    folder = tmp_path / "quick"
    assert {file.name for file in folder.iterdir()} == {"config.yaml", "study.csv", "study.json", "study.png"}
    assert (folder / "study.csv").read_text().splitlines()[0] == f"method,{COLUMNS}"
    pd.testing.assert_frame_equal(pd.read_csv(folder / "study.csv"), study.table)
    assert study.table.sd_over_exact.isna().all()
    assert stablefit.run(folder / "config.yaml", tmp_path).summary() == study.summary()
    with pytest.raises(InputError, match="different config"):
        stablefit.run(folder / "config.yaml", tmp_path, settings={"data.sets": 5})
    with pytest.raises(InputError, match="holds a study"):
        stablefit.run({"name": "quick", "data": DATA}, tmp_path, force=True)


def test_the_files_are_the_same_in_any_order_of_finishing_and_after_an_interruption(tmp_path, monkeypatch, log):
    config = {**QUICK, "keep_draws": True}
    unbroken = written(config, tmp_path / "unbroken")
    run_jobs = studies.run_jobs

    def interrupted(*arguments, **options):
        records = run_jobs(*arguments, **options)
        yield from (next(records) for _ in range(3))
        raise KeyboardInterrupt

    def backwards(*arguments, **options):
        yield from reversed(list(run_jobs(*arguments, **options)))

    monkeypatch.setattr(studies, "run_jobs", interrupted)
    with pytest.raises(KeyboardInterrupt):
        written(config, tmp_path / "broken")
    monkeypatch.setattr(studies, "run_jobs", backwards)
    assert written(config, tmp_path / "broken", log) == unbroken and log.computed == 5


def test_draws_are_kept_on_request(tmp_path):
    written({"data": {**DATA, "sets": 2}, "keep_draws": True}, tmp_path)
    draws = pd.read_csv(tmp_path / "draws.csv").query("set == 2")
    fit = pd.read_csv(tmp_path / "fits.csv").query("set == 2 and parameter == 'beta'").iloc[0]
    assert (fit.truth, fit["mean"]) == pytest.approx((0.7, draws.weight @ draws.beta))


def test_a_cell_that_fails_is_counted_and_named_and_the_rest_go_on(tmp_path):
    config = {**QUICK, "sweep": {"method": ["abc", "mcculloch"]}, "sampler": {"proposal": "paper"}}
    study = stablefit.run(config, jobs=1)
    assert "4 of 4 fits failed where method = abc (data set 1, 2, 3, 4)" in repr(study)
    assert "sampler.proposal must be adaptive" in repr(study)
    assert study.table.sets.tolist() == [0, 4, 4, 4, 4]
    with pytest.raises(InputError, match=r"every fit of the study failed, .* must be adaptive"):
        stablefit.run(config, tmp_path, jobs=1, settings={"method": "abc"})
    assert not list(tmp_path.iterdir())


def test_the_ranking_parts_a_wrong_prior_from_a_right_one_and_does_not_part_equals():
    sweep = {"model.priors.gamma": [[5, 6], [1.5, 2.5]]}
    study = stablefit.run({**QUICK, "method": "exact", "sweep": sweep}, jobs=1)
    assert "The least error is that of [[1.5, 2.5]], and it is clearly ahead" in repr(study)
    twins = stablefit.run({**QUICK, "method": "mcculloch", "sweep": {"seed": [1, 2]}}, jobs=1)
    assert "cannot tell it from [2]" in repr(twins)


def test_swept_values_stay_text_and_real_data_have_no_truth(tmp_path):
    names = ["=1+1", "<b>$x^$\\input{y}"]
    values = stablefit.Stable(1.5).sample(120, seed=1).reshape(-1, 2)
    pd.DataFrame(values, columns=names).to_csv(tmp_path / "data.csv", index=False)
    config = {"data": tmp_path / "data.csv", "method": "mcculloch", "sweep": {"data.columns": names}}
    study = stablefit.run(config, tmp_path, jobs=1)
    rows = list(csv.DictReader((tmp_path / "fit" / "study.csv").read_text().splitlines()))
    assert {row["data.columns"] for row in rows} == {f"'{name}" for name in names}
    assert all(row["bias"] == row["coverage_90"] == "" and row["shift_from_exact"] for row in rows)
    assert "<b>" not in study._repr_html_() + stablefit.compare(study)._repr_html_()
    assert "\\input" not in stablefit.compare(tmp_path / "fit").render("latex")


def test_a_damaged_study_is_refused(tmp_path):
    written(QUICK, tmp_path)
    saved = json.loads((tmp_path / "study.json").read_text())
    for change, message in (({"cells": None}, "is damaged"), ({"format": 99}, "upgrade")):
        (tmp_path / "study.json").write_text(json.dumps(saved | change))
        with pytest.raises(InputError, match=message):
            stablefit.compare(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"config": 3}, "a config is a path"),
        ({"config": "smoke", "jobs": 0}, "jobs"),
        ({"config": "smoke", "plugin": "absent.py"}, "cannot read the plugin absent.py"),
        ({"config": {**QUICK, "keep_draws": True}}, "keep_draws writes the draws into the study's folder"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=re.escape(message)):
        stablefit.run(**arguments)
