import json
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stablefit
from stablefit import InputError, backtest
from stablefit.backtests import refits as engine
from stablefit.cli.main import main

WINDOWS = {"window": 300, "refit": 150, "jobs": 1, "returns": "none", "settings": {"sampler.particles": 300}}
QUICK = {**WINDOWS, "tails": "stable", "volatility": "none", "method": "mcculloch", "level": 0.95}
FIGURES = ["var_99", "es_99", "var_97.5", "es_97.5"]


def volatile_series(n):
    """Returns with skewed stable shocks from SciPy, and each one's true scale."""
    shocks = stats.levy_stable.rvs(1.85, -0.5, size=n, random_state=3)
    scales = np.ones(n)
    for t in range(1, n):
        scales[t] = 0.05 + (0.2 * abs(shocks[t - 1]) + 0.72) * scales[t - 1]
    return pd.Series(scales * shocks, pd.bdate_range("2020-01-01", periods=n), name="x"), scales


RETURNS, SCALES = volatile_series(550)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("backtest") / "out"


@pytest.fixture(scope="module")
def default(folder):
    return backtest(RETURNS, out=folder, **WINDOWS)


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    def run(*flags, status=0):
        RETURNS.to_frame().assign(y=RETURNS.to_numpy()[::-1]).to_csv(tmp_path / "returns.csv", index_label="date")
        quick = ["--tails", "stable", "--volatility", "none", "--method", "mcculloch", "--window", "300", "--jobs", "1"]
        monkeypatch.setattr(sys, "argv", ["stablefit", "backtest", str(tmp_path / "returns.csv"), *quick, *flags])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        assert stop.value.code == status, err
        return out, err

    return run


@pytest.mark.slow
def test_the_forecasts_follow_the_true_scale(default):
    forecasts = default.forecasts
    assert list(forecasts.columns) == ["date", "loss", "log_density", *FIGURES]
    assert (forecasts["date"] == RETURNS.index[300:]).all()
    assert (forecasts["loss"] == -RETURNS.to_numpy()[300:]).all()
    assert (forecasts["es_99"] > forecasts["var_99"]).all()
    truth = -stats.levy_stable.ppf(0.025, 1.85, -0.5) * SCALES[300:]
    # Three standard errors of that quantile in a window of 300.
    assert np.median(forecasts["var_97.5"] / truth) == pytest.approx(1, abs=0.33)
    on_time, late = (np.corrcoef(forecasts["var_97.5"][1:], scales)[0, 1] for scales in (truth[1:], truth[:-1]))
    assert on_time > max(late, 0.9)
    log_scores = default.scores.groupby("forecaster")["log_score"].mean()
    assert log_scores["model"] > max(log_scores["independent stable"], log_scores["Gaussian"])


def test_changing_later_rows_changes_no_earlier_forecast(default):
    changed = RETURNS.iloc[:390].copy()
    changed.iloc[350:] = 50 * changed.iloc[350:] + 7
    other = backtest(changed, **WINDOWS)
    pd.testing.assert_frame_equal(other.forecasts[:50], default.forecasts[:50], check_exact=True)
    assert (other.forecasts.loc[50, FIGURES] == default.forecasts.loc[50, FIGURES]).all()
    assert other.forecasts.loc[51, "var_99"] != default.forecasts.loc[51, "var_99"]
    first, second = (run.baselines.groupby("forecaster").head(51)[FIGURES].to_numpy() for run in (default, other))
    assert np.array_equal(first, second)


def test_the_baselines_use_the_same_windows(default):
    window = RETURNS.to_numpy()[150:450]
    rows = default.baselines[default.baselines["date"] == RETURNS.index[499]].set_index("forecaster")
    normal = stats.norm(window.mean(), window.std(ddof=1))
    assert rows.loc["Gaussian", "var_99"] == pytest.approx(-normal.ppf(0.01))
    assert rows.loc["Gaussian", "log_density"] == pytest.approx(normal.logpdf(RETURNS.iloc[499]))
    assert rows.loc["historical", "var_99"] == -np.sort(window)[3]
    assert rows.loc["historical", "es_99"] == pytest.approx(-np.sort(window)[:3].mean())
    fitted = stablefit.fit(window).risk(0.99)["levels"][0]["value_at_risk"]
    assert rows.loc["independent stable", "var_99"] == pytest.approx(fitted["median"], rel=0.05)


def test_the_folder_holds_the_result_and_is_not_computed_again(default, folder, monkeypatch):
    written = pd.read_csv(folder / "forecasts.csv", parse_dates=["date"])
    pd.testing.assert_frame_equal(written, default.forecasts, rtol=1e-12, check_dtype=False)
    pd.testing.assert_frame_equal(pd.read_csv(folder / "scores.csv"), default.scores)
    assert json.loads((folder / "backtest.json").read_bytes()) == default.summary()
    assert (folder / "backtest.png").read_bytes().startswith(b"\x89PNG")
    monkeypatch.delattr(engine, "run_jobs")
    assert repr(backtest(RETURNS, out=folder, **WINDOWS)) == repr(default)
    with pytest.raises(InputError, match="--force"):
        backtest(RETURNS, out=folder, **WINDOWS, level=0.9)


@pytest.mark.slow
def test_an_interrupted_backtest_goes_on_and_any_number_of_workers_agree(tmp_path, monkeypatch):
    run_refit = engine._run_refit
    starts = []

    def interrupted_once(design, context, work, start):
        starts.append(start)
        if len(starts) == 2:
            raise KeyboardInterrupt
        return run_refit(design, context, work, start)

    options = {**QUICK, "method": "exact", "refit": 100}
    in_parallel = backtest(RETURNS, **options | {"jobs": 2})
    monkeypatch.setattr(engine, "_run_refit", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        backtest(RETURNS, out=tmp_path, **options)
    resumed = backtest(RETURNS, out=tmp_path, **options)
    assert starts[:4] == [300, 400, 400, 500]
    assert starts[4:] == [300, 400, 500], "the GARCH-t baseline"
    pd.testing.assert_frame_equal(resumed.forecasts, in_parallel.forecasts, check_exact=True)

    lines = (tmp_path / "forecasts.csv").read_text().splitlines()
    (tmp_path / "forecasts.csv").write_text("\n".join(lines[:-1]))
    with pytest.raises(InputError, match="lost a file or a part"):
        backtest(RETURNS, out=tmp_path, **options)


def test_a_user_s_file_is_never_replaced(tmp_path):
    (tmp_path / "forecasts.csv").write_text("mine")
    with pytest.raises(InputError, match="did not write"):
        backtest(RETURNS, out=tmp_path, force=True, **QUICK)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_portfolio_is_fitted_as_its_own_series():
    pair = np.column_stack([RETURNS, RETURNS[::-1]])
    mixed = backtest(pair, portfolio=[2, -1], **QUICK)
    pd.testing.assert_frame_equal(mixed.forecasts, backtest(pair @ [2, -1], **QUICK).forecasts)
    assert mixed.forecasts["date"].tolist() == list(range(301, 551))
    assert "point estimates" in repr(mixed)


def test_refits_that_do_not_converge_are_counted_and_named():
    result = backtest(RETURNS, **QUICK | {"method": "buckle", "settings": {"sampler.iterations": 100}})
    assert result.summary()["unconverged_refits"] == 2
    assert "2 of 2 refits did NOT converge" in repr(result)
    assert "2020-01-01 to 2021-02-23" in " ".join(result.summary()["warnings"])


def test_a_level_beyond_the_window_has_no_historical_forecast():
    result = backtest(RETURNS.rename("<b>$x$"), **QUICK | {"level": [0.95, 0.999]})
    assert result.scores.query("forecaster == 'historical'")["level"].tolist() == [0.95]
    assert "historical forecast is missing" in repr(result)
    assert "&lt;b&gt;$x$" in result._repr_html_()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"window": 550}, "550 observations.*--window 275"),
        ({"window": 5}, "at least 20"),
        ({"refit": 0}, "--refit"),
        ({"refit": 2.5}, "--refit"),
        ({"level": 99}, "give 0.99"),
        ({"level": "0.99"}, "a level must be"),
        ({"jobs": 0}, "jobs"),
        ({"settings": {"each": True}}, "once for each --column"),
        ({"portfolio": [1, 1]}, "1, not 2"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        backtest(RETURNS, **QUICK | options)


def test_a_window_that_cannot_be_fitted_is_named():
    values = RETURNS.to_numpy().copy()
    # Tied, but never for long enough to be taken for a halt.
    values[150:450][np.arange(300) % 4 > 0] = 0.5
    with pytest.raises(InputError, match="the window of rows"):
        backtest(values, **QUICK)


def test_the_command_prints_the_scores_of_its_json_in_80_columns(command):
    out, _ = command("--portfolio", "0.6,0.4")
    statement = json.loads(command("--portfolio", "0.6,0.4", "--json")[0])
    counts = [line.split()[1:] for line in out.splitlines() if line.startswith("exceedances ")][:2]
    assert np.array(counts, dtype=int).T.ravel().tolist() == [row["exceedances"] for row in statement["scores"]]
    assert " ".join(statement["verdict"]) in " ".join(out.split())
    assert "0.6·x + 0.4·y" in out
    assert max(map(len, out.splitlines())) <= 80
    assert "equal weights" in command()[0]
    assert "leaves none to forecast" in command("--window", "1500", status=2)[1]
