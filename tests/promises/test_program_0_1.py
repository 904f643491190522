"""A program written against version 0.1: every public name, keyword, flag and config key of that release.

Nothing here may be changed to make a later version pass.
"""

import json

import numpy as np
import pytest
import yaml

import stablefit

X = stablefit.Stable(1.7, 0.9, 10, 10).sample(80, seed=1)
XY = stablefit.MultivariateStable(1.7, [0.6, 0.4], [[1, 1], [-1, 0]]).sample(80, seed=1)
QUICK = {"sampler.particles": 100}
SUMMARY_KEYS = {
    *("format", "name", "method", "family", "dimension", "masses", "parameterization", "n", "seed", "replicates"),
    *("parameters", "diagnostics", "models", "check", "warnings", "columns", "data", "identity", "versions"),
}
CHECK_KEYS = {
    *("flagged", "centre_fits", "tails_fit", "gaussian_would_do", "alphas_differ", "verdict", "threshold"),
    *("equal_alphas_p", "columns", "combinations"),
}
RISK_KEYS = {
    *("columns", "portfolio", "returns", "method", "family", "converged", "flagged", "horizon", "levels"),
    *("observed_sums", "alpha_at_most_one_probability", "infinite_shortfall_probability", "notes", "warnings"),
}


def test_the_laws():
    law = stablefit.Stable(alpha=1.7, beta=0.9, gamma=10, delta=10, parameterization="S1")
    assert (law.alpha, law.beta, law.gamma, law.delta, law.parameterization) == (1.7, 0.9, 10, 10, "S1")
    assert law.to(parameterization="S0").delta == pytest.approx(10 + 9 * np.tan(0.85 * np.pi))
    assert law.cdf(x=law.ppf(p=0.01)) == pytest.approx(0.01)
    assert np.log(law.pdf(x=3)) == pytest.approx(law.logpdf(x=3))
    assert abs(law.cf(t=0.1)) == pytest.approx(np.exp(-1))
    assert law.sample(n=5, seed=np.random.default_rng(1)).shape == (5,)

    plane = stablefit.MultivariateStable(alpha=1.5, weights=[1, 1], directions=[0, np.pi / 2], location=[1, 2], scale=2)
    assert plane.sample(n=5, seed=1).shape == (5, plane.dimension)
    assert plane.project(direction=[1, 0]).gamma == pytest.approx(plane.scale)
    assert abs(plane.cf(t=[0.5, 0])) == pytest.approx(np.exp(-1))
    assert (plane.alpha, len(plane.weights), len(plane.directions), len(plane.location)) == (1.5, 2, 2, 2)


def test_fit_and_its_result(tmp_path):
    fit = stablefit.fit(
        data=XY,
        column=[1, 2],
        returns="none",
        method="ecf",
        family="spectral",
        masses=2,
        prior={"alpha": (1.1, 2), "mu": {"normal": (0, 5)}},
        fix={"scale": 1},
        parameterization="S1",
        seed=2,
        out=tmp_path / "first",
        force=True,
        settings=QUICK,
    )
    assert isinstance(fit, stablefit.Fit)
    assert list(fit.draws) == ["alpha", "w1", "w2", "phi1", "phi2", "mu1", "mu2", "scale"]
    assert fit.weights.sum() == pytest.approx(1)
    assert fit.summary().keys() >= SUMMARY_KEYS and fit.summary()["check"].keys() >= CHECK_KEYS
    assert list(fit.project(direction=[1, -1]).draws) == ["alpha", "beta", "gamma", "delta"]
    fit.save(folder=tmp_path / "second", force=True)
    assert stablefit.load(folder=tmp_path / "second").summary() == fit.summary()
    assert "alpha" in fit.to_arviz()["posterior"]


def test_the_errors_and_the_version():
    assert issubclass(stablefit.InputError, ValueError) and issubclass(stablefit.RunError, RuntimeError)
    assert stablefit.__version__[0].isdigit()
    with pytest.raises(stablefit.InputError):
        stablefit.fit([1.0, 2.0])


@pytest.mark.parametrize("method", ["auto", "abc", "ecf", "exact", "mle", "mcculloch", "buckle", "lombardi"])
def test_each_method_for_one_column(method):
    summary = stablefit.fit(X, method=method, settings={**QUICK, "sampler.iterations": 200}).summary()
    assert list(summary["parameters"]) == ["alpha", "beta", "gamma", "delta"]
    assert summary["format"] == 1


@pytest.mark.parametrize(
    ("family", "masses", "method"),
    [("symmetric", 2, "exact"), ("elliptical", "auto", "ecf"), ("elliptical", "auto", "abc"), ("auto", "auto", "grid")],
)
def test_each_family(family, masses, method):
    settings = {"sampler.particles": 40, "sampler.directions": 4}
    summary = stablefit.fit(XY, family=family, masses=masses, method=method, settings=settings).summary()
    assert (summary["method"], summary["format"]) == (method, 1)


def test_the_flags_of_fit_risk_and_report(command, tmp_path):
    prices = np.exp(np.cumsum(X / 1000))
    lines = [
        f"{1 + day % 12:02}/{1 + day // 12:02}/2020;{price:.6f}".replace(".", ",") for day, price in enumerate(prices)
    ]
    (tmp_path / "prices.csv").write_text("\n".join(["Date;Close", *lines]))
    printed = command(
        "fit prices.csv --column Close --returns log --method exact --family univariate --masses auto "
        "--prior alpha=1.1:2 --prior delta=normal:0:1 --prior gamma=log_uniform:1e-4:1 --fix beta=0 "
        "--parameterization S1 --seed 2 --out folder --json --decimal comma --date-order dmy "
        "--set sampler.particles=100 --force"
    )
    assert json.loads(printed)["n"] == 79
    risk = json.loads(command("risk folder --level 0.9 --level 0.99 --horizon 2 --portfolio 2 --json"))
    assert risk.keys() >= RISK_KEYS
    figure_keys = {"median", "infinite", "interval_90", "interval_95", "empirical", "gaussian"}
    assert risk["levels"][1]["value_at_risk"].keys() >= figure_keys
    assert "report.html" in command("report folder")


def test_the_flags_of_the_other_commands(command):
    assert command("--version").startswith("stablefit ")
    draws = command("simulate -n 3 --alpha 1.5 --beta 0.5 --gamma 2 --delta 1 --parameterization S1 --seed 4")
    assert list(map(float, draws.split())) == stablefit.Stable(1.5, 0.5, 2, 1, "S1").sample(3, seed=4).tolist()
    assert command("simulate -n 3 --law smoke_bi").count(",") == 3
    assert "table1.csv" in command("table 1 --results none --format csv --jobs 1 --out tables")
    assert "figure4.png" in command("figure 4 --jobs 1 --out figures")
    assert "--run" in command("table --help") and "--run" in command("figure --help")
    assert "--results" in command("figure --help") and "--scheduler" in command("run --help")


SAMPLER = """
  particles: 40
  draws: 2
  epsilon: [100, 50, 20]
  final_epsilon: 50
  ess_kept: 0.5
  proposal: {alpha: 0.1}
  concentration: 10
  rejection_quantile: 0.5
  stopping: {ess_floor: 0.1, arm_after: 3, patience: 2}
  max_simulations: 100000
  max_seconds: 1000
  adjust: true
  iterations: 100
  burn_in: 10
  directions: 8
"""
CONFIGS = {
    "masses": f"""
seed: 2
replicates: 2
method: abc
data:
  law: {{alpha: 1.7, weights: [0.6, 0.4], angles: [pi/4, pi], scale: 2, location: [0, 1]}}
  n: 50
  seed: 3
  standardise: true
model:
  family: spectral
  dimension: 2
  k: 2
  parameterization: S1
  dirichlet: 2
  priors: {{alpha: {{uniform: [1, 2]}}, mu: {{normal: [0, 1]}}, scale: {{log_uniform: [1, 4]}}, w1: {{fixed: 0.6}}}}
summary: {{name: S6, over: S2, projections: true_directions, ridge: 0.2}}
sampler: {SAMPLER}""",
    "directions": "{method: grid, sampler: {directions: 4}, data: {n: 50, law: "
    "{alpha: 1.7, weights: [1, 1], directions: [[1, 0], [0, 1]]}}}",
    "shape": "{method: grid, sampler: {directions: 4}, data: {n: 50, law: {alpha: 1.7, shape: [[1, 0], [0, 1]]}}}",
    "unused_summary": "{method: grid, summary: S6, sampler: {directions: 4}, data: {rates: [AUD, EUR]}}",
    "line": "{method: mle, model: {parameterization: buckle}, data: {n: 50, law: "
    "{alpha: 1.7, beta: 0.5, gamma: 2, delta: 1, parameterization: S1}}}",
    "rates": "{method: mcculloch, data: {rates: JPY, returns: simple}}",
    "file": "{method: mcculloch, data: {file: x.txt, columns: [1], returns: none, decimal: point, date_order: dmy}}",
}


@pytest.mark.parametrize("name", CONFIGS)
def test_the_keys_of_a_config(command, tmp_path, name):
    np.savetxt(tmp_path / "x.txt", X)
    (tmp_path / "config.yaml").write_text(CONFIGS[name])
    command(f"run config.yaml --out runs --jobs 1 --force --set name={name}")
    saved = yaml.safe_load((tmp_path / "runs" / name / "config.yaml").read_text(encoding="utf-8"))
    assert saved["method"] == yaml.safe_load(CONFIGS[name])["method"]
    assert stablefit.load(tmp_path / "runs" / name).summary()["name"] == name
