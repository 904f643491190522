import numpy as np
import pytest

import stablefit
from benchmarks.blemishes import BLEMISHES, TOLERANCE, clean_prices, outcome_of
from stablefit.analysis.plausibility.recent_risk import recent_risk_warning
from stablefit.analysis.plausibility.scale import scale_warning
from stablefit.data.observations import Observations
from stablefit.models.families import model_of
from stablefit.models.spec import ModelSpec

MODEL = model_of(ModelSpec(1, "S0"))


def observed(values):
    return Observations(values[:, None], ("x",), "", (), "none")


@pytest.mark.parametrize("alpha", [0.6, 1.2, 1.9])
def test_only_a_law_far_from_the_data_is_flagged(alpha):
    data = observed(stablefit.Stable(alpha, 0.8).sample(1000, seed=1))

    def warning(gamma):
        return scale_warning(MODEL, np.array([[alpha, 0.8, gamma, 0]]), np.ones(1), data) or ""

    assert not warning(0.5) and not warning(2)
    assert "collapsed" in warning(0.1) and "exploded" in warning(10)


def test_tails_that_explode_around_a_plausible_centre_are_flagged():
    data = observed(stablefit.Stable(1.8).sample(1000, seed=1))
    assert "middle 90%" in scale_warning(MODEL, np.array([[0.5, 0, 0.75, 0]]), np.ones(1), data)


@pytest.mark.parametrize(("alpha", "horizon"), [(0.7, 1), (1.8, 1), (1.8, 10)])
def test_only_a_risk_far_from_the_recent_data_is_flagged(alpha, horizon):
    law = stablefit.Stable(alpha)
    data = observed(law.sample(3000, seed=1))
    true = -law.ppf(0.01) * horizon ** (1 / alpha)

    def warning(figure):
        row = np.array([[alpha, 0, 1, 0]])
        return recent_risk_warning(MODEL, row, np.ones(1), data, np.ones(1), horizon, [(0.99, figure)]) or ""

    assert not warning(true) and not warning(true / 2)
    assert "far below" in warning(true / 1000) and "far above" in warning(true * 1000)


def test_a_volatility_that_collapses_onto_a_kept_halt_never_passes():
    prices = BLEMISHES["halt at the end"].spoil(clean_prices(1, 1, rows=400))
    fit = stablefit.fit(prices, volatility="garch", missing="none", method="mle", fix={"omega": 1e-9, "memory": 0.6})
    check = fit.summary()["check"]
    assert check["flagged"] and "has collapsed" in check["verdict"][0]
    assert not any("fits the" in sentence for sentence in check["verdict"])
    risk = fit.risk()
    figure = risk["levels"][0]["value_at_risk"]["median"]
    own = -np.sort(np.diff(np.log(prices["S1"]))[-250:])[2]
    assert risk["flagged"] and f"{figure:.3g}, is far below the {own:.3g}" in risk["warnings"][0]


@pytest.mark.parametrize(
    ("columns", "model", "blemishes"),
    [
        (1, "volatility", ["halt in the middle", "halt at the end", "holidays", "coarse tick"]),
        (1, "lags", ["halt at the start", "coarse tick"]),
        pytest.param(5, "volatility", ["holidays", "part holidays"], marks=pytest.mark.slow),
    ],
)
def test_a_blemish_leaves_the_value_at_risk_near_its_clean_twin(columns, model, blemishes):
    """A part of the grid in benchmarks/blemishes.py."""
    prices = clean_prices(columns, 1)
    twin = outcome_of(prices, model)
    for name in blemishes:
        spoilt = outcome_of(BLEMISHES[name].spoil(prices), model)
        assert spoilt.value_at_risk == pytest.approx(twin.value_at_risk, rel=TOLERANCE), name


def test_a_recent_split_is_named_and_its_risk_is_flagged():
    prices = clean_prices(1, 1, rows=400)
    prices.iloc[-2:] /= 10
    warnings = outcome_of(prices, "volatility").warnings
    assert "10-for-1 split" in warnings and "far above" in warnings
