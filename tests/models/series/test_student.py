import numpy as np
import pytest
from scipy import stats

import stablefit
from stablefit.config.law_section import LawConfig
from stablefit.errors import InputError
from stablefit.laws.line import log_odds_of
from stablefit.models.families import model_of
from stablefit.models.series.innovations.student import StudentInnovations
from stablefit.models.spec import ModelSpec

GARCH_T = LawConfig(nu=5, omega=0.05, rise=0.03, fall=0.15, memory=0.85, delta=0.1)


@pytest.mark.parametrize("nu", [0.3, 1.0, 1.2, 4.5, 1000.0])
def test_the_law_is_scipys(nu):
    laws = StudentInnovations().laws(np.array([[nu]])).rescaled(0.5, 2.0)
    exact = stats.t(nu, 0.5, 2.0)
    probabilities = np.array([1e-9, 0.01, 0.3, 0.5, 0.975])
    points = exact.ppf(probabilities)
    assert laws.quantiles(log_odds_of(probabilities))[0] == pytest.approx(points, rel=1e-6)
    assert laws.logpdf(points)[0] == pytest.approx(exact.logpdf(points), rel=1e-9)
    t = stats.t.ppf(0.01, nu)
    shortfall = 0.5 - 2 * stats.t.pdf(t, nu) * (nu + t**2) / (nu - 1) / 0.01 if nu > 1 else -np.inf
    assert laws.tail_mean(0.01)[0] == pytest.approx(shortfall, rel=1e-6)


def test_the_estimate_for_independent_data_is_scipys():
    values = stats.t.rvs(3.5, 10, 2, size=800, random_state=1)
    parameters = stablefit.fit(values, tails="student", method="mle", returns="none").summary()["parameters"]
    for name, expected in zip(("nu", "delta", "gamma"), stats.t.fit(values), strict=True):
        assert parameters[name]["mean"] == pytest.approx(expected, abs=0.1 * parameters[name]["sd"])


@pytest.mark.slow
def test_the_likelihood_with_volatility_is_archs():
    """arch's innovations have variance 1, and its threshold term is what a fall adds to a rise."""
    arch = pytest.importorskip("arch")
    observations = GARCH_T.simulate(600, seed=1)
    model = model_of(ModelSpec(1, "S0", tails="student", volatility="garch"))
    ours = model.equations.log_densities(model.true_row(GARCH_T.build())[None], model.checked_design(observations))[0]

    sd = np.sqrt(5 / 3)
    peer = arch.arch_model(observations.values[:, 0], o=1, power=1.0, dist="t", rescale=False)
    fixed = peer.fix([0.1, 0.05 * sd, 0.03 * sd, 0.12 * sd, 0.85, 5])
    theirs = peer.distribution.loglikelihood([5], fixed.resid, fixed.conditional_volatility**2, individual=True)
    # The two choose the first scale differently, which is soon forgotten.
    assert ours[100:] == pytest.approx(theirs[100:], abs=1e-5)


def test_the_sum_of_independent_periods_is_simulated():
    """A sum of five Cauchy draws is Cauchy with five times the scale."""
    law = LawConfig(nu=1, gamma=2, delta=0.5)
    model = model_of(ModelSpec(1, "S0", tails="student"))
    rows = model.true_row(law.build())[None]
    laws = model.forecast(rows, law.simulate(50, 1), np.array([-1.0]), 5, np.random.default_rng(1)).laws
    assert laws.quantiles(log_odds_of(0.01))[0, 0] == pytest.approx(stats.cauchy.ppf(0.01, -2.5, 10), rel=0.03)
    assert laws.has_infinite_tail_mean.all()


def test_the_posterior_is_that_of_a_grid():
    values = stats.t.rvs(6, size=150, random_state=1)
    fit = stablefit.fit(values, tails="student", fix={"delta": 0}, returns="none")
    log_nu, log_gamma = np.meshgrid(np.linspace(np.log(0.3), np.log(1000), 80), np.linspace(-0.7, 0.5, 40))
    log_likelihood = stats.t.logpdf(values, np.exp(log_nu)[..., None], 0, np.exp(log_gamma)[..., None]).sum(axis=2)
    weights = np.exp(log_likelihood - log_likelihood.max())
    for name, grid in [("nu", log_nu), ("gamma", log_gamma)]:
        mean = np.average(grid, weights=weights)
        sd = np.sqrt(np.average((grid - mean) ** 2, weights=weights))
        logs = np.log(fit.draws[name])
        assert fit.weights @ logs == pytest.approx(mean, abs=0.12 * sd)
        assert np.sqrt(fit.weights @ (logs - mean) ** 2) == pytest.approx(sd, rel=0.12)


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((100, 2), {}, "--tails student is for one column"),
        (100, {"fix": {"alpha": 1.5}}, "alpha is not a key of .* Student's t tails"),
        (100, {"fix": {"nu": 0.1}}, "nu must allow a value from 0.3"),
        (100, {"method": "ecf"}, "ecf"),
    ],
)
def test_what_it_cannot_fit_is_refused(shape, options, message):
    with pytest.raises(InputError, match=message):
        stablefit.fit(stats.t.rvs(4, size=shape, random_state=1), tails="student", **options)
