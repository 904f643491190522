"""A program written against version 0.2: the public names, keywords, flags and config keys that it added.

Nothing here may be changed to make a later version pass.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stablefit

RETURNS = Path(__file__).parents[1] / "fixtures" / "format_2" / "returns.csv"
FRAME = pd.read_csv(RETURNS, index_col="date", parse_dates=True)
QUICK = {"sampler.particles": 20}
SCORES = {"periods", "exceedances", "expected", "rate", "kupiec_p", "christoffersen_p", "conditional_coverage_p"}
STUDY_COLUMNS = [
    *("parameter", "sets", "converged", "mean", "bias", "rmse", "coverage_90", "posterior_sd", "sd_over_exact"),
    *("shift_from_exact", "simulations"),
]


def test_the_laws():
    law = stablefit.TemperedStable(alpha=1.2, theta=0.5, skew=0.2, gamma=2, delta=1)
    assert law.cdf(x=law.ppf(p=0.05)) == pytest.approx(0.05, rel=1e-3)
    assert np.log(law.pdf(x=3)) == pytest.approx(law.logpdf(x=3))
    assert law.cf(t=0) == pytest.approx(1) and law.sample(n=5, seed=1).shape == (5,)

    joint = stablefit.EllipticalStable(alpha=1.5, shape=[[1, 0.5], [0.5, 1]], location=[1, 2])
    assert np.log(joint.pdf(x=[0, 0])) == pytest.approx(joint.logpdf(x=[0, 0]))
    assert joint.project(direction=[0, 1]).delta == 2 and joint.sample(n=5, seed=1).shape == (5, 2)
    assert joint.cf(t=[0, 0]) == pytest.approx(1)
    plane = stablefit.MultivariateStable(1.5, [1, 1], [0, np.pi / 2])
    assert np.log(plane.pdf(x=[0, 0])) == pytest.approx(plane.logpdf(x=[0, 0]))


def test_a_series_and_its_result(tmp_path):
    fit = stablefit.fit(
        FRAME.reset_index().assign(desk="fx"),
        column="b",
        regressor="a",
        date="date",
        where={"desk": "fx"},
        missing=-9999,
        tails="tempered",
        volatility="garch",
        ar=1,
        jobs=1,
        settings=QUICK,
    )
    names = {"alpha", "theta", "skew", "delta", "omega", "rise", "fall", "memory", "ar1", "slope1"}
    assert fit.draws.keys() == names and fit.summary()["parameters"].keys() == names
    assert fit.summary().keys() >= {"tails", "volatility", "ar", "regressors", "tail_evidence"}
    assert fit.summary()["format"] == 2
    assert names <= set(fit.to_frame().index)
    assert fit.sample(n=3, seed=1).shape == (3,)
    risk = fit.risk(level=0.95, horizon=1, portfolio=[2])
    assert risk["levels"][0]["value_at_risk"]["median"] > 0


def test_each_and_compare(tmp_path):
    fits = stablefit.fit(FRAME, each=True, method="mcculloch", out=tmp_path, jobs=1)
    assert isinstance(fits, stablefit.Fits) and list(fits) == ["a", "b", "c"] and not fits.failures
    assert len(fits.table) and "Each column" in fits.render()
    comparison = stablefit.compare(fits["a"], tmp_path / "b")
    assert isinstance(comparison, stablefit.Comparison) and len(comparison.table)
    assert "|" in comparison.render(format="markdown")


def test_a_backtest(command):
    options = {"window": 100, "refit": 30, "level": 0.95, "tails": "stable", "volatility": "none", "method": "mle"}
    result = stablefit.backtest(FRAME, portfolio=[0.5, 0.5, 0], seed=1, jobs=1, scheduler=None, **options)
    assert isinstance(result, stablefit.Backtest)
    assert list(result.forecasts.columns) == ["date", "loss", "log_density", "var_95", "es_95"]
    assert set(result.scores.columns) >= SCORES | {"shortfall_ratio", "quantile_loss", "log_score"}
    assert set(result.baselines["forecaster"]) >= {"Gaussian", "historical"}
    flags = " ".join(f"--{name} {value}" for name, value in options.items())
    FRAME.to_csv("returns.csv")
    printed = command(f"backtest returns.csv {flags} --portfolio .5,.5,0 --ar 0 --jobs 1 --out tested --force --json")
    assert json.loads(printed)["scores"] == result.summary()["scores"]


def test_a_study_with_a_plugin(command):
    Path("summaries.py").write_text(
        "import numpy as np\n\ndef octiles(x):\n    return np.quantile(x, np.arange(1, 8) / 8, axis=1).T\n"
    )
    config = {
        "name": "swept",
        "method": "abc",
        "against_exact": False,
        "keep_draws": True,
        "data": {"law": "prior", "n": 50, "sets": 2},
        "model": {"priors": {"alpha": [1.1, 2], "gamma": [1, 2], "delta": [-1, 1]}},
        "sampler": {"particles": 20, "max_simulations": 200},
        "sweep": {"summary": ["S1", {"function": "octiles"}]},
    }
    study = stablefit.run(config, out="results", plugin="summaries.py", jobs=1, force=True)
    assert isinstance(study, stablefit.Study)
    assert list(study.table.columns)[:12] == ["summary", *STUDY_COLUMNS]
    assert study.summary()["format"] == 1 and study.plot_ranks().axes
    assert "alpha" in command("compare results/swept --format csv")
