import numpy as np
import pytest

import stablefit
from stablefit import InputError
from stablefit.config.experiment import Experiment
from stablefit.config.yaml_file import load_config
from stablefit.engine.runs import Request

CHAIN = ("summary=efficient", "sampler.iterations=40")
METHODS = {
    "paper": (),
    "efficient": ("summary=efficient",),
    "exact": ("summary=efficient", "method=exact"),
    "ecf": ("summary=efficient", "method=ecf"),
    "buckle": (*CHAIN, "method=buckle"),
    "lombardi": (*CHAIN, "method=lombardi"),
}


def test_one_worker_and_two_write_identical_files(tmp_path, small, run, contents):
    for workers in (1, 2):
        out = tmp_path / str(workers)
        requests = [small(out / name, *settings) for name, settings in METHODS.items()]
        run(*requests, small(out / "bivariate", config="smoke_bi"), workers=workers)
    for name in (*METHODS, "bivariate"):
        assert contents(tmp_path / "1" / name) == contents(tmp_path / "2" / name), name


def test_replicates_differ_and_do_not_depend_on_their_number(small, run):
    (two,), (three,) = run(small(None)), run(small(None, "replicates=3"))

    def first_stages(results):
        return results.trace.rows[results.trace.stage == 1, 0].tolist()

    assert first_stages(three)[:2] == first_stages(two)
    assert len(set(first_stages(three))) == 3


def prices(path, columns):
    levels = 100 * np.exp(np.cumsum(stablefit.Stable(1.7, gamma=0.01).sample(120, seed=1).reshape(60, 2), axis=0))
    days = np.datetime64("2020-01-01") + np.arange(60)
    rows = [
        f"{day};{first:.4f};{second:.4f}".replace(".", ",") for day, (first, second) in zip(days, levels, strict=True)
    ]
    path.write_text("\n".join([f"Date;{columns}", *rows]), encoding="utf-8")
    return path


@pytest.mark.parametrize("source", ["simulated", "bivariate", "rates", "file", "fit", "fit of two columns"])
def test_a_folders_own_config_repeats_the_run(tmp_path, small, run, contents, source):
    first, again, file = tmp_path / "first", tmp_path / "again", prices(tmp_path / "prices.csv", "Zoë, close;=B")
    if source == "fit":
        stablefit.fit(file, column=2, fix={"beta": 0}, out=first, settings={"sampler.particles": 60})
    elif source == "fit of two columns":
        options = {"family": "elliptical", "method": "ecf", "settings": {"sampler.particles": 60}}
        stablefit.fit(file, column=["=B", "Zoë, close"], out=first, **options)
    elif source in ("rates", "file"):
        data = "{rates: JPY}" if source == "rates" else f"{{file: '{file}', column: =B, returns: simple}}"
        run(small(first, f"data={data}", "model.priors={}"))
    else:
        run(small(first, config="smoke" if source == "simulated" else "smoke_bi"))
    file.unlink()

    experiment = Experiment.of(load_config(first / "config.yaml"))
    assert run(Request(experiment, first)) == [None]
    run(Request(experiment, again))
    # The summary also tells where the data came from, which is now the folder's copy.
    assert {**contents(again), "summary.json": None} == {**contents(first), "summary.json": None}
    assert stablefit.load(again).summary()["parameters"] == stablefit.load(first).summary()["parameters"]
    assert not any(tmp_path.name.encode() in content for content in contents(first).values())


def test_a_fault_in_any_config_is_named_before_anything_is_written(tmp_path, small, run):
    bad = small(tmp_path / "bad", "name=bad", "sampler.proposal={alpa: 1}")
    with pytest.raises(InputError, match=r"^bad: sampler\.proposal\.alpa .* did you mean alpha"):
        run(small(tmp_path / "good"), bad)
    assert not list(tmp_path.iterdir())


def test_two_configs_cannot_share_a_folder(tmp_path, small, run):
    with pytest.raises(InputError, match="would both write to"):
        run(small(tmp_path / "same"), small(tmp_path / "Same", "seed=2"))
