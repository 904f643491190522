import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import stablefit
from stablefit import InputError
from stablefit.config.experiment import Experiment
from stablefit.config.yaml_file import load_config
from stablefit.store.format import FILES

FIXTURES = Path(__file__).parents[1] / "fixtures" / "format_1"
NAMES = {
    "univariate": ["alpha", "beta", "gamma", "delta"],
    "multivariate": ["alpha", "w1", "w2", "phi1", "phi2", "mu1", "mu2", "scale"],
}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FIXTURES / "univariate", tmp_path / "copy")


@pytest.mark.parametrize("kind", NAMES)
def test_a_folder_of_format_1_opens_whole(tmp_path, contents, kind):
    fit = stablefit.load(FIXTURES / kind)
    with (FIXTURES / kind / "draws.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert list(fit.draws) == NAMES[kind]
    for name, values in {**fit.draws, "weight": fit.weights}.items():
        assert values.tolist() == [float(row[name]) for row in rows]
    assert fit.summary() == json.loads((FIXTURES / kind / "summary.json").read_bytes())
    assert fit.weights @ fit.draws["alpha"] == pytest.approx(fit.summary()["parameters"]["alpha"]["mean"])
    assert "alpha" in repr(fit)
    fit.save(tmp_path)
    assert contents(tmp_path) == contents(FIXTURES / kind)


def test_a_saved_multivariate_posterior_can_be_projected():
    fit = stablefit.load(FIXTURES / "multivariate")
    np.testing.assert_array_equal(fit.project([1, -1]).draws["alpha"], fit.draws["alpha"])


@pytest.mark.parametrize("kind", NAMES)
def test_a_saved_config_keeps_its_identity(kind):
    """Otherwise every saved folder would be refused as another experiment's."""
    experiment = Experiment.of(load_config(FIXTURES / kind / "config.yaml"))
    assert experiment.identity == stablefit.load(FIXTURES / kind).summary()["identity"]


def test_a_newer_format_is_refused_by_name(folder, small, run):
    (folder / "summary.json").write_text('{"format": 4}')
    (folder / "config.yaml").write_text("# Another header\n")
    for attempt in (lambda: stablefit.load(folder), lambda: run(small(folder)), lambda: run(small(folder), force=True)):
        with pytest.raises(InputError, match=r"format 4, .* up to format 3; upgrade"):
            attempt()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("damage", ["missing", "empty", "binary", "first line", "half"])
@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_is_named(folder, name, damage):
    whole = (folder / name).read_bytes()
    (folder / name).unlink()
    first_line, half = whole.partition(b"\n")[0] + b"\n", whole[: len(whole) // 2]
    if damage != "missing":
        (folder / name).write_bytes({"empty": b"", "binary": b"\xff\0", "first line": first_line, "half": half}[damage])
    with pytest.raises(InputError, match=name):
        stablefit.load(folder)


@pytest.mark.parametrize(("version", "told"), [("0.1.0", True), ("0.2.0", False)])
def test_a_fit_that_a_corrected_fault_may_have_spoilt_says_so(folder, version, told):
    summary = json.loads((folder / "summary.json").read_bytes())
    summary["method"], summary["versions"]["stablefit"] = "exact", version
    summary["parameters"]["alpha"]["upper"], summary["parameters"]["beta"]["mean"] = 1.95, -0.8
    (folder / "summary.json").write_text(json.dumps(summary))
    fit = stablefit.load(folder)
    assert ("Fit it again" in repr(fit)) == told
    assert fit.summary() == summary
