"""A user's model and method, from the config to the results folder."""

import re
import types

import numpy as np
import pytest

import stablefit
from stablefit.api.running import prepared
from stablefit.engine.planning import make_plan
from stablefit.methods.base import Task
from stablefit.summaries.plugin_objects import as_plugin


def counting(simulator, counts):
    def counted(parameters, n, rng):
        counts.append(len(parameters["rate"]))
        return simulator(parameters, n, rng)

    return counted


@pytest.mark.parametrize("method", ["abc", "rejection", "synthetic", {"function": "importance"}], ids=str)
def test_the_budget_is_what_is_simulated_but_for_the_trials_and_the_check(waits, toys, method):
    counts = []
    changes = {"method": method, "summary.learn": True, "sampler.max_simulations": 2000}
    fit = waits(changes, toys | {"waits": counting(toys["waits"], counts)})
    assert fit.summary()["diagnostics"]["simulations"] == 2000
    assert 2000 + 200 <= sum(counts) <= 2000 + 250


def test_a_folder_with_missing_cells_opens_without_the_plugin(waits, toys, tmp_path):
    rows = [f"{0.1 * day},{'' if day % 3 else -9999 if day == 6 else day}" for day in range(1, 9)]
    (tmp_path / "waits.csv").write_text("\n".join(["time,value", *rows[:4], ",", *rows[4:]]))
    gaps = []

    def means(samples):
        gaps.extend(np.unique(np.isnan(samples).reshape(len(samples), -1), axis=0).tolist())
        return toys["means"](samples)

    def renamed(parameters, n, rng):
        return toys["waits"]({"rate": parameters["epsilon"], "mean": parameters["β_0"]}, n, rng)

    plugin = {"renamed": renamed, "means": means}
    model = {"simulator": "renamed", "priors": {"epsilon": [0.1, 8], "β_0": [-3, 3]}}
    fit = waits({"data": str(tmp_path / "waits.csv"), "model": model, "replicates": 2}, plugin, out=tmp_path)
    values = fit._results.observations.values
    assert values.shape == (9, 2) and np.nanmin(values) == -9999 and np.isnan(values).sum() == 8
    assert all(pattern == np.isnan(values).ravel().tolist() for pattern in gaps)

    loaded = stablefit.load(tmp_path / "fit")
    assert loaded.summary() == fit.summary() and loaded.summary()["format"] == 3
    np.testing.assert_array_equal(loaded._results.observations.values, values)
    np.testing.assert_array_equal(loaded._results.trace.epsilon, fit._results.trace.epsilon)
    assert "Simulator renamed() for time, value" in repr(loaded)
    assert "β" in stablefit.compare(tmp_path / "fit").render("markdown")
    page = loaded.report(tmp_path).read_text(encoding="utf-8")
    assert "The check found a misfit" in page and "statistic 2 is" in page

    saved = tmp_path / "fit" / "config.yaml"
    with pytest.raises(stablefit.InputError, match="a config alone never runs code"):
        stablefit.run(saved)
    np.testing.assert_array_equal(stablefit.run(saved, plugin=plugin, jobs=1).draws["β_0"], fit.draws["β_0"])


def test_what_needs_a_law_is_refused(waits):
    fit = waits({"method": "exact", "summary": None, "sampler.particles": 200})
    assert "was not checked" in fit.summary()["check"]["verdict"][0]
    uses = [fit.risk, lambda: fit.sample(5), lambda: fit.project([1, 1]), lambda: fit.scales]
    for use in [*uses, lambda: fit.updated(np.ones((30, 2)))]:
        with pytest.raises(stablefit.InputError, match="simulator waits"):
            use()


def test_fit_does_not_ignore_a_simulator_that_it_cannot_run():
    settings = {"model.simulator": "waits", "model.priors": {"rate": [0, 1]}}
    with pytest.raises(stablefit.InputError, match="simulator waits needs the file that defines it"):
        stablefit.fit(stablefit.Stable(1.5).sample(50, seed=1), settings=settings)


@pytest.mark.slow
def test_a_study_scores_a_simulator_against_its_likelihood(waits):
    study = waits({"sweep": {"method": ["rejection", "abc"]}, "sampler.max_simulations": 2000})
    rejection, abc = study._scores.cells
    assert abc.with_exact == 1 and abc.c2st.value < rejection.c2st.value


class Interrupting:
    """A checkpoint that ends the run at its last offer."""

    def __init__(self, offers):
        self.offers = offers
        self.saved = None

    def load(self):
        return self.saved

    def offer(self, state):
        self.saved = state()
        self.offers -= 1
        if not self.offers:
            raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("method", "offers"), [("abc", 2), ("abc", 4), ("rejection", 2), ("synthetic", 1), ("synthetic", 3)]
)
def test_a_resumed_replicate_equals_an_unbroken_one_and_repeats_no_simulation(toys, method, offers):
    counts = []
    config = {
        "data": {"law": {"rate": 2, "mean": 1}, "n": 20},
        "model": {"simulator": "waits", "priors": {"rate": [0.1, 8], "mean": [-3, 3]}},
        "summary": {"function": "means", "learn": True},
        "method": method,
        "sampler": {"max_simulations": 1600},
    }
    plugin = as_plugin(toys | {"waits": counting(toys["waits"], counts)})
    estimator = make_plan(prepared(config, {}, plugin), print).estimator
    unbroken = estimator.run(Task(1, 1))
    counts.clear()
    task = Task(1, 1, checkpoint=Interrupting(offers))
    with pytest.raises(KeyboardInterrupt):
        estimator.run(task)
    np.testing.assert_equal(estimator.run(task), unbroken)
    assert sum(counts) == 1600


@pytest.mark.slow
def test_workers_and_the_form_of_the_plugin_change_nothing(waits, toys):
    module = types.ModuleType("not_importable")
    vars(module).update(toys)
    alone = waits({"replicates": 2})
    for plugin in (toys, module):
        np.testing.assert_equal(waits({"replicates": 2}, plugin, jobs=2).draws, alone.draws)


def test_a_dictionary_s_identity_follows_the_values_that_its_functions_use():
    def plugin(lags):
        return as_plugin({"differences": lambda samples: [np.diff(samples, lag) for lag in lags]})

    assert plugin([1, 2]).sha256 == plugin([1, 2]).sha256 != plugin([1, 3]).sha256


def normal(parameters, n, rng):
    return parameters["mu"][:, None] + rng.standard_normal((len(parameters["mu"]), n))


SOUND = {
    "draw": normal,
    "density": lambda parameters, data: -0.5 * np.square(data - parameters["mu"][:, None]).sum(axis=1),
    "describe": lambda samples: samples.mean(axis=1, keepdims=True),
    "infer": lambda task: task.sample_prior(50),
}


def run_with(functions, method="abc"):
    config = {
        "data": {"law": {"mu": 0}, "n": 10},
        "model": {"simulator": "draw", "likelihood": "density", "priors": {"mu": [-2, 2]}},
        "summary": {"function": "describe"},
        "method": {"function": "infer"} if "infer" in functions else method,
        "sampler": {"max_simulations": 400},
    }
    return stablefit.run(config, plugin=SOUND | functions, jobs=1)


@pytest.mark.parametrize(
    ("name", "function", "message"),
    [
        ("draw", lambda p, n, rng: normal(p, n, rng).T, "simulator draw returned shape (10, 1)"),
        ("draw", lambda p, n, rng: rng.standard_normal((1, n)), "simulator draw returned shape (1, 10) for 7 set(s)"),
        ("draw", lambda p, n, rng: None, "simulator draw must return an array of real numbers, but returned None"),
        ("draw", lambda p, n, rng: np.nan * normal(p, n, rng), "simulator draw returned NaN"),
        ("draw", lambda p, n, rng: p["nu"], "simulator draw raised KeyError at line"),
        ("draw", lambda p, n, rng: normal(p, n, np.random.default_rng()), "draw gave two different samples"),
        ("draw", lambda p, n, rng: normal(p, n, np.random.default_rng(0)), "draw drew nothing from its argument rng"),
        ("density", lambda p, data: np.zeros(len(data)), "likelihood density returned shape (10,)"),
        ("density", lambda p, data: np.log(p["mu"]), "likelihood density returned NaN at mu = -"),
        ("density", lambda p, data: p["mu"] - p["mu"].mean(), "likelihood density gave the same parameters two"),
        ("describe", lambda x: x - x.mean(), "summary function describe gave one sample two different answers"),
        ("describe", lambda x: np.log(x), "summary function describe of the data is not finite"),
        ("infer", lambda task: [1, 2], "method infer must return a dictionary"),
        ("infer", lambda task: {"mo": [1]}, "method infer returned 'mo', which is not a parameter"),
        ("infer", lambda task: {"mu": [np.nan]}, "method infer returned NaN or infinite values of mu"),
        ("infer", lambda task: {"mu": [5]}, "method infer returned only draws outside the priors"),
        ("infer", lambda task: {"mu": [0, 1], "weight": [-1, 2]}, "method infer returned a weight that is negative"),
        ("infer", lambda task: [task.simulate(task.sample_prior(150)) for _ in "123"], "infer went over its budget"),
    ],
)
def test_a_faulty_function_is_named_with_the_cause(name, function, message):
    with pytest.raises(stablefit.InputError, match=re.escape(message)):
        run_with({name: function})


@pytest.mark.parametrize(
    ("name", "function", "message"),
    [
        ("draw", lambda p, n, rng: normal(p, n, rng) + 0 * np.sqrt(p["mu"] + 1)[:, None], "draw returned NaN in"),
        ("infer", lambda task: {"mu": np.random.default_rng().random(50)}, "infer did not start the same way twice"),
    ],
)
def test_a_doubtful_function_is_named_in_a_warning(name, function, message):
    assert any(message in warning for warning in run_with({name: function}).summary()["warnings"])
    assert not any(message in warning for warning in run_with({name: SOUND[name]}).summary()["warnings"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model.priors.mean": ["-inf", 0]}, "model.priors.mean must be a proper prior"),
        ({"model.priors.weight": [0, 1]}, "model.priors.weight would share its name"),
        ({"model.tails": "tempered"}, "model.tails is for the built-in models"),
        ({"data.law": {"rate": 1}}, "data.law needs a value of mean"),
        ({"data.law.man": 1}, "data.law.man is not in model.priors; did you mean mean?"),
        ({"summary": None}, "simulator waits needs a summary"),
        ({"model.likelihood": None, "method": "exact"}, "method exact needs a likelihood"),
        ({"method": "mle"}, "method mle cannot fit the model of the simulator waits"),
        ({"model.simulator": None, "model.likelihood": None}, "name its function in model.simulator"),
        ({"model.simulator": "wait"}, "has no function wait; did you mean waits?"),
        ({"method": "synthetic", "sampler.max_simulations": 200}, "needs sampler.max_simulations of at least"),
    ],
)
def test_a_faulty_config_is_refused(waits, changes, message):
    with pytest.raises(stablefit.InputError, match=re.escape(message)):
        waits(changes)
