from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import stablefit
from stablefit.config.law_section import LawConfig
from stablefit.errors import InputError
from stablefit.methods.exact import series_posterior
from stablefit.methods.exact.series_posterior import SeriesPosterior
from stablefit.models.families import model_of
from stablefit.models.spec import ModelSpec
from stablefit.samplers.importance.adaptive_importance import WeightedDraws
from stablefit.samplers.stopping import Budget

FEW_PARTICLES = {"sampler.particles": 400}
VOLATILE = {"alpha": 1.7, "beta": -0.5, "omega": 0.1, "rise": 0.02, "fall": 0.15, "memory": 0.75, "delta": 0.2}


def means_and_sds(fit, names):
    draws = np.array([fit.draws[name] for name in names])
    means = draws @ fit.weights
    return means, np.sqrt((draws - means[:, None]) ** 2 @ fit.weights)


def distrust_importance_sampling(monkeypatch):
    monkeypatch.setattr(WeightedDraws, "suffice", lambda draws, ess: False)
    monkeypatch.setattr(series_posterior, "_MOST_DRAWS_PER_PARTICLE", 0)


def regression_data(count=40):
    rng = np.random.default_rng(1)
    x = 100 + 5 * rng.normal(size=count)
    return pd.DataFrame({"y": 7 - 0.3 * x + rng.normal(size=count), "x": x})


@pytest.mark.parametrize("by_smc", [False, True])
def test_a_normal_regression_has_students_posterior(by_smc, monkeypatch):
    if by_smc:
        distrust_importance_sampling(monkeypatch)
    data = regression_data()
    fit = stablefit.fit(data, column="y", regressor="x", returns="none", fix={"alpha": 2, "beta": 0})
    line = stats.linregress(data.x, data.y)
    sds = np.array([line.stderr, line.intercept_stderr]) * np.sqrt(38 / 36)
    means, fitted_sds = means_and_sds(fit, ["slope1", "delta"])
    diagnostics = fit.summary()["diagnostics"]
    assert diagnostics["converged"]
    assert (diagnostics["smc_stages"] > 0) == by_smc
    assert (means - [line.slope, line.intercept]) / sds == pytest.approx(0, abs=0.1)
    assert fitted_sds == pytest.approx(sds, rel=0.08)


def test_a_spent_budget_is_not_convergence(monkeypatch):
    distrust_importance_sampling(monkeypatch)
    monkeypatch.setattr(series_posterior, "_SMC_WIDENING", 50.0)
    settings = FEW_PARTICLES | {"sampler.max_simulations": 100}
    fit = stablefit.fit(regression_data(), column="y", regressor="x", returns="none", settings=settings)
    assert not fit.summary()["diagnostics"]["converged"]


def test_a_row_of_great_leverage_leaves_two_modes_in_their_true_shares():
    rng = np.random.default_rng(2)
    x = np.append(rng.normal(size=19), 300)
    y = np.append(x[:19] + rng.standard_cauchy(19), 0)
    fixed = {"alpha": 1, "beta": 0, "gamma": 1, "delta": 0}
    fit = stablefit.fit(pd.DataFrame({"y": y, "x": x}), column="y", regressor="x", returns="none", fix=fixed)
    slopes = np.linspace(-3, 5, 40_001)
    density = special.softmax(stats.cauchy.logpdf(y - slopes[:, None] * x).sum(axis=1))
    for cut in (-0.01, 0.01, 0.5, 1.0):
        assert fit.weights @ (fit.draws["slope1"] < cut) == pytest.approx(density @ (slopes < cut), abs=0.04)


def test_the_bayes_factor_is_that_of_the_normal_inverse_gaussian_law_against_every_symmetric_stable_law():
    x = stats.norminvgauss.rvs(0.5, 0, size=100, random_state=1)
    fit = stablefit.fit(x, tails="tempered", fix={"alpha": 1, "gamma": 1, "delta": 0, "skew": 0})
    thetas = np.geomspace(1e-6, 1e3, 2001)
    tempered = special.logsumexp(stats.norminvgauss.logpdf(x, np.sqrt(thetas)[:, None], 0).sum(axis=1)) - np.log(2001)
    alphas = 0.3 + 1.7 * (np.arange(34) + 0.5) / 34
    stable = special.logsumexp([stablefit.Stable(alpha).logpdf(x).sum() for alpha in alphas]) - np.log(34)
    evidence = fit.summary()["tail_evidence"]
    assert evidence["error"] < 0.1
    assert evidence["log_bayes_factor"] == pytest.approx(tempered - stable, abs=4 * evidence["error"])
    assert evidence["rival"] == "alpha free, beta fixed at 0 and your own prior or value for gamma, delta"
    assert "The stable rival had alpha free" in str(fit)


@pytest.mark.parametrize("columns", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_fixing_alpha_does_not_make_stable_data_look_tempered(columns):
    x = stablefit.EllipticalStable(1.7, np.eye(2)).sample(1000, seed=1)[:, :columns]
    fit = stablefit.fit(x, tails="tempered", fix={"alpha": 1}, returns="none", settings=FEW_PARTICLES)
    assert fit.summary()["tail_evidence"]["log_bayes_factor"] < 0


def test_volatility_is_recovered_in_any_units_by_both_methods():
    x = LawConfig(**VOLATILE).simulate(1500, seed=1).values[:, 0]
    truth = np.array(list(VOLATILE.values()))
    fit = stablefit.fit(x, volatility="garch", settings=FEW_PARTICLES)
    means, sds = means_and_sds(fit, VOLATILE)
    assert np.abs((means - truth) / sds).max() < 3
    assert (means[4] - means[3]) / sds[4] > 4

    moved = stablefit.fit(1e-6 * x + 1e-3, volatility="garch", method="mle").summary()["parameters"]
    units = np.array([1, 1, 1e-6, 1, 1, 1, 1e-6])
    estimates = (np.array([moved[name]["mean"] for name in VOLATILE]) - 1e-3 * np.eye(7)[-1]) / units
    assert np.abs((estimates - means) / sds).max() < 1
    assert np.array([moved[name]["sd"] for name in VOLATILE]) / units == pytest.approx(sds, rel=0.3)


def test_the_mle_of_a_tempered_regression_is_scipys():
    data = regression_data(300)
    data["y"] += stats.norminvgauss.rvs(0.6, 0.3, scale=3, size=300, random_state=1)

    def misfit(point):
        theta, gamma = np.exp(point[:2])
        errors = data.y - point[3] - point[4] * (data.x - 100)
        law = stats.norminvgauss(np.sqrt(theta + point[2] ** 2 / 4), point[2] / 2, scale=gamma)
        return -law.logpdf(errors).sum()

    best = optimize.minimize(misfit, [0, 1, 0, -23, -0.3]).x
    fit = stablefit.fit(
        data, column="y", regressor="x", returns="none", tails="tempered", fix={"alpha": 1}, method="mle"
    )
    parameters = fit.summary()["parameters"]
    for name, value in {"theta": np.exp(best[0]), "gamma": np.exp(best[1]), "skew": best[2], "slope1": best[4]}.items():
        assert parameters[name]["mean"] == pytest.approx(value, abs=0.1 * parameters[name]["sd"])


def test_an_indicator_of_one_row_leaves_the_mle_of_the_other_rows():
    y = stablefit.Stable(1.6, 0.5).sample(200, seed=1)
    data = pd.DataFrame({"y": y, "event": np.arange(200) == 0}, dtype=float)
    with_event = stablefit.fit(data, column="y", regressor="event", returns="none", method="mle").summary()
    assert any("One row holds 100%" in warning for warning in with_event["warnings"])
    without = stablefit.fit(y[1:], method="mle").summary()
    for name, estimate in without["parameters"].items():
        assert with_event["parameters"][name]["mean"] == pytest.approx(estimate["mean"], abs=0.2 * estimate["sd"])


def test_a_long_tempered_sample_gives_its_own_parameters():
    x = stablefit.TemperedStable(1.4, 0.1, -0.2, 2, 1).sample(200_000, seed=1)
    parameters = stablefit.fit(x, tails="tempered", method="mle").summary()["parameters"]
    for estimate, truth in zip(parameters.values(), [1.4, 0.1, -0.2, 2, 1], strict=True):
        assert estimate["mean"] == pytest.approx(truth, abs=3 * estimate["sd"])
        assert estimate["sd"] < 0.02


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"volatility": "garch", "method": "ecf"}, "method ecf cannot fit .* exact or mle"),
        ({"volatility": "garch", "prior": {"omega": {"log_uniform": (0, 1)}}}, "omega must be proper"),
        ({"tails": "tempered", "prior": {"theta": (0, np.inf)}}, "theta"),
        ({"ar": 1, "parameterization": "S1", "fix": {"alpha": 1}}, "use S0"),
        ({"tails": "tempered", "fix": {"skew": 1e6}}, "no law within the priors"),
    ],
)
def test_a_model_without_a_posterior_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        stablefit.fit(np.random.default_rng(1).normal(size=100), **options)


def test_abbey_nationals_trend_is_lambert_and_lindseys(reference_data):
    prices = pd.read_csv(reference_data / "abbey_national.csv").price_pence
    data = pd.DataFrame({"y": prices.pct_change(), "t": np.arange(50.0)}).dropna()
    fit = stablefit.fit(data, column="y", regressor="t", returns="none", date="none", method="mle")
    parameters = fit.summary()["parameters"]
    assert parameters["alpha"]["mean"] == pytest.approx(1.31, abs=0.05)
    assert parameters["slope1"]["mean"] == pytest.approx(-0.000169, rel=0.1)


def test_a_cheap_start_that_misses_the_posterior_is_adapted():
    observations = LawConfig(nu=4).simulate(300, seed=1)
    rng = np.random.default_rng(1)
    cheap = SeriesPosterior.of(observations, model_of(ModelSpec(1, "S0", tails="student")), rng, few_draws=True)
    astray = replace(cheap, proposal=replace(cheap.proposal, means=cheap.proposal.means + 0.5))
    first, second = (start.sample(600, rng, Budget(), lambda share: None) for start in (cheap, astray))
    mean = first.weights @ first.rows
    sd = np.sqrt(first.weights @ (first.rows - mean) ** 2)
    assert second.ess >= 290 and not second.smc_stages
    assert (abs(second.weights @ second.rows - mean) < 0.3 * sd).all()
