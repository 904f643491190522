import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import stablefit
from stablefit import InputError
from stablefit.api.running import prepared
from stablefit.summaries import plugin as plugin_module
from stablefit.summaries.paper import PaperSummary
from stablefit.summaries.plugin import Plugin, UserFunction

SOURCE = """
import numpy as np

def mcculloch(samples):
    assert samples.dtype == float and np.isfinite(samples).all()
    samples.sort()
    q05, q25, q50, q75, q95 = np.quantile(samples, [0.05, 0.25, 0.5, 0.75, 0.95], axis=1, method="hazen")
    ratios = [(q95 - q05) / (q75 - q25), (q95 + q05 - 2 * q50) / (q95 - q05), q75 - q25, samples.mean(axis=1)]
    samples[:] = 0
    return np.column_stack(ratios)

def medians(samples):
    return np.column_stack([np.median(samples, axis=1), np.median(np.abs(samples), axis=1)])

def spread(samples): return np.median(np.abs(samples), axis=1, keepdims=True)
def raises(samples): return 1 / 0
def flat(samples): return samples.mean(axis=1)
def transposed(samples): return np.quantile(samples, [0.25, 0.75], axis=1)
def nothing(samples): pass
def imaginary(samples): return np.exp(1j * samples[:, :2])
def no_axis(samples): return np.median(samples, axis=1, keepdims=True) / samples.std()
def constant(samples): return np.ones((len(samples), 2))
def undefined(samples): return np.full((len(samples), 2), np.nan)
"""
SMALL = {"particles": 100, "epsilon": [30, 10, 5], "adjust": True}
CONFIG = {"data": {"law": {"alpha": 1.5, "beta": 0.5}, "n": 50}, "sampler": SMALL}
TWO_COLUMNS = {"data": {"law": {"alpha": 1.5, "weights": [0.6, 0.4], "angles": [1, 3]}, "n": 50}, "model": {"k": 2}}


@pytest.fixture
def plugin(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text(SOURCE)
    return path


def run(plugin, name, **options):
    return stablefit.run({**CONFIG, "summary": {"function": name}}, jobs=1, plugin=plugin, **options)


def test_a_function_that_computes_s1_gives_the_posterior_of_s1(plugin):
    ours = stablefit.run({**CONFIG, "summary": "S1"}, jobs=1)
    theirs = run(plugin, "mcculloch")
    for name, figures in ours.summary()["parameters"].items():
        assert theirs.summary()["parameters"][name]["mean"] == pytest.approx(figures["mean"], abs=0.02 * figures["sd"])


def test_one_statistic_is_enough(plugin):
    assert run(plugin, "spread").summary()["method"] == "abc"


def test_s6_takes_the_function_of_each_projection_and_overflows_never_reach_it(plugin):
    rng = np.random.default_rng(1)
    samples = rng.standard_t(3, (4, 2, 50)).astype(np.float32)
    samples[2, 0, 7] = np.inf
    design = rng.normal(size=(2, 50)), rng.normal(size=(3, 2))
    with np.errstate(all="ignore"):
        theirs = PaperSummary.of(UserFunction(Plugin.read(plugin), "mcculloch"), *design)([samples.copy()])
        ours = PaperSummary.of("S1", *design)([samples.copy()])
    assert_allclose(theirs[[0, 1, 3]], ours[[0, 1, 3]], rtol=1e-3, atol=1e-5)
    assert np.isnan(theirs[2, 2:]).all()


def test_several_columns_arrive_on_the_last_axis(plugin):
    samples = np.random.default_rng(1).normal(size=(4, 3, 50))
    found = PaperSummary.of(UserFunction(Plugin.read(plugin), "medians"), samples[0])([samples])
    assert_allclose(found, np.hstack([np.median(samples, axis=2), np.median(np.abs(samples), axis=2)]))


def test_a_function_of_several_columns_fits_masses(plugin):
    found = run(plugin, "medians", settings=TWO_COLUMNS).summary()
    assert (found["method"], found["family"]) == ("abc", "spectral") and found["diagnostics"]["simulations"]


def test_a_config_names_the_function_that_s6_takes(plugin):
    config = {**TWO_COLUMNS, "summary": {"name": "S6", "over": {"function": "medians"}}}
    assert prepared(config, {}, Plugin.read(plugin)).setup.summary.label == "S6 over function medians"


def test_a_worker_needs_no_copy_of_the_file(plugin):
    sent = pickle.dumps(UserFunction(Plugin.read(plugin), "spread"))
    plugin.unlink()
    plugin_module._imported.cache_clear()
    assert pickle.loads(sent)(np.array([[1, -2, 3]])).tolist() == [[2]]


def test_the_source_is_in_the_identity_and_a_folder_alone_runs_no_code(plugin, tmp_path):
    first = run(plugin, "spread")
    first.save(tmp_path / "fit")
    saved = tmp_path / "fit" / "config.yaml"
    assert "np.median" not in saved.read_text() and stablefit.load(saved.parent).summary() == first.summary()
    with pytest.raises(InputError, match=r"function spread needs the file .* --plugin"):
        stablefit.run(saved)
    assert prepared(saved, {}, Plugin.read(plugin)).identity == first.summary()["identity"]
    plugin.write_text(SOURCE.replace("np.abs(samples)", "samples**2"))
    assert prepared(saved, {}, Plugin.read(plugin)).identity != first.summary()["identity"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("raises", "function raises raised ZeroDivisionError at line 16 of mine.py: division by zero"),
        ("flat", "function flat returned shape (1,) for samples of shape (1, 50); it must return (1, s)"),
        ("transposed", "function transposed returned shape (2, 1)"),
        ("nothing", "function nothing must return an array of real numbers"),
        ("imaginary", "function imaginary must return an array of real numbers, but returned complex"),
        ("no_axis", "function no_axis gave one sample two different answers"),
        ("constant", "function constant has statistics that are the same for all data sets"),
        ("undefined", "function undefined of the data is not finite"),
        ("median", "mine.py has no function median; did you mean medians?"),
        ("np.median", "summary.function must be the bare name of a function"),
    ],
)
def test_a_faulty_function_is_named(plugin, name, message):
    with pytest.raises(InputError, match=re.escape(message)):
        run(plugin, name)


@pytest.mark.parametrize(
    ("source", "message"),
    [(b"def f(:", "it raised SyntaxError"), (b"import absent_module", "line 1 of mine.py"), (b"\xff", "not Python")],
)
def test_a_file_that_cannot_be_imported_is_refused(plugin, source, message):
    plugin.write_bytes(source)
    with pytest.raises(InputError, match=message):
        run(plugin, "f")
