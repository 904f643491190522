import numpy as np
import pytest
from numpy.testing import assert_allclose

import stablefit
from stablefit import InputError, MultivariateStable
from stablefit.laws.multi.elliptical import EllipticalStable
from stablefit.laws.multi.sphere import unit_vectors, wrapped

LAW = MultivariateStable(1.6, [0.6, 0.4], [np.pi / 4, np.pi], [1, -2], scale=2)
TRUTH = [1.6, 0.6, 0.4, np.pi / 4, np.pi, 1, -2, 2]
XY = LAW.sample(400, seed=1)
QUICK = {"sampler.particles": 500}


def fit_masses(data, masses=2, family="spectral", settings=QUICK, **options):
    return stablefit.fit(data, family=family, masses=masses, settings=settings, returns="none", **options)


def moments(fit):
    return np.array([[figures["mean"], figures["sd"]] for figures in fit.summary()["parameters"].values()]).T


def covers(fit, truth, sds=4):
    """A vague posterior does not count: α, the weights and the angles have prior sds of 0.49, 0.29 and 1.8."""
    mean, sd = moments(fit)
    is_sharp = sd[0] < 0.12 and (sd < 0.15 * np.maximum(np.abs(truth), 1) + 0.15 * is_location(fit)).all()
    return is_sharp and (np.abs(mean - truth) <= sds * sd + 1e-9).all()


def is_location(fit):
    return np.array([name.startswith("mu") for name in fit.draws])


@pytest.fixture(scope="module")
def exact():
    return fit_masses(XY, settings={})


def test_the_exact_posterior_is_the_default_and_covers_the_truth(exact):
    assert exact.summary()["method"] == "exact" and list(exact.draws) == [
        "alpha",
        "w1",
        "w2",
        "phi1",
        "phi2",
        "mu1",
        "mu2",
        "scale",
    ]
    assert covers(exact, TRUTH) and not covers(exact, [1.6, 0.4, 0.6, np.pi / 4, np.pi, 1, -2, 2], sds=3)


def test_the_exact_posterior_factorises_along_known_masses():
    """With α and axis-aligned directions fixed, each column is its own totally skewed univariate problem."""
    data = MultivariateStable(1.5, [0.5, 0.5], np.eye(2)).sample(200, seed=1)
    joint = fit_masses(data, fix={"alpha": 1.5, "phi1": 0, "phi2": np.pi / 2}, method="exact", settings={})
    alone, together = moments(stablefit.fit(data[:, 1], fix={"alpha": 1.5, "beta": 1})), moments(joint.project([0, 1]))
    assert_allclose((together[0, 2:] - alone[0, 2:]) / alone[1, 2:], 0, atol=0.2)
    assert_allclose(together[1, 2:], alone[1, 2:], rtol=0.12)


@pytest.mark.parametrize("method", ["abc", "ecf"])
def test_approximate_posteriors_are_near_the_exact_one(exact, method):
    (mean, sd), (wanted, spread) = moments(fit_masses(XY, method=method)), moments(exact)
    assert np.sqrt(np.mean(((mean - wanted) / spread) ** 2)) < 0.6
    assert 0.85 < np.median(sd / spread) < 1.3


@pytest.mark.parametrize("method", ["abc", "ecf"])
@pytest.mark.slow
def test_turning_a_mass_to_angle_zero_turns_the_answer(method):
    before = moments(fit_masses(XY, method=method))
    turn = before[0, 3]
    rotation = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    turned = fit_masses(XY @ rotation, method=method)
    assert 0.2 < turned.weights @ (turned.draws["phi1"] > np.pi) < 0.8
    after, wanted = moments(turned), before[0] - turn * np.isin(np.arange(8), [3, 4])
    wanted[5:7] = wanted[5:7] @ rotation
    assert np.abs(wrapped(after[0] - wanted) / after[1]).max() < 0.6
    assert_allclose(after[1, :5], before[1, :5], rtol=0.35)


def test_columns_on_wildly_different_scales_are_reported_in_their_own_units(exact):
    scaled = fit_masses(XY * [1e-6, 1e6] + [0, 1e9], settings={})
    for direction, factor, shift in [([1, 0], 1e-6, 0), ([0, 1], 1e6, 1e9)]:
        (mean, sd), changed = moments(exact.project(direction)), moments(scaled.project(direction))[0]
        assert (np.abs((changed - [0, 0, 0, shift]) / [1, 1, factor, factor] - mean) <= 0.2 * sd + 1e-6).all()


@pytest.mark.parametrize("method", ["abc", "ecf"])
@pytest.mark.slow
def test_data_in_a_plane_are_fitted(method):
    angles = np.array([[np.pi / 2, 3 * np.pi / 2], [np.pi / 4, np.pi]])
    fit = fit_masses(MultivariateStable(1.7, [0.7, 0.3], unit_vectors(angles)).sample(400, seed=1), method=method)
    assert fit.summary()["diagnostics"]["converged"]
    assert_allclose(moments(fit)[0, :7], [1.7, 0.7, 0.3, *angles.ravel()], atol=0.2)


def test_the_papers_prior_near_alpha_zero_overflows_without_harm():
    settings = {"summary": {"name": "S6", "projections": 3}, "sampler": {"particles": 200, "final_epsilon": 700}}
    fit = fit_masses(XY, prior={"alpha": (0, 2)}, fix={"scale": 2}, settings=settings)
    assert fit.summary()["diagnostics"]["non_finite_simulations"] > 0
    assert np.isfinite(moments(fit)).all()


@pytest.mark.parametrize("method", ["exact", "abc"])
def test_fixed_parameters_come_back_exactly(method):
    fix = {"w1": 0.6, "phi2": np.pi, "mu1": 1.0, "scale": 2.0}
    fit = fit_masses(XY, fix=fix, method=method)
    assert all((fit.draws[name] == value).all() for name, value in fix.items())
    assert covers(fit, TRUTH)


def test_one_more_mass_than_columns_gets_its_exact_posterior():
    law = MultivariateStable(1.3, [0.5, 0.3, 0.2], [1, 3, 5])
    fit = fit_masses(law.sample(150, seed=1), masses=3, parameterization="S0", settings={"sampler.particles": 200})
    assert fit.summary()["method"] == "exact"
    # Masses are numbered by their estimated weight, and the two lighter ones may come out in either order.
    locations = [law.project(axis).delta for axis in np.eye(2)]
    orders = ([0.5, 0.3, 0.2, 1, 3, 5], [0.5, 0.2, 0.3, 1, 5, 3])
    assert any(covers(fit, [1.3, *masses, *locations, 1]) for masses in orders)


def test_opposite_pairs_are_recovered():
    law = MultivariateStable(1.4, [0.35, 0.35, 0.15, 0.15], [2, 2 + np.pi, 0.5, 0.5 + np.pi])
    assert covers(fit_masses(law.sample(500, seed=1), family="symmetric"), [1.4, 0.7, 0.3, 2, 0.5, 0, 0, 1])


@pytest.mark.parametrize("method", ["abc", "ecf"])
@pytest.mark.slow
def test_an_elliptical_law_is_recovered(method):
    data = EllipticalStable(1.5, [[4, -1.2], [-1.2, 1]], [3, 0]).sample(400, seed=1)
    fit = fit_masses(data, "auto", "elliptical", method=method)
    assert covers(fit, [1.5, 2, 1, -0.6, 3, 0]) and not covers(fit, [1.5, 2, 1, 0.6, 3, 0])


def test_the_automatic_choice_finds_two_masses():
    summary = stablefit.fit(LAW.sample(1000, seed=1), settings=QUICK).summary()
    assert (summary["family"], summary["masses"]) == ("spectral", 2)
    assert {model["family"] for model in summary["models"]} == {"spectral", "symmetric", "elliptical"}
    assert sum(model["probability"] for model in summary["models"]) == pytest.approx(1)
    assert 0 < summary["models"][0]["probability_error"] < 0.1


def test_a_spent_budget_ends_the_tempering_early():
    fit = fit_masses(XY, masses=4, method="ecf", settings=QUICK | {"sampler.max_simulations": 1})
    assert not fit.summary()["diagnostics"]["converged"] and len(fit.weights) == 500


def test_the_grid_method_writes_a_mass_for_each_direction():
    fit = stablefit.fit(XY, method="grid")
    assert sum(fit.draws[f"w{mass}"][0] for mass in range(1, 41)) == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "mle"}, "one column"),
        ({"method": "exact", "masses": 4}, "as many masses as columns"),
        ({"family": "elliptical", "masses": 2}, "no masses"),
        ({"fix": {"w1": 0.5}}, "must be a number"),
        ({"fix": {"beta": 0}}, "not a key"),
        ({"masses": 2, "fix": {"w1": 0.7, "w2": 0.7}}, "fixed weights"),
    ],
)
def test_bad_options_are_refused_with_the_cause(options, words):
    with pytest.raises(InputError, match=words):
        stablefit.fit(XY, **options)
