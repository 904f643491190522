"""Positions, contributions, scenarios and simulated intervals, against closed forms and plain simulations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stablefit
from stablefit.analysis.risk import simulation
from stablefit.analysis.risk.history import history_tests
from stablefit.analysis.risk.remarks import risk_notes, risk_warnings
from stablefit.analysis.risk.risk import risk
from stablefit.analysis.significance import binomial_p
from stablefit.arrays import generator
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.models.families import model_of
from stablefit.models.spec import ModelSpec

ONE = ModelSpec(1, "S0", "univariate")
TEMPERED = ModelSpec(1, "S0", "univariate", tails="tempered")
PAIR = ModelSpec(2, "S0", "elliptical")
FILTERED = ModelSpec(2, "S0", "elliptical", volatility="garch")


@pytest.fixture(autouse=True)
def fewer_paths(monkeypatch):
    monkeypatch.setattr(simulation, "_VALUES_AFFORDED", 3_000_000)
    monkeypatch.setattr(simulation, "_PILOT_VALUES", 0)


def observed(values, returns="log"):
    values = values.reshape(len(values), -1)
    return Observations(values, tuple("ab"[: values.shape[1]]), "", (), returns)


def figures(spec, rows, amounts, horizon=1, returns="log", values=None, level=0.99, **options):
    rows = np.atleast_2d(rows).astype(float)
    values = 0.01 * np.random.default_rng(0).standard_normal((1000, spec.dimension)) if values is None else values
    posterior = model_of(spec), rows, np.ones(len(rows)), observed(values, returns)
    return risk(*posterior, np.array(amounts, dtype=float), [level], horizon, generator(0), **options)


def predictive(result):
    return [figure.fitted.predictive for figure in result.levels[0].figures.values()]


def sample_risk(losses, level=0.99):
    at_risk = np.quantile(losses, level)
    return [at_risk, losses[losses > at_risk].mean()]


def with_filters(joint_rows, omega, rise, fall, memory):
    filters = np.repeat([omega, rise, fall, memory, 0], 2)
    return np.hstack([joint_rows, np.tile(filters, (len(joint_rows), 1))])


@pytest.mark.parametrize("amount", [1000, -1000])
def test_a_normal_log_return_gives_the_lognormal_figures(amount):
    price = stats.lognorm(0.02 * np.sqrt(2 * 250), scale=np.exp(0.25))
    edge = price.ppf(0.01 if amount > 0 else 0.99)
    beyond = price.expect(conditional=True, **{"ub" if amount > 0 else "lb": edge})
    found = figures(ONE, [2, 0, 0.02, 0.001], [amount], 250, in_money=True)
    assert predictive(found) == pytest.approx([amount * (1 - edge), amount * (1 - beyond)], rel=1e-3)
    assert predictive(figures(ONE, [2, 0, 0.02, 0.001], [amount], 250)) != pytest.approx(predictive(found), rel=0.1)


def test_the_predictive_figure_is_that_of_the_mixture():
    rows = np.column_stack([np.full(50, 2), np.zeros(50), np.geomspace(0.05, 0.2, 50), np.zeros(50)])
    x = np.sqrt(2) * rows[:, 2] * np.random.default_rng(1).standard_normal((40_000, 50))
    for in_money, losses in [(False, -x), (True, -np.expm1(x))]:
        found = figures(ONE, rows, [1], in_money=in_money)
        assert predictive(found) == pytest.approx(sample_risk(losses.ravel()), rel=0.005)
        assert found.levels[0].value_at_risk.fitted.median < 0.9 * predictive(found)[0]


@pytest.mark.parametrize("returns", ["log", "simple"])
@pytest.mark.parametrize("horizon", [1, pytest.param(20, marks=pytest.mark.slow)])
def test_long_positions_never_lose_more_than_themselves(returns, horizon):
    rows = [[alpha, 0.1, 0.1, 0.5, 0, 0] for alpha in np.linspace(0.7, 0.9, 5)]
    for amounts in ([70, 30], [100, 0]):
        found = figures(PAIR, rows, amounts, horizon, returns, in_money=True).as_dict()["levels"][0]
        for figure in (found["value_at_risk"], found["expected_shortfall"]):
            amounts_shown = [figure["median"], figure["predictive"], *(figure["interval_95"] or [])]
            assert 90 < min(amounts_shown) <= max(amounts_shown) <= 100 + 1e-9


def test_a_short_position_s_shortfall_is_infinite_only_where_the_price_has_no_mean():
    def shortfall(spec, row):
        return predictive(figures(spec, row, [-1], in_money=True))[1]

    assert shortfall(ONE, [1.99, 0, 0.001, 0]) == np.inf > shortfall(ONE, [1.5, -1, 0.01, 0])
    # Without skew, the tempered law's tails fall as exp(-√θ |x| / γ).
    assert shortfall(TEMPERED, [1.5, 0.01, 0, 0.12, 0]) == np.inf > shortfall(TEMPERED, [1.5, 0.01, 0, 0.08, 0])
    assert "short position" in next(risk_warnings(figures(ONE, [1.7, 0, 0.01, 0], [-1], in_money=True)))


@pytest.mark.parametrize(("nu", "horizon", "is_infinite"), [(8, 2, False), (3.3, 3, False), (2.7, 3, True)])
def test_simple_returns_with_volatility_need_a_tail_index_above_the_horizon(nu, horizon, is_infinite):
    spec = ModelSpec(1, "S0", "univariate", tails="student", volatility="garch")
    found = figures(spec, [nu, 0.001, 0.05, 0.05, 0.85, 0], [-1], horizon, "simple", in_money=True)
    assert np.isinf(predictive(found)[1]) == is_infinite


def test_a_long_and_a_short_position_match_a_plain_simulation():
    covariance = 2 * np.array([[0.1**2, 0.006], [0.006, 0.2**2]])
    sums = np.random.default_rng(1).multivariate_normal([0, 0], 3 * covariance, 1_000_000)
    losses = -np.expm1(sums) * [300, -100]
    total = losses.sum(axis=1)
    found = figures(PAIR, [2, 0.1, 0.2, 0.3, 0, 0], [300, -100], 3, in_money=True, contributions=True)
    assert predictive(found) == pytest.approx(sample_risk(total), rel=0.025)
    contributions = found.levels[0].contributions
    assert contributions == pytest.approx(losses[total > np.quantile(total, 0.99)].mean(axis=0), abs=12)
    assert sum(contributions) == pytest.approx(predictive(found)[1])


@pytest.mark.parametrize(("alpha", "theta"), [(0.5, 3), (1.9, 0.01)])
def test_tempered_paths_have_the_law_s_characteristic_function(alpha, theta):
    model = model_of(ModelSpec(2, "S0", "elliptical", tails="tempered"))
    row = np.array([alpha, 1, 2, 0.5, 0.3, 0, theta])
    sample = model.path_simulator(row[None], None)(0, 2, 100_000, generator(0)).reshape(-1, 2)
    t = np.array([[0.3, 0], [0.5, -0.5], [2, 1]])
    assert np.exp(1j * sample @ t.T).mean(axis=0) == pytest.approx(model.law(row).cf(t), abs=0.007)


def test_an_elliptical_law_s_contributions_are_its_shares_of_the_variance():
    weights = np.array([2, -1])
    shape = np.array([[1, 0.8 * 3], [0.8 * 3, 9]])
    found = figures(PAIR, [1.5, 1, 3, 0.8, 0, 0], weights, contributions=True).levels[0]
    assert found.shares == pytest.approx(weights * (shape @ weights) / (weights @ shape @ weights), abs=0.07)


@pytest.mark.slow
def test_simulated_intervals_are_the_posterior_s_or_are_left_out(monkeypatch):
    # With constant scales of 1, the sum over the horizon is normal, and only its scale is uncertain.
    posterior = stats.lognorm(0.1)
    scales = posterior.ppf((np.arange(400) + 0.5) / 400)
    rows = with_filters(np.array([[2, scale, scale, 0, 0, 0] for scale in scales]), 1, 0, 0, 0)
    unit = stats.norm.ppf(0.99) * np.sqrt(2 * 2 * 5)
    fitted = figures(FILTERED, rows, [1, 1], 5).levels[0].value_at_risk.fitted
    assert np.divide(fitted.interval_90, unit) == pytest.approx(posterior.interval(0.9), rel=0.02)
    assert np.divide(fitted.interval_95, unit) == pytest.approx(posterior.interval(0.95), rel=0.02)

    monkeypatch.setattr(simulation, "_MOST_VALUES", 1000)
    found = figures(FILTERED, rows, [1, 1], 5)
    assert found.levels[0].value_at_risk.fitted.interval_90 is None
    assert "Intervals are left out" in " ".join(risk_notes(found))


def test_the_history_of_a_hedge_fails_where_the_model_misjudges_it():
    rng = np.random.default_rng(1)
    model = model_of(FILTERED)
    row = with_filters(np.array([[2, 1, 1, 0.99, 0, 0]]), 0.02, 0.1, 0.1, 0.87)
    right = model.predictive_sample(row, observed(np.ones((30, 2))), 2000, rng)
    right[-10:] *= 4
    # Here the difference of the columns keeps its size in a crash, while the model's grows with theirs.
    noise = np.median(np.abs(right @ [1, -1])) * 1.5 * rng.standard_normal(2000)
    wrong = np.column_stack([right[:, 0], right[:, 0] + noise])
    for values, fails in [(right, False), (wrong, True)]:
        (test,) = history_tests(model, row, np.ones(1), observed(values), np.array([1.0, -1]), [0.99])
        assert test.failed is fails
    found = figures(FILTERED, row, [1, -1], values=wrong)
    assert found.levels[0].value_at_risk.own_series == pytest.approx(stats.norm.ppf(0.99) * noise.std(), rel=0.2)
    assert found.failed_levels == [0.99] and "--family factor" in next(risk_warnings(found))
    (entry,) = found.levels
    for ratio in (1.5, 6):
        shortfall = replace(entry.expected_shortfall, own_series=ratio * entry.expected_shortfall.fitted.median)
        warnings = risk_warnings(replace(found, levels=[replace(entry, expected_shortfall=shortfall)]))
        assert ("a single extreme value" in " ".join(warnings)) is (ratio == 6)


@pytest.mark.parametrize(("count", "trials"), [(0, 900), (3, 900), (9, 900), (25, 900)])
def test_the_binomial_test_is_scipy_s(count, trials):
    tails = stats.binom.cdf(count, trials, 0.01), stats.binom.sf(count - 1, trials, 0.01)
    assert binomial_p(count, trials, 0.01) == pytest.approx(min(2 * min(tails), 1))


def test_positions_need_returns_as_fractions():
    with pytest.raises(InputError, match="number of units"):
        figures(ONE, [1.7, 0, 1, 0], [1], returns="diff", in_money=True)
    with pytest.raises(InputError, match="per cent"):
        figures(ONE, [1.7, 0, 1, 0], [1], returns="none", values=np.linspace(-2, 2, 99), in_money=True)


def test_weights_that_are_taken_for_money_get_a_warning():
    prices = np.exp(np.cumsum(stablefit.Stable(1.9, gamma=0.005).sample(300, seed=1)))
    fit = stablefit.fit(prices, returns="log", method="mcculloch")
    assert "--positions" in fit.risk(horizon=250, portfolio=[1e6])["warnings"][0]
    assert "--positions" not in " ".join(fit.risk(0.9, portfolio=[1e6])["warnings"])
    assert fit.risk(horizon=250, positions=1e6)["positions"] == [1e6]
    with pytest.raises(InputError, match="either"):
        fit.risk(portfolio=[1], positions=[1])


def test_a_given_regressor_moves_the_loss_by_its_slope():
    market = np.random.default_rng(1).standard_normal(200)
    data = np.column_stack([2 * market + stablefit.Stable(1.8).sample(200, seed=1), market])
    fit = stablefit.fit(data, column=1, regressor=2, method="mle")
    held, given = fit.risk(0.9, 3), fit.risk(0.9, 3, given={"column 2": -2})
    rise = given["levels"][0]["value_at_risk"]["median"] - held["levels"][0]["value_at_risk"]["median"]
    assert rise == pytest.approx(3 * fit.draws["slope1"][0] * (np.median(market) + 2))
    assert "own risk is left out" in held["warnings"][0]
    assert "left out" not in " ".join(given["warnings"])
    assert "far outside" in fit.risk(given={"column 2": 4500})["warnings"][0]
    for bad, cause in [({"SPX": 1}, "not a regressor"), ({"column 2": "low"}, "finite number")]:
        with pytest.raises(InputError, match=cause):
            fit.risk(given=bad)


def test_an_own_series_whose_volatility_explodes_is_not_shown():
    days = pd.bdate_range("2020-01-06", periods=600)
    stocks = np.exp(0.01 * np.random.default_rng(1).standard_t(5, (600, 2)).cumsum(axis=0))
    cash = (100 * np.exp((days - days[0]).days.to_numpy() * 0.04 / 360)).round(4)
    fit = stablefit.fit(pd.DataFrame(100 * stocks, days, ["A", "B"]).assign(Cash=cash), family="factor", returns="log")

    def own_series(positions):
        return fit.risk(positions=positions, horizon=10)["levels"][0]["value_at_risk"].get("own_series")

    assert 0.05 < own_series([1, 0, 0]) < 0.2
    assert (own_series([0, 0, 1]) or 0) < 0.01
