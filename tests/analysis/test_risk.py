import json

import numpy as np
import pytest
from scipy import integrate, special, stats

from stablefit.analysis.risk import measures as risk_measures
from stablefit.analysis.risk.remarks import risk_warnings
from stablefit.analysis.risk.risk import risk
from stablefit.arrays import generator
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.laws.univariate.stable import Stable
from stablefit.laws.univariate.stable_batch import StableLaws
from stablefit.models.univariate.model import UnivariateModel

OBSERVED = np.random.default_rng(0).standard_t(4, 2000)


def one(alpha, beta, gamma=1.0, delta=0.0):
    return np.array([[alpha, beta, gamma, delta]])


def summary(rows, weights=None, observed=OBSERVED, levels=(0.99,), horizon=1):
    weights = np.ones(len(rows)) if weights is None else np.array(weights)
    observations = Observations(observed[:, None], ("x",), "", (), "none")
    figures = risk(UnivariateModel(), rows, weights, observations, np.ones(1), levels, horizon, generator(0))
    return json.loads(json.dumps(figures.as_dict() | {"warnings": list(risk_warnings(figures))}, allow_nan=False))


def value_at_risk(rows, level, horizon=1):
    return risk_measures.value_at_risk(StableLaws(rows).summed(horizon), level)


def expected_shortfall(rows, level, horizon=1):
    return risk_measures.expected_shortfall(StableLaws(rows).summed(horizon), level)


def scipy_law(alpha, beta):
    """The standard S0 law, from SciPy's default S1."""
    return stats.levy_stable(alpha, beta, loc=-beta * np.tan(np.pi * alpha / 2))


def scipy_shortfall(alpha, beta, start, tail):
    """Quadrature of SciPy's density out to a loss of 150, then Bergström's series, where SciPy's loses accuracy."""
    skew, end = beta * np.tan(np.pi * alpha / 2), 150.0
    law = scipy_law(alpha, beta)
    near = integrate.fixed_quad(lambda s: np.exp(2 * s) * law.pdf(-np.exp(s)), np.log(start), np.log(end), n=50)[0]
    k, y = np.arange(1, 25), end - skew
    terms = -((-np.exp(0.5j * np.pi * alpha) * (1 - 1j * skew)) ** k).imag * special.gamma(k * alpha + 1)
    terms /= np.pi * special.factorial(k) * y ** (k * alpha)
    return (near + terms @ (y / (k * alpha - 1) + skew / (k * alpha))) / tail


@pytest.mark.parametrize("level", [0.95, 0.995])
@pytest.mark.parametrize(
    ("alpha", "beta"), [(1.05, 0), (1.05, -0.8), (1.05, 0.6), (1.3, -1), (1.5, 0.5), (1.8, 0.9), (1.98, -0.4)]
)
def test_both_measures_agree_with_scipy(alpha, beta, level):
    at_risk, shortfall = value_at_risk(one(alpha, beta), level)[0], expected_shortfall(one(alpha, beta), level)[0]
    assert scipy_law(alpha, beta).cdf(-at_risk) == pytest.approx(1 - level, rel=1e-4)
    expected = scipy_shortfall(alpha, beta, at_risk, 1 - level)
    assert shortfall == pytest.approx(expected, rel=1e-4)
    assert expected_shortfall(one(alpha, beta + 0.02), level)[0] != pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("level", [0.5, 0.99, 1 - 1e-9])
def test_alpha_two_gives_the_normal_closed_form(level):
    rows, z, sd = one(2, 0.7, 3, 0.5), stats.norm.ppf(level), 3 * np.sqrt(2 * 10)
    assert value_at_risk(rows, level, 10)[0] == pytest.approx(sd * z - 5, rel=1e-4)
    assert expected_shortfall(rows, level, 10)[0] == pytest.approx(sd * stats.norm.pdf(z) / (1 - level) - 5, rel=1e-4)


def test_levy_law_has_a_finite_shortfall_at_any_horizon():
    # A sum of h Lévy variables has h² times the scale. S0's location is the support's edge plus γ.
    law, rows = stats.levy(scale=2 * 7**2), one(0.5, 1, 2, 2)
    assert value_at_risk(rows, 0.95, 7)[0] == pytest.approx(-law.ppf(0.05), rel=1e-4)
    assert expected_shortfall(rows, 0.95, 7)[0] == pytest.approx(-law.expect(ub=law.ppf(0.05)) / 0.05, rel=1e-4)


@pytest.mark.parametrize(("alpha", "beta"), [(0.2, -0.5), (0.8, 0.5), (1, -0.7), (1.4, 0.8)])
def test_horizon_matches_simulated_sums(alpha, beta):
    losses = -Stable(alpha, beta, 2, 0.3).sample(500_000, seed=1).reshape(-1, 5).sum(axis=1)
    rows, tolerance = one(alpha, beta, 2, 0.3), 4 * np.sqrt(0.09 / len(losses))
    assert np.mean(losses > value_at_risk(rows, 0.9, 5)[0]) == pytest.approx(0.1, abs=tolerance)
    assert np.mean(losses > np.sqrt(5) * value_at_risk(rows, 0.9)[0]) != pytest.approx(0.1, abs=tolerance)


def test_horizon_is_continuous_through_alpha_one():
    values = value_at_risk(np.vstack([one(1 + step, 0.8) for step in (-1e-9, 0, 1e-15, 1e-9)]), 0.99, 250)
    assert values == pytest.approx(values[1], rel=1e-5)


def test_intervals_follow_the_weights():
    delta = np.linspace(-6, 6, 4001)
    rows = np.column_stack([np.ones_like(delta), 0 * delta, np.ones_like(delta), delta])
    figure = summary(rows, stats.norm.pdf(delta))["levels"][0]["value_at_risk"]
    posterior = stats.norm(stats.cauchy.ppf(0.99))
    assert figure["median"] == pytest.approx(posterior.median(), abs=0.01)
    assert figure["interval_90"] == pytest.approx(posterior.interval(0.9), abs=0.01)
    assert figure["interval_95"] == pytest.approx(posterior.interval(0.95), abs=0.01)


def test_infinite_shortfall_is_null_and_explained():
    rows = np.vstack([one(0.9, 0), one(0.9, 1 - 1e-16), one(1.5, 0)])
    result = summary(rows, [0.04, 0.16, 0.8])
    shortfall = result["levels"][0]["expected_shortfall"]
    assert result["alpha_at_most_one_probability"] == pytest.approx(0.2)
    assert result["infinite_shortfall_probability"] == pytest.approx(0.04)
    assert "4.0%" in result["warnings"][0]
    assert shortfall["interval_95"][1] is None
    assert shortfall["interval_90"][1] == shortfall["median"] > 0
    shortfall = summary(rows, [0.8, 0.1, 0.1])["levels"][0]["expected_shortfall"]
    assert (shortfall["median"], shortfall["infinite"]) == (None, True)
    assert summary(rows, [0, 0.5, 0.5])["warnings"] == []


def test_empirical_and_gaussian_figures():
    observed = -np.arange(1.0, 1001)
    result = summary(one(1.5, 0), observed=observed, levels=[0.99, 0.9975, 0.9999])
    ample, scarce, empty = result["levels"]
    assert (ample["value_at_risk"]["empirical"], ample["expected_shortfall"]["empirical"]) == (990, 995.5)
    assert scarce["expected_shortfall"]["empirical"] == pytest.approx((1000 + 999 + 998 / 2) / 2.5)
    assert empty["value_at_risk"]["empirical"] is None
    first, second = result["warnings"]
    assert "99.75% are unreliable" in first
    assert "99.99% are missing" in second
    assert ample["value_at_risk"]["interval_90"] is None

    summed = summary(one(1.5, 0), observed=observed, levels=[0.99], horizon=3)
    assert summed["observed_sums"] == 333
    assert summed["levels"][0]["value_at_risk"]["empirical"] == 989 + 990 + 991
    normal = stats.norm(3 * 500.5, np.sqrt(3) * observed.std(ddof=1))
    assert summed["levels"][0]["value_at_risk"]["gaussian"] == pytest.approx(normal.ppf(0.99))
    tail_mean = normal.expect(lb=normal.ppf(0.99), ub=normal.ppf(1 - 1e-14), conditional=True)
    assert summed["levels"][0]["expected_shortfall"]["gaussian"] == pytest.approx(tail_mean)


def test_a_law_without_spread_loses_its_location():
    assert expected_shortfall(one(0.7, 0, 0, 2), 0.99, 3) == value_at_risk(one(0.7, 0, 0, 2), 0.99, 3) == -6


@pytest.mark.parametrize("horizon", [1, 10**9])
def test_a_wide_posterior_gives_a_json_ready_result(horizon):
    rows = np.random.default_rng(1).uniform([0.01, -1, 0, -5], [2, 1, 9, 5], (500, 4))
    result = summary(rows, horizon=horizon)
    assert result["infinite_shortfall_probability"] == pytest.approx(np.mean(rows[:, 0] <= 1))
    assert result["levels"][0]["value_at_risk"]["median"] is not None


@pytest.mark.parametrize("levels", [[], [0.01], [1], [99], [np.nan], ["0.99"]])
def test_bad_levels_are_refused(levels):
    with pytest.raises(InputError, match="level"):
        summary(one(1.5, 0), levels=levels)


@pytest.mark.parametrize("horizon", [0, -1, 2.5, True, 10**400])
def test_bad_horizons_are_refused(horizon):
    with pytest.raises(InputError, match="horizon"):
        summary(one(1.5, 0), horizon=horizon)
