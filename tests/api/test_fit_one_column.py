import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import levy_stable

import stablefit
from stablefit import InputError, Stable
from stablefit.laws.univariate.fast import fast_logpdf

X = levy_stable.rvs(1.4, 0.6, 3, 2, size=300, random_state=np.random.default_rng(1))
QUICK = {"sampler.particles": 500}


def moments(fit):
    return np.array([[figures["mean"], figures["sd"]] for figures in fit.summary()["parameters"].values()]).T


def quadrature(x, alpha, beta, gamma, delta, log_prior=lambda *row: 0):
    """The posterior's means and sds on a grid, under the prior 1/γ times `log_prior`."""
    rows = np.stack(np.meshgrid(alpha, beta, gamma, delta), axis=-1).reshape(-1, 4)
    logs = fast_logpdf((x - rows[:, 3:]) / rows[:, 2:3], rows[:, 0], rows[:, 1]).sum(axis=1)
    logs += log_prior(*rows.T) - (len(x) + 1) * np.log(rows[:, 2])
    weights = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
    return np.array([weights @ rows, np.sqrt(weights @ (rows - weights @ rows) ** 2)])


def midpoints(low, high, count=14):
    return low + (np.arange(count) + 0.5) * (high - low) / count


GRID = [midpoints(1, 1.9), midpoints(0, 1), midpoints(1.4, 2.6), midpoints(0.3, 2.3)]


def agrees(fit, exact, gap, ratio):
    (mean, sd), free = moments(fit), exact[1] > 1e-9
    return (
        np.abs((mean - exact[0])[free] / exact[1, free]).max() < gap
        and np.abs(np.log(sd[free] / exact[1, free])).max() < ratio
    )


@pytest.fixture(scope="module")
def exact():
    return quadrature(X, *GRID)


@pytest.mark.parametrize(
    ("method", "gap", "ratio"),
    [("exact", 0.04, 0.03), ("abc", 0.6, 0.2), ("ecf", 0.8, 0.3), ("buckle", 0.25, 0.2), ("lombardi", 0.2, 0.15)],
)
@pytest.mark.slow
def test_posteriors_agree_with_quadrature(exact, method, gap, ratio):
    fit = stablefit.fit(X, method=method, settings={"sampler.iterations": 8000})
    assert fit.summary()["diagnostics"]["converged"] and fit.summary()["method"] == method
    assert fit.weights.sum() == pytest.approx(1)
    assert agrees(fit, exact, gap, ratio)
    assert not agrees(fit, exact * [[1, -1, 1, 1], [1, 1, 1, 1]], gap, ratio)
    assert not agrees(fit, exact * [[1], [np.exp(1.6 * ratio)]], gap, ratio)
    assert not agrees(fit, exact / [[1], [np.exp(1.6 * ratio)]], gap, ratio)


@pytest.mark.parametrize(("method", "gap", "ratio"), [("exact", 0.04, 0.03), ("abc", 0.6, 0.2)])
def test_informative_priors_and_fixed_values_count(exact, method, gap, ratio):
    fit = stablefit.fit(X, method=method, prior={"delta": {"normal": [1.7, 0.1]}}, fix={"beta": 0.5})
    wanted = quadrature(X, GRID[0], [0.5], GRID[2], midpoints(1.1, 2.1), lambda *row: -50 * (row[3] - 1.7) ** 2)
    assert agrees(fit, wanted, gap, ratio)
    assert not agrees(fit, exact * [1, 0, 1, 1], gap, ratio)


@pytest.fixture(scope="module")
def skewed():
    """A totally skewed sample, and its posterior on a grid that reaches α = 2 with every β."""
    x = levy_stable.rvs(1.8, 1, size=150, random_state=np.random.default_rng(1))
    centre = np.median(x)
    scales = midpoints(0.6, 1.5, 12)
    locations = midpoints(centre - 0.8, centre + 0.8, 10)
    return x, quadrature(x, midpoints(1.1, 2, 24), midpoints(-1, 1, 30), scales, locations)


def test_the_long_tail_of_beta_is_found_in_every_seed(skewed):
    x, exact = skewed
    for seed in range(3):
        fit = stablefit.fit(x, seed=seed)
        assert agrees(fit, exact, 0.05, 0.04)
        assert fit.summary()["diagnostics"]["pareto_k"] < 0.7


def test_ecf_does_not_take_a_missing_tail_for_certain():
    for x in levy_stable.rvs(1.7, 1, size=(4, 500), random_state=np.random.default_rng(1)):
        quasi, exact = (moments(stablefit.fit(x, method=method))[1, 1] for method in ("ecf", "exact"))
        assert 0.8 < quasi / exact < 1.6


def test_buckles_skewness_keeps_both_signs_across_alpha_one():
    x = levy_stable.rvs(1.02, 0.3, size=100, random_state=np.random.default_rng(1))
    plain, buckle = (stablefit.fit(x, parameterization=name) for name in ("S0", "buckle"))
    alpha, beta = plain.draws["alpha"], plain.draws["beta"]
    tangent = np.abs(np.tan(np.pi * alpha / 2))
    weights = plain.weights * tangent / (1 + (beta * tangent) ** 2) / np.minimum(alpha, 2 - alpha)
    expected = weights @ (alpha < 1) / weights.sum()
    assert expected > 0.08
    assert buckle.weights @ (buckle.draws["alpha"] < 1) == pytest.approx(expected, abs=0.04)


def test_weights_whose_tail_cannot_be_judged_are_not_called_converged():
    diagnostics = stablefit.fit(X, settings={"sampler.particles": 20}).summary()["diagnostics"]
    assert not diagnostics["converged"] and "Pareto k" in diagnostics["stop"]


@pytest.mark.parametrize("method", ["exact", "abc", "ecf", "mle"])
def test_a_change_of_units_or_sign_changes_nothing_else(method):
    mean, sd = moments(stablefit.fit(X, method=method, settings=QUICK))
    for factor, shift in [(1e-6, 0), (1e6, 1e9), (-1, 0)]:
        changed = moments(stablefit.fit(factor * X + shift, method=method, returns="none", settings=QUICK))[0]
        restored = (changed - [0, 0, 0, shift]) / [1, np.sign(factor), abs(factor), factor]
        assert np.abs((restored - mean) / sd).max() < 0.2


@pytest.mark.parametrize("method", ["exact", "abc", "ecf", "mle", "mcculloch"])
@pytest.mark.parametrize(
    "fix", [{"alpha": 1, "delta": 0.7}, {"beta": 0.1, "gamma": 2.1}, {"alpha": 1.3, "beta": 1 / 3}]
)
def test_fixed_parameters_come_back_exactly(method, fix):
    fit = stablefit.fit(X, method=method, fix=fix, parameterization="S1", settings=QUICK)
    for name, value in fix.items():
        assert (fit.draws[name] == value).all()
        assert fit.summary()["parameters"][name] == {"mean": value, "sd": 0, "lower": value, "upper": value}


def test_s1_differs_from_s0_by_the_shift():
    s0, s1 = (stablefit.fit(X, parameterization=name, prior={"alpha": (1.1, 2)}).draws for name in ("S0", "S1"))
    assert_allclose(s1["delta"] + s1["beta"] * s1["gamma"] * np.tan(np.pi * s1["alpha"] / 2), s0["delta"], atol=1e-5)


def test_a_seed_repeats_a_fit():
    first, again, other = (stablefit.fit(X, seed=seed, settings=QUICK).draws["alpha"] for seed in (5, 5, 6))
    assert_array_equal(first, again)
    assert (first != other).any()


@pytest.mark.parametrize(("method", "used"), [("auto", "exact"), ("abc", "abc")])
def test_many_data_give_a_narrow_posterior_around_the_truth(method, used):
    x = Stable(1.2, -0.5, 3, 1).sample(300_000, seed=1)
    summary = stablefit.fit(x, method=method).summary()
    assert summary["method"] == used and summary["diagnostics"]["converged"]
    errors = moments(stablefit.fit(x, method="mle"))[1]
    for figures, truth, error in zip(summary["parameters"].values(), (1.2, -0.5, 3, 1), errors, strict=True):
        assert abs(figures["mean"] - truth) < 4 * figures["sd"]
        assert figures["sd"] == pytest.approx(error, rel=0.15)


@pytest.mark.parametrize(
    ("law", "options", "words"),
    [
        (Stable(2), {}, "beta is not identified"),
        (Stable(0.9), {"prior": {"alpha": (1.1, 2)}}, "piled against the edge of its prior at 1.1"),
        (Stable(1, 0.5), {"parameterization": "S1"}, "straddles 1"),
    ],
)
def test_warnings_name_the_trouble(law, options, words):
    assert any(words in text for text in stablefit.fit(law.sample(300, seed=1), **options).summary()["warnings"])


def test_a_sound_fit_has_no_warning():
    assert stablefit.fit(X).summary()["warnings"] == []


@pytest.mark.parametrize("summary", ["efficient", "S1"])
def test_a_small_budget_returns_a_whole_population_marked_as_not_converged(summary):
    fit = stablefit.fit(X, method="abc", settings=QUICK | {"sampler.max_simulations": 1200, "summary": summary})
    diagnostics = fit.summary()["diagnostics"]
    assert not diagnostics["converged"] and "budget" in diagnostics["stop"]
    assert diagnostics["simulations"] <= 1200 and len(fit.weights) == 500


@pytest.mark.slow
def test_many_data_that_are_not_stable_give_an_answer_that_no_seed_sways():
    x = np.random.default_rng(1).standard_t(3, 200_000)
    best, errors = moments(stablefit.fit(x, method="mle"))
    assert (np.abs(moments(stablefit.fit(x))[0] - best) < 0.3 * errors).all()
    means = [moments(stablefit.fit(x, method="abc", seed=seed, settings=QUICK))[0] for seed in range(4)]
    assert (np.std(means, axis=0) < 3 * errors).all()


@pytest.mark.parametrize(("particles", "converged"), [(300, False), (1500, True)])
def test_more_particles_make_up_for_a_low_share_of_effective_ones(particles, converged):
    settings = {"sampler.particles": particles, "sampler.stopping.ess_floor": 0.99}
    diagnostics = stablefit.fit(X, method="abc", settings=settings).summary()["diagnostics"]
    assert diagnostics["ess"] < 0.99 * particles and diagnostics["converged"] == converged


@pytest.mark.parametrize("summary", ["S1", "S5"])
@pytest.mark.slow
def test_the_papers_summaries_bracket_the_exact_posterior(exact, summary):
    sampler = {"particles": 400, "epsilon": "adaptive", "proposal": "adaptive", "final_epsilon": 1, "adjust": True}
    mean, sd = moments(stablefit.fit(X, prior={"alpha": (1.1, 2)}, settings={"summary": summary, "sampler": sampler}))
    # S1 sees the location only through the sample mean, whose scale is γ n^(1/α - 1).
    yardstick = np.append(exact[1, :3], 2 * len(X) ** (1 / 1.4 - 1) if summary == "S1" else exact[1, 3])
    assert (np.abs(mean - exact[0]) < 2 * sd).all() and (sd < 3 * yardstick).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "abd"}, "method"),
        ({"prior": {"alpa": (1, 2)}}, "did you mean alpha"),
        ({"prior": {"alpha": (1, 2.5)}}, "at most 2"),
        ({"prior": {"alpha": (0.1, 2)}, "method": "abc"}, "at least 0.3"),
        ({"fix": {"gamma": 0}}, "above 0"),
        ({"fix": {"alpha": 1.5, "beta": 0, "gamma": 1, "delta": 0}}, "nothing to fit"),
        ({"masses": 2}, "several columns"),
    ],
)
def test_bad_options_are_refused_with_the_cause(options, words):
    with pytest.raises(InputError, match=words):
        stablefit.fit(X, **options)
