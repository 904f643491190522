import numpy as np
import pytest
from scipy import stats

from stablefit.backtests.scores import RiskForecasts
from stablefit.backtests.verdict import backtest_verdict

# Every 100 periods hold the same losses, of which one is beyond the true value at risk.
LOSSES = np.random.default_rng(0).permuted(np.tile(stats.norm.ppf(np.arange(0.005, 1, 0.01)), (40, 1)), axis=1).ravel()


def gaussian(sd, losses=LOSSES):
    z = stats.norm.ppf(0.99)
    each = np.full((1, len(losses)), sd)
    return RiskForecasts(stats.norm.logpdf(losses, scale=sd), each * z, each * stats.norm.pdf(z) / 0.01)


def verdict(sd, losses=LOSSES, **baselines):
    rivals = {name: gaussian(own, losses) for name, own in baselines.items()}
    return " ".join(backtest_verdict(losses, gaussian(sd, losses), rivals, [0.99]))


@pytest.mark.parametrize(("sd", "words"), [(1, "held"), (0.7, "was too low"), (1.5, "was too high")])
def test_the_count_of_exceedances_is_judged(sd, words):
    assert f"The 99% value at risk {words}" in verdict(sd)


def test_exceedances_in_a_run_fail_although_their_count_is_right():
    assert "40 of 4,000 periods, against 40.0 expected, but not independently" in verdict(1, np.sort(LOSSES))


def test_the_model_is_ranked_against_each_baseline():
    text = verdict(1.2, wide=2, wider=3, true=1)
    for score in ("log score", "quantile loss"):
        assert (
            f"{score}, the model is clearly ahead of the wide and wider forecasts; and clearly behind the true" in text
        )
    assert "though not clearly" in verdict(1, close=1.001)


def test_a_short_backtest_is_said_to_be_weak():
    short = verdict(1, LOSSES[:300], wide=2)
    assert "only a gross failure" in short
    assert "held" not in short
    assert "quantile loss" not in short
    assert "only a gross failure" not in verdict(1)
