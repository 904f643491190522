"""The factor model, against integration, simulation and panels whose law is known."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stablefit
from stablefit import InputError
from stablefit.arrays import resample
from stablefit.laws.line import log_odds_of
from stablefit.models.factor.direction import Direction
from stablefit.models.factor.shape import Shapes

QUICK = {"family": "factor", "returns": "none", "jobs": 1, "settings": {"sampler.particles": 300}}
FITTED = 400
WEIGHTS = np.array([1.0, -0.6, 0.3])


def volatile(count, width, rng):
    """Independent GARCH columns with skewed shocks."""
    shocks = stats.norminvgauss(1.5, -0.5, 0.35).rvs((count, width), random_state=rng)
    variances = np.ones(width)
    for row in shocks:
        row *= np.sqrt(variances)
        variances = 0.05 + 0.12 * row**2 + 0.85 * variances
    return shocks


def panel(count, loadings, seed):
    rng = np.random.default_rng(seed)
    values = volatile(count, 1, rng) * loadings + 0.7 * volatile(count, len(loadings), rng)
    return pd.DataFrame(values, pd.bdate_range("2020-01-01", periods=count)).add_prefix("x")


PANEL = panel(440, [1.0, 1.5, -0.8], seed=1)


@pytest.fixture(scope="module")
def fit():
    return stablefit.fit(PANEL[:FITTED], **QUICK)


@pytest.fixture(scope="module")
def backtest(tmp_path_factory):
    folder = tmp_path_factory.mktemp("joint")
    return stablefit.backtest(PANEL, window=FITTED, portfolio="min-variance", out=folder, **QUICK), folder


def forecasts_of(fit, coming, draws=3):
    results = fit._results
    values = np.vstack([results.observations.values, coming])
    observations = replace(results.observations, values=values, dates=None, regressors=np.empty((0, 0)))
    rows = results.draws.rows[resample(results.draws.weights, draws, np.random.default_rng(0))]
    return results.model.joint_forecasts(rows, observations, len(results.observations.values))


def next_density(fit, points):
    """The density of the next row at each point, by the code that scores a backtest, with the past held still."""
    forecasts = forecasts_of(fit, points[:1])
    history = forecasts.history
    loadings = history.structure.loadings

    def held(values):
        return np.concatenate([values[:-2], np.repeat(values[-2:-1], len(points) + 1, axis=0)])

    class Still(type(history)):
        levels = held(history.levels)

        def whitenings(self, start=0):
            run = next(history.whitenings(forecasts.start))
            yield replace(run, periods=slice(None), scales=self.scales, loadings=self.loadings)

    values = np.vstack([fit._results.observations.values, points])
    daily = held(history.loadings)
    residuals = loadings.residuals(values, daily)
    still = Still(history.structure, loadings.factor(values), daily, residuals, held(history.scales), history.shapes)
    return np.exp(replace(forecasts, history=still).log_densities())


@pytest.mark.parametrize("width", [2, 3])
def test_the_joint_density_integrates_to_one_and_has_the_portfolios_law(fit, width):
    if width == 2:
        fit = stablefit.fit(PANEL.iloc[:FITTED, :2], **QUICK)
    reaches = np.linspace(-3.6, 3.6, {2: 81, 3: 41}[width])
    grid = np.stack(np.meshgrid(*[reaches] * width), axis=-1).reshape(-1, width)
    # The grid is sheared to the data, or it would need to be far finer.
    root = np.linalg.cholesky(PANEL.iloc[:, :width].cov())
    points = np.sinh(grid) @ root.T
    masses = next_density(fit, points) * np.cosh(grid).prod(axis=1) * np.linalg.det(root) * np.diff(reaches)[0] ** width
    assert masses.sum() == pytest.approx(1, abs=0.002)

    forecasts = forecasts_of(fit, points[:1])
    covariance = np.cov(points.T, aweights=masses, bias=True)
    law = forecasts.portfolio_laws(WEIGHTS[None, :width])
    assert law.variances[0] == pytest.approx(WEIGHTS[:width] @ covariance @ WEIGHTS[:width], rel=0.02)
    least = np.linalg.solve(covariance, np.ones(width))
    np.testing.assert_allclose(forecasts.min_variance_portfolios((1, width))[0], least / least.sum(), atol=0.01)


def test_simulated_rows_have_the_forecasts_quantiles(fit):
    results = fit._results
    rows = results.draws.rows[:1]
    rng = np.random.default_rng(1)
    simulated = results.model.path_simulator(rows, results.observations)(0, 1, 200_000, rng)[0]
    levels = np.array([0.01, 0.5, 0.99])
    for weights in (WEIGHTS, -WEIGHTS, np.array([1.5, -1.0, 0.0])):
        law = results.model.forecast(rows, results.observations, weights, 1, rng).laws
        below = (simulated @ weights)[:, None] < law.quantiles(log_odds_of(levels))
        np.testing.assert_array_less(np.abs(below.mean(axis=0) - levels), 4 * np.sqrt(levels * (1 - levels) / 200_000))


@pytest.mark.slow
def test_simulated_residuals_return_to_their_usual_size(reference_data):
    """These stocks have jumps of their own and very persistent scales, which an elliptical law would inflate."""
    stocks = pd.read_csv(reference_data / "dow30_logreturns_1987_2009.csv", index_col=0, parse_dates=True)
    results = stablefit.fit(stocks["2000":"2005"], **QUICK)._results
    rng = np.random.default_rng(7)
    rows = results.draws.rows[:1]
    history = results.model.history(rows, results.observations)
    values = results.model.path_simulator(rows, results.observations)(0, 1000, 50, rng)[600:].reshape(-1, 30)
    residuals = history.structure.loadings.residuals(values, history.loadings[[-1, -1]])
    assert np.median(np.abs(residuals).mean(axis=0) / history.structure.scales.size) == pytest.approx(1, abs=0.25)


def test_later_rows_change_no_forecast(fit):
    coming = PANEL[FITTED:].to_numpy()
    changed = np.vstack([coming[:22], 30 * coming[22:35]])
    first, second = forecasts_of(fit, coming), forecasts_of(fit, changed)
    np.testing.assert_allclose(first.log_densities()[:22], second.log_densities()[:22], rtol=1e-10)
    own, other = first.min_variance_portfolios(coming.shape), second.min_variance_portfolios(changed.shape)
    tables = first.portfolio_laws(own).table[:35], second.portfolio_laws(other).table
    np.testing.assert_allclose(tables[0][:23], tables[1][:23], rtol=1e-8, atol=1e-10)
    assert not np.allclose(tables[0][23], tables[1][23], rtol=0.1)


def test_order_and_units_change_only_what_they_must(fit):
    order, units = [2, 0, 1], np.array([1000.0, 0.01, 3.0])
    other = stablefit.fit(PANEL.iloc[:FITTED, order] * units, **QUICK)
    coming = PANEL[FITTED:].to_numpy()
    first, second = forecasts_of(fit, coming, 200), forecasts_of(other, coming[:, order] * units, 200)
    np.testing.assert_allclose(second.history.residuals, first.history.residuals[:, order] * units, rtol=1e-6)
    np.testing.assert_allclose(second.history.radii[0], first.history.radii[0], atol=1e-5)
    # Rounding can send the two samplers down different paths, so the rest agrees only to Monte Carlo error.
    differences = second.log_densities() + np.log(units).sum() - first.log_densities()
    assert np.abs(differences).mean() < 0.02
    own = first.portfolio_laws(np.tile(WEIGHTS, (len(coming), 1)))
    same = second.portfolio_laws(np.tile(WEIGHTS[order] / units, (len(coming), 1)))
    np.testing.assert_allclose(same.tail_mean(0.01), own.tail_mean(0.01), rtol=0.03)


def test_a_hedge_keeps_its_own_risk_in_a_crash():
    rng = np.random.default_rng(2)
    index = volatile(1000, 1, rng)
    index[-5:, 0] = [-4, -9, 6, -20, 8]
    pair = index + [0, 1] * rng.normal(0, 0.03, (1000, 1))
    result = stablefit.backtest(pair, window=950, portfolio=[1, -1], **QUICK)
    np.testing.assert_allclose(result.forecasts["var_99"], 0.03 * stats.norm.ppf(0.99), rtol=0.2)


def test_the_folder_opens_whole_and_repeats_its_run(fit, tmp_path):
    fit.save(tmp_path)
    loaded = stablefit.load(tmp_path)
    assert loaded.summary() == fit.summary()
    assert (fit.summary()["format"], fit.summary()["tails"], fit.summary()["volatility"]) == (3, "tempered", "garch")
    assert "loading1" not in (tmp_path / "draws.csv").read_text().splitlines()[0]
    pd.testing.assert_frame_equal(pd.DataFrame(loaded.draws), pd.DataFrame(fit.draws))
    np.testing.assert_array_equal(loaded.sample(20, seed=1), fit.sample(20, seed=1))


def test_the_check_tests_each_residual_and_the_factor(fit):
    assert [column["name"] for column in fit.summary()["check"]["columns"]] == [*PANEL.columns, "the factor"]
    assert not any("common factor" in warning for warning in fit.summary()["warnings"])
    assert fit.draws["loading3"][0] < 0 < fit.draws["loading1"][0] < fit.draws["loading2"][0]


def test_a_joint_backtest_is_saved_and_read_back(backtest):
    result, folder = backtest
    written = pd.read_csv(folder / "forecasts.csv")
    assert written["joint_log_density"].mean() == pytest.approx(result.summary()["joint_log_score"])
    assert json.loads((folder / "backtest.json").read_bytes())["portfolio"] == "min-variance"
    again = stablefit.backtest(PANEL, window=FITTED, portfolio="min-variance", out=folder, **QUICK)
    assert repr(again) == repr(result)
    gaussian = stats.multivariate_normal(PANEL[:FITTED].mean(), PANEL[:FITTED].cov()).logpdf(PANEL[FITTED:])
    np.testing.assert_allclose(result.baselines.query("forecaster == 'Gaussian'")["joint_log_density"], gaussian)


def test_a_fit_rolled_on_gives_the_backtests_forecast(fit, backtest):
    figures = fit.updated(PANEL[FITTED:-1]).risk(portfolio="min-variance")
    last = backtest[0].forecasts.iloc[-1]
    assert -PANEL.iloc[-1] @ figures["portfolio"] == pytest.approx(last["loss"], abs=0.01)
    assert figures["levels"][0]["value_at_risk"]["predictive"] == pytest.approx(last["var_99"], rel=0.02)


@pytest.mark.slow
def test_the_elliptical_joint_density_is_that_of_the_true_law():
    truth = stats.multivariate_normal([1.0, -2.0], [[4.0, 0.3], [0.3, 0.09]])
    values = truth.rvs(1100, random_state=1)
    result = stablefit.backtest(values, window=1000, portfolio="min-variance", **QUICK | {"family": "elliptical"})
    assert result.summary()["joint_log_score"] == pytest.approx(truth.logpdf(values[1000:]).mean(), abs=0.05)
    least = np.linalg.solve(truth.cov, np.ones(2))
    least /= least.sum()
    spread = np.sqrt(least @ truth.cov @ least)
    assert result.forecasts["var_99"].median() == pytest.approx(2.326 * spread - least @ truth.mean, abs=0.3 * spread)


@pytest.mark.parametrize(("count", "width"), [(60, 2), (500, 5), (100, 300)])
def test_independent_columns_have_no_common_factor(count, width):
    rng = np.random.default_rng(3)
    assert sum(not Direction.of(rng.standard_t(3, (count, width))).warnings for _ in range(10)) == 0
    assert not Direction.of(panel(count, rng.choice([-1.0, 1.0], width), seed=4).to_numpy()).warnings


@pytest.mark.parametrize("count", [40, 100, 400])
def test_the_shrunk_shape_is_nearer_the_truth_than_the_samples_or_none(count):
    rng = np.random.default_rng(5)
    truth = 0.5 * np.eye(80) + 0.5 * np.kron(np.eye(4), np.ones((20, 20)))
    values = rng.multivariate_normal(np.zeros(80), truth, count)

    def loss(shape):
        """Stein's, for the best multiple of the shape."""
        ratios = np.linalg.eigvals(np.linalg.solve(shape + 1e-9 * np.eye(80), truth)).real
        return np.log(ratios.mean()) - np.log(ratios).mean()

    assert loss(Shapes.of(values, count).matrices[-1]) < 0.7 * min(loss(values.T @ values), loss(np.eye(80)))


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (PANEL, {"volatility": "none"}, "always has volatility"),
        (PANEL["x0"], {}, "needs several columns"),
        (PANEL[:40], {}, "at least 50 rows"),
        (PANEL.assign(total=PANEL.sum(axis=1)), {}, "linearly dependent"),
        (PANEL, {"ar": 1}, "for one column"),
        (PANEL, {"method": "ecf"}, "use method exact"),
        (np.random.default_rng(0).normal(size=(60, 301)), {"family": "elliptical"}, "--family factor"),
    ],
)
def test_what_cannot_be_fitted_is_refused(data, options, words):
    with pytest.raises(InputError, match=words):
        stablefit.fit(data, **QUICK | options)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"portfolio": "min-variance"}, "add --family"), ({"family": "spectral"}, "no joint backtest")],
)
def test_a_joint_backtest_needs_a_family_that_has_one(options, words):
    with pytest.raises(InputError, match=words):
        stablefit.backtest(PANEL, window=FITTED, returns="none", **options)


@pytest.mark.slow
def test_more_columns_than_rows_give_the_true_risk():
    rng = np.random.default_rng(6)
    loadings = rng.uniform(0.5, 1.5, 320)
    fit = stablefit.fit(rng.normal(size=(200, 1)) * loadings + rng.normal(size=(200, 320)), **QUICK)
    weights = rng.normal(size=320)
    truth = stats.norm.ppf(0.99) * np.hypot(weights @ loadings, np.linalg.norm(weights))
    assert fit.risk(portfolio=weights)["levels"][0]["value_at_risk"]["median"] == pytest.approx(truth, rel=0.2)


@pytest.mark.slow
def test_the_report_shows_the_factor_through_time(fit, tmp_path):
    page = fit.report(tmp_path).read_text(encoding="utf-8")
    for title in ("The factor, in each period", "Loadings on the factor", "mean correlation"):
        assert title in page
