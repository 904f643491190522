import json
import shutil
import sys

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import levy_stable

import stablefit
from stablefit.cli.main import main

SERIES = stablefit.Stable(1.6, 0.7, 0.01).sample(1000, seed=1)
PAIR = stablefit.MultivariateStable(1.6, [0.7, 0.3], [0.5, 2]).sample(400, seed=1)
SMALL = {"sampler.particles": 300}
CASES = {
    "posterior": (SERIES, {"settings": SMALL}),
    "point": (SERIES, {"method": "mcculloch", "parameterization": "S1"}),
    "grid": (PAIR, {"method": "grid", "settings": {"sampler.directions": 8}}),
    "elliptical": (PAIR, {"family": "elliptical", "method": "ecf", "settings": SMALL}),
    "wild": (stablefit.Stable(0.7).sample(300, seed=1), {"settings": SMALL}),
    "misfit": (np.random.default_rng(1).uniform(size=2000), {"method": "mcculloch"}),
    "cut short": (SERIES[:60], {"method": "buckle", "settings": {"sampler.iterations": 100}}),
}


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    root = tmp_path_factory.mktemp("fits")
    for name, (data, options) in CASES.items():
        stablefit.fit(data, out=root / name, **options)
    return root


@pytest.fixture
def risk(folders, monkeypatch, capsys):
    def run(case, *flags, status=0):
        monkeypatch.setattr(sys, "argv", ["stablefit", "risk", str(folders / case), *flags])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        assert stop.value.code == status, err
        return json.loads(out) if "--json" in flags else (out, err)

    return run


def at_risk(answer, key="median"):
    return answer["levels"][0]["value_at_risk"][key]


def test_long_and_short_positions_match_scipy(risk, folders):
    alpha, beta, gamma, delta = (values[0] for values in stablefit.load(folders / "point").draws.values())
    low, high = levy_stable.ppf([0.01, 0.99], alpha, beta, 5 * delta, 5 ** (1 / alpha) * gamma)
    assert high > -1.3 * low
    assert at_risk(risk("point", "--horizon", "5", "--json")) == pytest.approx(-low, rel=1e-3)
    assert at_risk(risk("point", "--horizon", "5", "--portfolio", "-2", "--json")) == pytest.approx(2 * high, rel=1e-3)


def test_a_portfolio_matches_draws_from_the_fitted_law(risk, folders):
    row = np.concatenate(list(stablefit.load(folders / "grid").draws.values()))
    sample = stablefit.MultivariateStable(row[0], row[1:9], row[9:17], row[17:19], row[19]).sample(100_000, seed=1)
    answer = risk("grid", "--portfolio", "2,-1", "--level", "0.95", "--json")
    # Four standard errors of the share.
    assert np.mean(sample @ [2, -1] < -at_risk(answer)) == pytest.approx(0.05, abs=0.0028)
    assert np.mean(sample @ [-1, 2] < -at_risk(answer)) != pytest.approx(0.05, abs=0.0028)
    assert at_risk(answer, "empirical") == -np.sort(PAIR @ [2, -1])[20]
    assert at_risk(answer, "interval_90") is None


def test_several_columns_get_equal_weights_and_say_so(risk):
    default, given = risk("elliptical", "--json"), risk("elliptical", "--portfolio", "0.5, 0.5", "--json")
    assert default["portfolio"] == [0.5, 0.5]
    assert default["levels"] == given["levels"]
    assert "equal weights" in risk("elliptical")[0]
    assert "equal weights" not in " ".join(given["notes"])


def test_the_table_shows_the_figures_of_the_json(risk):
    flags = ("--level", "0.975", "--level", "0.99")
    out, figures = risk("posterior", *flags)[0], risk("posterior", *flags, "--json")["levels"][0]
    header, *rows = out.split("\n\n")[1].splitlines()
    assert header.startswith("level 97.5%") and "level 99%" in out
    for row, key in zip(
        rows, ("median", "interval_90", "interval_95", "predictive", "empirical", "gaussian"), strict=True
    ):
        expected = np.ravel([figures["value_at_risk"][key], figures["expected_shortfall"][key]])
        assert [float(word) for word in row.split() if word.startswith("0.")] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("case", CASES)
def test_the_output_fits_80_columns(risk, case):
    out, err = risk(case, "--level", "0.999999", "--horizon", "1000000000")
    assert "value at risk" in out
    assert max(map(len, (out + err).splitlines())) <= 80


def test_an_infinite_shortfall_is_said(risk):
    out, err = risk("wild")
    assert "infinite" in out and "alpha ≤ 1" in err
    assert risk("wild", "--json")["levels"][0]["expected_shortfall"]["infinite"]


def test_a_doubtful_fit_is_said_to_be_so(risk):
    assert "NOT converge" in risk("cut short")[0] and not risk("cut short", "--json")["converged"]
    out, err = risk("misfit")
    assert "FLAGGED" in out and "does not match" in err and risk("misfit", "--json")["flagged"]
    assert not {"NOT", "FLAGGED"} & set(risk("posterior")[0].split())


@pytest.mark.parametrize(
    ("case", "flags", "cause"),
    [
        ("point", "--level 99", "give 0.99"),
        ("point", "--level nan", "a level must be"),
        ("point", "--horizon 0", "whole number"),
        ("point", "--horizon 1.5", "--horizon"),
        ("point", "--portfolio 1,1", "1, not 2"),
        ("grid", "--portfolio 1", "2, not 1"),
        ("grid", "--portfolio 60%,40%", "like 0.6,0.4"),
        ("grid", "--portfolio 0,0", "not zero"),
        ("grid", "--portfolio 1,inf", "finite"),
        ("grid", "--portfolio 1e308,1e308", "largest weight"),
        ("absent", "", "has no summary.json"),
    ],
)
def test_bad_input_is_refused_with_its_cause(risk, case, flags, cause):
    out, err = risk(case, *flags.split(), status=2)
    assert not out and cause in err


def test_a_folder_that_holds_results_folders_names_one_of_them(risk, folders, tmp_path):
    shutil.copytree(folders / "posterior", tmp_path / "inner")
    assert str(tmp_path / "inner") in risk(tmp_path, status=2)[1]


def test_a_damaged_folder_is_refused(risk, folders, tmp_path):
    shutil.copytree(folders / "posterior", tmp_path / "copy")
    (tmp_path / "copy" / "draws.csv").write_text("replicate,weight\n")
    assert "damaged" in risk(tmp_path / "copy", status=2)[1]


def ar_series(last):
    """An autoregression with weight 0.6, skewed errors and a slope of 2, which ends at `last`."""
    rng = np.random.default_rng(2)
    x = rng.normal(5, 1, 500)
    y = lfilter([1], [1, -0.6], 2 * x + levy_stable.rvs(1.7, -0.8, size=500, random_state=rng))
    return np.column_stack([np.append(y[:-1], last), x])


def test_a_series_gets_the_risk_of_its_next_period_with_companions_to_match(risk, folders):
    data = ar_series(last=40)
    stablefit.fit(data, column=1, regressor=2, ar=1, returns="none", method="mle", out=folders / "series")
    answer = risk("series", "--level", "0.9", "--json")
    truth = -(0.6 * 40 + 2 * np.median(data[:, 1]) + levy_stable.ppf(0.1, 1.7, -0.8))
    for key in ("median", "empirical"):
        assert at_risk(answer, key) == pytest.approx(truth, abs=0.8)
    assert at_risk(answer, "gaussian") == pytest.approx(truth, abs=3)
    assert -np.quantile(data[:, 0], 0.1) > truth + 8
    assert answer["conditional"]
    assert f"{np.median(data[:, 1]):.4g}" in answer["warnings"][0]
    assert "over the next period" in risk("series")[0]

    longer = risk("series", "--horizon", "5", "--json")
    assert (at_risk(longer, "empirical"), at_risk(longer, "gaussian")) == (None, None)
    assert "simulated" in " ".join(longer["notes"])
    assert "\nempirical  " not in risk("series", "--horizon", "5")[0]
