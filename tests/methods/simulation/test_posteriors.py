"""The methods against closed forms and published values."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import stablefit
from stablefit.arrays import weighted_quantile

EXAMPLES = Path(__file__).parents[3] / "examples" / "simulators"
LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def exact_laws(fit, shape_from_prior=1):
    times, values = fit._results.observations.values.T
    return {
        "rate": stats.gamma(len(times) + shape_from_prior, scale=1 / times.sum()),
        "mean": stats.norm(values.mean(), len(values) ** -0.5),
    }


def worst_gap(fit, laws):
    """The largest gap between a quantile of the fit and the exact one, in exact sd."""
    quantiles = {name: weighted_quantile(fit.draws[name], fit.weights, LEVELS) for name in laws}
    return max(np.abs(quantiles[name] - law.ppf(LEVELS)).max() / law.std() for name, law in laws.items())


@pytest.mark.parametrize(
    ("method", "changes", "tolerance"),
    [
        ("exact", {}, 0.2),
        ("abc", {"sampler.max_simulations": 6000}, 0.35),
        ("abc", {"summary": {"function": "means_and_noise", "learn": True}, "sampler.max_simulations": 10_000}, 0.35),
        ("abc", {"sampler": {"epsilon": [20, 8, 3, 1.5, 0.8, 0.5], "particles": 1000}}, 0.45),
        ("synthetic", {"sampler.max_simulations": 60_000}, 0.35),
        ("rejection", {"sampler.max_simulations": 60_000, "sampler.particles": 400, "sampler.adjust": True}, 0.35),
        ({"function": "importance"}, {"sampler.max_simulations": 100_000}, 0.45),
    ],
    ids=["exact", "abc", "learned", "scheduled", "synthetic", "rejection", "function"],
)
@pytest.mark.slow
def test_a_method_finds_a_skewed_posterior(waits, method, changes, tolerance):
    fit = waits({"method": method, **changes})
    laws = exact_laws(fit)
    assert fit.summary()["diagnostics"]["converged"]
    assert not fit.summary()["check"]["flagged"]
    assert worst_gap(fit, laws) < tolerance
    too_wide = {"mean": stats.norm(laws["mean"].mean(), 1.8 * laws["mean"].std())}
    assert worst_gap(fit, too_wide) > tolerance


def test_normal_and_log_uniform_priors_count(waits):
    fit = waits(
        {"method": "exact", "model.priors": {"rate": {"log_uniform": [0.01, 50]}, "mean": {"normal": [0, 0.2]}}}
    )
    laws = exact_laws(fit, shape_from_prior=0)
    precision = 20 + 0.2**-2
    laws["mean"] = stats.norm(20 * laws["mean"].mean() / precision, precision**-0.5)
    assert worst_gap(fit, laws) < 0.2
    assert worst_gap(fit, {"rate": exact_laws(fit, shape_from_prior=2)["rate"]}) > 0.2


@pytest.mark.parametrize("method", ["abc", "exact"])
def test_both_roots_of_a_square_are_found_and_named(waits, method):
    model = {"simulator": "squared", "likelihood": "squared_likelihood", "priors": {"root": [-2, 3]}}
    changes = {"data": {"law": {"root": 1.5}, "n": 50}, "model": model, "sampler.max_simulations": 6000}
    fit = waits({**changes, "method": method, "summary": {"function": "mean_and_noise", "learn": True}})
    root = fit.draws["root"]
    square = stats.norm(fit._results.observations.values.mean(), 50**-0.5)
    assert fit.weights @ (root > 0) == pytest.approx(0.5, abs=0.1)
    # Over seeds, the 5% and 95% quantiles have a Monte Carlo error of 0.2 sd. The tolerance is three of those.
    assert weighted_quantile(root**2, fit.weights, LEVELS) == pytest.approx(square.ppf(LEVELS), abs=0.6 * square.std())
    assert [warning[:41] for warning in fit.summary()["warnings"]] == ["The posterior of root has separate modes,"]


@pytest.mark.parametrize("priors", [{"idle": [0, 1]}, {"idle": [0, 1], "rate": 2, "mean": 1}], ids=["one", "all"])
def test_a_parameter_with_no_effect_keeps_its_prior(waits, priors):
    changes = {f"model.priors.{name}": prior for name, prior in priors.items()}
    fit = waits({**changes, "data.law.idle": 0.9, "summary.learn": True, "sampler.max_simulations": 2000})
    assert worst_gap(fit, {"idle": stats.uniform()}) < 0.35


def test_rejection_says_when_its_tolerance_is_too_wide(waits):
    fit = waits({"method": "rejection", "sampler.max_simulations": 500})
    assert worst_gap(fit, exact_laws(fit)) > 1
    assert any("tolerance makes this posterior wider" in warning for warning in fit.summary()["warnings"])


def test_a_budget_that_is_far_too_small_does_not_converge(waits):
    priors = {"rate": [0.1, 8], "mean": [-3000, 3000]}
    assert not waits({"model.priors": priors, "sampler.max_simulations": 400}).summary()["diagnostics"]["converged"]


@pytest.mark.slow
def test_a_learned_s5_is_close_to_the_exact_posterior():
    """Its Kolmogorov-Smirnov distance, if it were kept, would move alpha by more than two sd."""
    config = {"data": {"law": {"alpha": 1.5, "beta": 0.5, "gamma": 10, "delta": 10}, "n": 200}}
    exact = stablefit.run(config, jobs=1).to_frame()
    learning = {"summary": {"name": "S5", "learn": True}, "sampler": {"max_simulations": 10_000}}
    learned = stablefit.run(config | learning, jobs=1)
    assert learned.summary()["format"] == 3
    assert (abs(learned.to_frame()["mean"] - exact["mean"]) < 0.8 * exact["sd"]).all()
    assert (learned.to_frame()["sd"] / exact["sd"]).between(0.8, 1.35).all()


@pytest.mark.slow
def test_abc_is_calibrated_and_a_wrong_method_is_not(waits, toys):
    def overconfident(task):
        draws = toys["importance"](task)
        best = np.argsort(draws.pop("weight"))[-3:]
        return {name: values[best].mean() + 0.02 * task.rng.standard_normal(50) for name, values in draws.items()}

    data = {"law": "prior", "n": 20, "sets": 60}
    sweep = {"method": ["abc", {"function": "overconfident"}]}
    changes = {"data": data, "sweep": sweep, "against_exact": False, "sampler.max_simulations": 1200}
    study = waits(changes, toys | {"overconfident": overconfident})
    assert [cell.miscalibrated for cell in study._scores.cells] == [[], ["rate", "mean"]]
    assert "method abc, overconfident" in str(study)


@pytest.mark.slow
def test_the_grid_filter_gives_an_independent_filter_s_posterior(reference_data):
    data = {"file": str(reference_data / "stable_sv_priddle_drovandi.csv"), "columns": "alpha_1.2"}
    settings = {"data": data, "method": "exact", "sampler.particles": 1000}
    fit = stablefit.run(EXAMPLES / "volatility.yaml", plugin=EXAMPLES / "volatility.py", settings=settings, jobs=1)
    frame = fit.to_frame().loc[["alpha", "beta"]]
    sd = np.array([0.175, 0.26])
    assert (abs(frame["mean"] - [1.247, 0.25]) < 0.15 * sd).all()
    assert (abs(frame["sd"] - sd) < 0.15 * sd).all()
