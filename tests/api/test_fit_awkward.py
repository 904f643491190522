"""Data, priors and arguments at the edges of what a fit can take."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import stablefit
from stablefit import InputError, MultivariateStable, Stable

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

X = Stable(1.5, 0.5, 2, 3).sample(150, seed=1)
XY = MultivariateStable(1.6, [0.6, 0.4], [[1, 0.3], [-0.2, 1]], [0, 0]).sample(150, seed=1)
PAPER = {"summary": "S1", "sampler.epsilon": "adaptive", "sampler.max_simulations": 1000}


def summary(data, settings=None, **options):
    settings = {"sampler.particles": 300, "sampler.iterations": 60, **(settings or {})}
    return stablefit.fit(data, settings=settings, **options).summary()


def means(result):
    return np.array([figures["mean"] for figures in result["parameters"].values()])


def warns(result, words):
    return any(words in text for text in result["warnings"])


@pytest.mark.parametrize(
    ("data", "options", "remedy"),
    [
        (X * 1e-300, {"method": "mle"}, "rescale the data"),
        (XY * 1e170, {}, "rescale the data"),
        (XY * [1, 1e15], {}, "column 2 is over 1e.13 times as wide as column 1"),
        (np.append(X * 1e-20, 1.23e300), {}, "value 1.23e.300 is too far out"),
        (np.append(X, [-1.79e308, 1.79e308]), {}, "too far out"),
        (X * 1e40, {"settings": PAPER | {"data.standardise": False}}, "set data.standardise"),
        (X + 1e9, {"settings": PAPER | {"data.standardise": False}}, "set data.standardise"),
    ],
)
def test_magnitudes_beyond_floating_point_are_refused(data, options, remedy):
    with pytest.raises(InputError, match=remedy):
        summary(data, **options)


@pytest.mark.parametrize("method", ["mle", "mcculloch"])
@pytest.mark.parametrize("unit", [1e-152, 1e151])
def test_standard_errors_survive_the_most_extreme_units_allowed(method, unit):
    plain, moved = (summary(X * factor, method=method)["parameters"]["gamma"]["sd"] for factor in (1, unit))
    assert_allclose(moved / unit, plain, rtol=1e-2)


@pytest.mark.parametrize(("unit", "shift"), [(1e40, 0), (1e-50, 0), (1, 1e9)])
def test_the_papers_default_priors_follow_any_units(unit, shift):
    moved = means(summary(X * unit + shift, PAPER))
    assert_allclose((moved - [0, 0, 0, shift]) / [1, 1, unit, unit], means(summary(X, PAPER)), rtol=0.02)


def test_a_code_for_a_missing_value_is_pointed_out_but_heavy_tails_are_not():
    assert "1e+300 taken for missing" in summary(np.insert(X, [7, 9], 1e300), method="ecf")["data"]["note"]
    assert warns(summary(np.insert(X, [7, 9], 1.234e25), method="ecf"), "1.234e+25 at row 8")
    assert not warns(summary(Stable(0.3).sample(2000, seed=1), method="mcculloch"), "as far out")


def test_a_rounded_copy_of_a_column_is_pointed_out():
    copies = np.column_stack([X, (2.54 * X).round(6)])
    assert warns(summary(copies, family="symmetric", masses=1), "nearly identical")


def test_fewer_masses_than_the_data_have_dimensions_get_a_warning():
    assert warns(summary(XY, family="symmetric", masses=1), "span 2 dimensions")
    assert not warns(summary(np.column_stack([XY, XY.sum(axis=1)]), family="spectral", masses=2), "dimensions")


@pytest.mark.parametrize(
    ("method", "parameterization", "name", "value"),
    [("exact", "S0", "delta", 3), ("ecf", "S1", "delta", 4), ("abc", "S0", "delta", 3), ("exact", "S0", "gamma", 2)],
)
def test_a_very_narrow_prior_acts_like_a_fixed_value(method, parameterization, name, value):
    narrow = summary(X, method=method, parameterization=parameterization, prior={name: (value, value + 1e-5)})
    fixed = summary(X, method=method, parameterization=parameterization, fix={name: value})
    assert value <= narrow["parameters"][name]["lower"] < narrow["parameters"][name]["upper"] <= value + 1e-5
    for other in narrow["parameters"].keys() - {name}:
        figures, wanted = narrow["parameters"][other], fixed["parameters"][other]
        assert figures["mean"] == pytest.approx(wanted["mean"], abs=0.35 * wanted["sd"])
        assert figures["sd"] == pytest.approx(wanted["sd"], rel=0.25)


def test_a_prior_far_from_the_data_acts_like_a_fixed_value():
    fixed = means(summary(X, fix={"delta": 30}))
    assert fixed[0] > 1.9
    for prior in ({"normal": (30, 0.1)}, (29.9, 30.1)):
        assert_allclose(means(summary(X, prior={"delta": prior})), fixed, rtol=0.02, atol=0.1)


def test_bounds_on_the_s1_location_are_met_near_alpha_one():
    x = Stable(1.05, 0.5, parameterization="S1").sample(300, seed=1)
    result = summary(x, parameterization="S1", prior={"delta": (-1, 1)})
    assert result["diagnostics"]["converged"]
    assert_allclose(means(result)[:3], [1.05, 0.5, 1], atol=0.2)


def test_a_normal_prior_on_alpha_keeps_the_exact_likelihood():
    assert summary(X, prior={"alpha": {"normal": (1.7, 0.1)}})["method"] == "exact"
    assert summary(X, prior={"alpha": {"normal": (0.25, 1)}})["method"] == "ecf"


@pytest.mark.parametrize("method", ["buckle", "lombardi"])
def test_a_chain_can_start_below_the_point_estimators_range(method):
    result = summary(Stable(0.25).sample(50, seed=1), method=method, prior={"alpha": (0.2, 0.28)})
    assert 0.2 < means(result)[0] < 0.28
    assert warns(result, "sampler.iterations")


def test_abc_flags_fixed_values_that_the_data_contradict():
    assert summary(X, method="abc", fix={"alpha": 0.5, "beta": 1})["check"]["flagged"]
    assert not summary(X, method="abc", fix={"alpha": 1.5, "beta": 0.5})["check"]["flagged"]


def test_a_spike_of_ties_does_not_collapse_the_scale():
    fitted = summary(np.where(np.arange(len(X)) % 3, X, 3))
    assert fitted["parameters"]["gamma"]["lower"] > 0.2 and any("ties" in text for text in fitted["warnings"])


def test_a_point_estimate_with_a_wrongly_fixed_alpha_is_flagged():
    assert summary(X, method="mcculloch", fix={"alpha": 2})["check"]["flagged"]
    assert not summary(X, method="mcculloch", fix={"alpha": 1.5})["check"]["flagged"]


def test_a_point_estimate_owns_up_to_what_it_cannot_do():
    assert warns(summary(X, method="mle", prior={"delta": {"normal": (0, 0.01)}}), "ignores the normal prior of delta")
    near_one = Stable(1, 0.5).sample(150, seed=1)
    assert warns(summary(near_one, method="mle", parameterization="S1"), "straddles 1")
    assert not warns(summary(near_one, method="mle"), "straddles 1")


@pytest.mark.parametrize("options", [{"prior": {"alpha": (1.9, 2)}}, {"fix": {"mu": 0}}, {"masses": 3}])
def test_grid_refuses_what_it_would_ignore(options):
    with pytest.raises(InputError, match="takes no"):
        summary(XY, method="grid", **options)


def test_beta_is_called_unidentified_on_gaussian_samples():
    for sample in np.random.default_rng(1).standard_normal((6, 500)):
        assert warns(summary(sample, method="ecf"), "beta is not identified")


def test_numpy_and_pandas_values_serve_as_arguments():
    table = pd.DataFrame(XY, columns=["a", "b"])
    plain = summary(table, method="mle", column=2, fix={"beta": 0.5}, prior={"alpha": (1, 2)})
    options = {"column": np.int64(2), "fix": {"beta": np.array(0.5)}, "prior": {"alpha": pd.Series([1, 2])}}
    assert summary(table, method="mle", **options) == plain


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": np.random.default_rng(1)}, "seed must be a whole number"),
        ({"settings": {1: 2}}, "settings must be a dictionary by name"),
        ({"masses": 1}, r"^model.k \(masses\) needs several columns"),
    ],
)
def test_a_wrong_argument_is_named(options, message):
    with pytest.raises(InputError, match=message):
        summary(X, **options)
