"""Rolling a fit on through newer rows."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stablefit
from stablefit.analysis.check.newer_rows import newer_row_warnings
from stablefit.cli.main import main
from stablefit.data.observations import Observations

FITTED = 500
OMEGA, RISE, FALL, MEMORY = 0.0003, 0.03, 0.12, 0.88


@pytest.fixture(scope="module")
def simulated():
    """Dated prices, and the true scale of each of their returns."""
    z = stablefit.Stable(1.85, -0.4).sample(750, seed=1)
    scales = np.full(len(z), 0.007)
    for t, error in enumerate(z[:-1]):
        scales[t + 1] = OMEGA + scales[t] * (MEMORY + max(RISE * error, -FALL * error))
    days = pd.bdate_range("2020-01-06", periods=len(z) + 1, name="Date")
    prices = pd.Series(100 * np.exp(np.r_[0, np.cumsum(scales * z)]), days, name="Close")
    return prices, pd.Series(scales, days[1:])


@pytest.fixture(scope="module")
def prices(simulated):
    return simulated[0]


@pytest.fixture(scope="module")
def fit(prices):
    return stablefit.fit(prices[: FITTED + 1], volatility="garch", method="mle")


@pytest.fixture
def released(fit, tmp_path):
    """As version 0.2 saved it, without the last price."""
    fit.save(tmp_path / "released")
    path = tmp_path / "released" / "summary.json"
    summary = json.loads(path.read_text())
    del summary["data"]["last_levels"]
    path.write_text(json.dumps(summary))
    return stablefit.load(tmp_path / "released")


def at_risk(fit):
    return fit.risk()["levels"][0]["value_at_risk"]["predictive"]


def new_warnings(fit):
    return " ".join(fit.summary()["update_warnings"])


def test_rolling_gives_the_forecasts_of_the_backtest(prices, fit):
    backtest = stablefit.backtest(prices, window=FITTED, refit=250, tails="stable", method="mle", level=0.99, jobs=1)
    forecasts = backtest.forecasts["var_99"].to_numpy()
    days = [1, 2, 100, 249]
    rolled = [at_risk(fit.updated(prices[FITTED + 1 : FITTED + 1 + day])) for day in days]
    assert [at_risk(fit), *rolled] == pytest.approx(forecasts[[0, *days]], rel=1e-3)
    assert rolled != pytest.approx(forecasts[np.subtract(days, 1)], rel=1e-3)


def test_scales_follow_the_true_ones_and_rebuild_the_data(simulated, fit):
    prices, truth = simulated
    rolled = fit.updated(prices)
    assert list(rolled.scales.index) == list(truth.index) and rolled.risk()["as_of"] == str(truth.index[-1].date())
    assert np.median(np.abs(np.log(rolled.scales / truth))) < 0.08 < np.median(np.abs(np.log(truth / truth.median())))
    rebuilt = fit.draws["delta"][0] + rolled.scales * rolled.residuals
    assert rebuilt.to_numpy() == pytest.approx(np.diff(np.log(prices)))
    assert len(fit.scales) == FITTED and new_warnings(rolled) == ""


def test_every_way_of_giving_the_same_rows_agrees(prices, fit, released, tmp_path):
    end = FITTED + 4
    expected = at_risk(fit.updated(prices[:end]))
    assert expected != pytest.approx(at_risk(fit), rel=1e-3)
    prices[FITTED + 1 : end][::-1].to_csv(tmp_path / "new.csv", date_format="%d/%m/%Y")
    one_by_one = fit
    for day in range(FITTED + 1, end):
        one_by_one = one_by_one.updated(prices[day : day + 1])
    fit.updated(prices[FITTED + 1 : end - 1]).save(tmp_path / "rolled")
    ways = [
        one_by_one,
        fit.updated(tmp_path / "new.csv"),
        fit.updated(prices[FITTED + 1 : end].to_numpy()),
        fit.updated(prices[FITTED:end].to_numpy()),
        fit.updated(prices[FITTED - 4 : end].to_numpy()),
        fit.updated(prices[100:end].to_numpy()),
        fit.updated((prices[400:end] / 2).rename("Adj Close")),
        released.updated(prices[FITTED:end]),
        stablefit.load(tmp_path / "rolled").updated(prices[end - 1 : end]),
    ]
    assert [at_risk(way) for way in ways] == pytest.approx([expected] * len(ways))
    assert [way.summary()["n"] for way in ways] == [FITTED + 3] * len(ways)


def test_a_fit_without_its_last_price_asks_for_it(prices, released):
    last = str(prices.index[FITTED].date())
    with pytest.raises(stablefit.InputError, match=last):
        released.updated(prices[FITTED + 1 : FITTED + 2])
    assert "is left out" in new_warnings(released.updated(prices[FITTED + 1 : FITTED + 5]))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda prices: prices.rename("Volume"), "need the fit's columns"),
        (lambda prices: prices[FITTED + 1 :].rename("Adj Close"), "where the fit has 'Close'"),
        (lambda prices: prices.mask(prices.index == prices.index[300], prices * 1.01), "on 2 dates"),
        (lambda prices: 2 * prices[FITTED:], "on the fit's last date"),
        (lambda prices: np.log(prices).diff()[FITTED + 1 :], "prices and not returns"),
        (lambda prices: np.where(np.arange(len(prices)) == 300, 1.01, 1) * prices.to_numpy(), "row 300"),
        (lambda prices: np.ones((5, 2)), "2 columns of numbers"),
        (lambda prices: prices[:9].set_axis(pd.date_range(prices.index[FITTED + 1], periods=9, freq="h")), "closer"),
    ],
)
def test_other_data_are_refused(prices, fit, spoil, cause):
    with pytest.raises(stablefit.InputError, match=cause):
        fit.updated(spoil(prices))


def test_gaps_slips_and_misfits_are_warned_of(prices, fit):
    later = prices[FITTED + 1 :]
    assert f"to {later.index[10].date()}" in new_warnings(fit.updated(later[10:]))
    assert new_warnings(fit.updated(later[1:])) == ""  # A holiday.
    assert "adds no rows" in new_warnings(fit.updated(prices[:FITTED]))
    assert "split" in fit.updated(later[:1] / 4).risk()["warnings"][0]
    calm = prices.iloc[FITTED] * (later / prices.iloc[FITTED]) ** 0.2
    assert "smaller than forecast" in new_warnings(fit.updated(calm))


@pytest.mark.parametrize("overlap", [0, 1, 2, 30])
@pytest.mark.parametrize("prices_are_raw", [True, False])
def test_a_split_that_is_listed_on_the_first_newer_row_leaves_the_risk_as_it_was(prices, fit, overlap, prices_are_raw):
    newer = prices[FITTED + 1 - overlap : FITTED + 2].to_frame().assign(Splits=0.0)
    newer.iloc[-1] = newer["Close"].iloc[-1] / (4 if prices_are_raw else 1), 4
    rolled = fit.updated(newer)
    assert rolled.scales.to_numpy() == pytest.approx(fit.updated(prices[: FITTED + 2]).scales.to_numpy())
    assert ("adjusted for the 4-for-1 split" in str(rolled)) == prices_are_raw

    tomorrow = prices[FITTED + 2 : FITTED + 3] / (4 if prices_are_raw else 1)
    assert rolled.updated(tomorrow).scales.iloc[-1] == pytest.approx(fit.updated(prices[: FITTED + 3]).scales.iloc[-1])


def test_a_split_in_one_of_many_newer_columns_is_named():
    returns = 0.02 * np.random.default_rng(1).standard_normal((600, 30))
    returns[100, 3] = returns[590, 7] = -np.log(2)
    observed = Observations(returns, tuple(f"S{j}" for j in range(30)), "", (), "log", fitted_rows=500)
    (warning,) = newer_row_warnings(returns, observed)
    assert warning.startswith("S7 is -0.6931 in newer row 91, as in a 2-for-1 split.")


def test_a_halt_is_left_out_as_a_fit_would_leave_it_out(prices, fit):
    halted = prices[: FITTED + 60].copy()
    halted.iloc[FITTED + 20 :] = halted.iloc[FITTED + 19]
    rolled = fit.updated(halted[FITTED + 1 :])
    assert at_risk(rolled) == pytest.approx(at_risk(fit.updated(prices[: FITTED + 20])))
    assert "40 newer rows stood still" in new_warnings(rolled) and "halt is in Close" in new_warnings(rolled)
    assert at_risk(fit.updated(halted, missing="none")) < at_risk(rolled) / 2


def test_a_price_regressor_is_transformed_even_from_one_row(prices, tmp_path):
    noise = np.exp(np.cumsum(0.003 * np.random.default_rng(1).standard_normal(len(prices))))
    frame = pd.DataFrame({"ticker": "A", "Stock": prices**2 * noise, "Market": prices})
    frame = pd.concat([frame, frame.assign(ticker="B", Stock=1 / frame["Stock"])]).sort_index(kind="stable")
    fit = stablefit.fit(frame[:400], column="Stock", regressor="Market", where={"ticker": "A"}, method="mle")
    rolled = fit.updated(frame[400:402])
    assert fit.updated(frame.iloc[400]).residuals.equals(rolled.residuals)
    stock, market = np.diff(np.log(frame[["Stock", "Market"]][398:402:2]), axis=0)[0]
    delta, slope, gamma = (fit.draws[name][0] for name in ("delta", "slope1", "gamma"))
    assert rolled.residuals.iloc[-1] == pytest.approx((stock - delta - slope * market) / gamma)


def test_the_commands_roll_a_folder_without_changing_it(prices, fit, tmp_path, monkeypatch, capsys):
    def run(*words, status=0):
        monkeypatch.setattr(sys, "argv", ["stablefit", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        assert stop.value.code == status, err
        return err if status else out

    folder, newer = tmp_path / "fit", tmp_path / "newer.csv"
    fit.save(folder)
    shutil.copytree(folder, tmp_path / "before")
    prices[FITTED:].to_csv(newer)
    rolled = fit.updated(newer)
    assert json.loads(run("risk", folder, "--data", newer, "--json")) == rolled.risk()
    assert f"as of {prices.index[-1].date()}" in run("risk", folder, "--data", newer)
    header, *_, last = run("scales", folder, "--data", newer).splitlines()
    cells = dict(zip(header.split(","), last.split(","), strict=True))
    assert (float(cells["scale"]), float(cells["residual"])) == (rolled.scales.iloc[-1], rolled.residuals.iloc[-1])
    assert "with --data" in run("risk", folder, newer, status=2)
    assert all(path.read_bytes() == (tmp_path / "before" / path.name).read_bytes() for path in folder.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(("name", "held"), [("series", {"b": 100}), ("panel", {"a": 100, "b": 50})])
def test_a_folder_of_version_0_2_is_rolled_and_revalued(name, held):
    fit = stablefit.load(Path(__file__).parents[1] / "fixtures" / "format_2" / name)
    crash = pd.DataFrame({"a": [-0.05, 0.01], "b": [-0.09, -0.04]}, pd.to_datetime(["2020-07-01", "2020-07-02"]))
    rolled = fit.updated(crash)
    assert rolled.scales[:-2].equals(fit.scales)
    before, after = (one.risk(positions=held) for one in (fit, rolled))
    assert (before["as_of"], after["as_of"]) == ("2020-06-30", "2020-07-02")
    assert after["levels"] != before["levels"]
    # The moves are small, so revaluing them changes little.
    linear = rolled.risk(portfolio=held)["levels"][0]["value_at_risk"]["median"]
    assert after["levels"][0]["value_at_risk"]["median"] == pytest.approx(linear, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 250])
def test_newer_rows_from_the_same_law_seldom_call_for_a_refit(count):
    def alarms(widening):
        samples = stablefit.Stable(1.7, 0.5).sample((300, 1000 + count, 1), seed=1)
        samples[:, -count:] *= widening
        observed = (Observations(sample, ("x",), "", (), "none", fitted_rows=1000) for sample in samples)
        return sum(any(newer_row_warnings(one.values, one)) for one in observed)

    assert alarms(1) <= 9
    assert alarms(1.7 if count > 1 else 1e4) > 270
