"""A volatility and an innovation law are each one class and one table entry. docs/architecture.md shows these two."""

import numpy as np
import pytest
from scipy import stats

import stablefit
from stablefit.errors import InputError
from stablefit.models.parameters import Parameter, Role
from stablefit.models.priors import Uniform
from stablefit.models.series.innovations.formula import FormulaInnovations
from stablefit.models.series.innovations.table import INNOVATIONS
from stablefit.models.series.volatility.base import Volatility
from stablefit.models.series.volatility.table import VOLATILITIES
from stablefit.models.spec import ModelSpec

BASE = Parameter("base", Role.SCALE, "base is the least scale", 0, np.inf, Uniform(0.0, np.inf))
NEWS = Parameter("news", Role.VOLATILITY, "news is the response to the last error", 0, 1, Uniform(0.0, 1.0))
LEAN = Parameter("lean", Role.SKEWNESS, "lean is the probability of a gain", 0, 1, Uniform(0.05, 0.95))


class Arch(Volatility):
    """γ_t = base + news |e_(t-1)|."""

    name = "arch"
    description = "ARCH volatility"
    parameters = (BASE, NEWS)

    def next_scale(self, coefficients, errors, scales):
        base, news = coefficients.T[:, :, None]
        return base + news * np.abs(errors)

    def starts(self, spread):
        return np.array([[spread, 0.2]])


class SplitLogistic(FormulaInnovations):
    """A logistic law whose right half is stretched by 2 lean, and its left half by 2 (1 - lean)."""

    name = "split"
    noun = "split logistic law"
    description = "split logistic tails"
    parameters = (LEAN,)
    starts = ((0.5,),)

    def logpdf(self, z, shapes):
        return stats.logistic.logpdf(z / np.where(z > 0, 2 * shapes, 2 - 2 * shapes))

    def quantiles(self, log_odds, shapes):
        below, above = stats.logistic.cdf(log_odds), stats.logistic.sf(log_odds)
        left = (2 - 2 * shapes) * stats.logistic.ppf(below / (2 - 2 * shapes))
        right = 2 * shapes * stats.logistic.isf(above / (2 * shapes))
        return np.where(below < 1 - shapes, left, right)


@pytest.fixture
def toys():
    VOLATILITIES.append(Arch)
    INNOVATIONS.append(SplitLogistic)
    yield {"volatility": "arch", "tails": "split", "returns": "none", "jobs": 1}
    VOLATILITIES.remove(Arch)
    INNOVATIONS.remove(SplitLogistic)


def toy_series(count):
    """With base 2, news 0.3, lean 0.7 and delta 1."""
    rng = np.random.default_rng(1)
    z = np.abs(rng.logistic(size=count)) * np.where(rng.random(count) < 0.7, 1.4, -0.6)
    errors = [0.0]
    for innovation in z:
        errors.append((2 + 0.3 * abs(errors[-1])) * innovation)
    return 1 + np.array(errors[1:])


def test_the_toys_are_fitted_and_checked(toys, tmp_path):
    values = toy_series(400)
    stablefit.fit(values, **toys, out=tmp_path / "fit", settings={"sampler.particles": 300})
    fit = stablefit.load(tmp_path / "fit")
    summary = fit.summary()
    assert summary["format"] == 3
    assert summary["diagnostics"]["converged"]
    assert not summary["check"]["flagged"]
    assert "Split logistic law (univariate) with ARCH volatility" in str(fit)
    truth = {"lean": 0.7, "base": 2, "news": 0.3, "delta": 1}
    assert list(summary["parameters"]) == list(truth)
    for name, estimate in summary["parameters"].items():
        assert abs(estimate["mean"] - truth[name]) < 3 * estimate["sd"]
        assert estimate["sd"] < truth[name] / 2

    lean, base, news, delta = (estimate["mean"] for estimate in summary["parameters"].values())
    scale = base + news * abs(values[-1] - delta)
    loss = -delta - scale * (2 - 2 * lean) * stats.logistic.ppf(0.01 / (2 - 2 * lean))
    gain = delta + scale * 2 * lean * stats.logistic.isf(0.01 / (2 * lean))
    for holding, expected in [(1, loss), (-1, gain)]:
        figure = fit.risk(0.99, portfolio=[holding])["levels"][0]["value_at_risk"]
        assert figure["median"] == pytest.approx(expected, rel=0.03)


def test_the_check_flags_the_toy_law_on_other_data(toys):
    values = stats.cauchy.rvs(size=400, random_state=1)
    assert stablefit.fit(values, **toys | {"volatility": "none"}, method="mle").summary()["check"]["flagged"]


def test_the_toys_are_backtested(toys):
    result = stablefit.backtest(toy_series(700), **toys, method="mle", window=300, refit=200, level=0.9)
    scores = result.scores.set_index("forecaster")
    assert scores.loc["model", "kupiec_p"] > 0.01
    assert scores["log_score"].idxmax() == "model"


def test_several_columns_are_not_given_another_recursion_in_silence(toys):
    with pytest.raises(InputError, match="--volatility arch is for one column"):
        stablefit.fit(toy_series(200).reshape(100, 2), **toys | {"tails": "stable"})


@pytest.mark.parametrize(("key", "name"), [("tails", "split"), ("volatility", "arch")])
def test_a_name_that_no_table_holds_is_refused(key, name):
    with pytest.raises(InputError, match=f"called '{name}'"):
        ModelSpec(1, "S0", **{key: name})
    with pytest.raises(InputError, match=f"{key} must be .* not '{name}'"):
        stablefit.fit(toy_series(50), **{key: name})
