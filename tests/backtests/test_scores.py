import numpy as np
import pytest
from scipy import stats

from stablefit.analysis.significance import chi_squared_tail
from stablefit.backtests.scores import (
    RiskForecasts,
    christoffersen_statistic,
    difference_p,
    kupiec_statistic,
    quantile_losses,
    scores_of,
)

pytestmark = pytest.mark.filterwarnings("error")


def constant(at_risk, shortfall, periods):
    return RiskForecasts(np.full(periods, -1.5), np.full((1, periods), at_risk), np.full((1, periods), shortfall))


@pytest.mark.parametrize("degrees", [1, 2, 3, 7, 10])
@pytest.mark.parametrize("statistic", [0, 0.3, 7.0, 200.0])
def test_the_chi_squared_tail_is_scipy_s(statistic, degrees):
    assert chi_squared_tail(statistic, degrees) == pytest.approx(stats.chi2.sf(statistic, degrees), rel=1e-9, abs=0)


@pytest.mark.parametrize("count", [0, 1, 10, 25, 1000])
def test_kupiec_s_statistic_is_the_g_test_of_the_count(count):
    expected = stats.power_divergence([count, 1000 - count], [10, 990], lambda_="log-likelihood").statistic
    assert kupiec_statistic(np.arange(1000) < count, 0.01) == pytest.approx(expected, abs=1e-9)


def test_christoffersen_s_statistic_is_the_g_test_of_the_transitions():
    exceeded = np.zeros(100, dtype=bool)
    exceeded[[10, 11, 12, 40, 70, 71, 99]] = True
    transitions = [[89, 4], [3, 3]]
    expected = stats.chi2_contingency(transitions, correction=False, lambda_="log-likelihood").statistic
    assert christoffersen_statistic(exceeded) == pytest.approx(expected)


def test_the_quantile_loss_of_a_gaussian_is_least_at_its_quantile():
    losses = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    z = stats.norm.ppf(0.99)
    below, at, above = (quantile_losses(losses, z + shift, 0.99).mean() for shift in (-0.1, 0, 0.1))
    assert at == pytest.approx(stats.norm.pdf(z), rel=1e-3)
    assert at < min(below, above)


def test_a_worked_example():
    (scores,) = scores_of(np.array([1.0, 3, -2, 5, 2]), constant(2.0, 6.0, 5), [0.9])
    assert (scores.exceedances, scores.expected, scores.rate) == (2, 0.5, 0.4)
    assert scores.shortfall_ratio == 6 / 4
    assert scores.quantile_loss == pytest.approx((0.1 + 0.9 + 0.4 + 2.7 + 0) / 5)
    assert scores.log_score == -1.5
    coverage = 2 * (2 * np.log(0.4 / 0.1) + 3 * np.log(0.6 / 0.9))
    independence = 8 * np.log(2)
    assert scores.kupiec_p == pytest.approx(stats.chi2.sf(coverage, 1))
    assert scores.christoffersen_p == pytest.approx(stats.chi2.sf(independence, 1))
    assert scores.conditional_coverage_p == pytest.approx(stats.chi2.sf(coverage + independence, 2))


@pytest.mark.parametrize("periods", [1, 500])
def test_without_exceedances_only_their_count_is_tested(periods):
    (scores,) = scores_of(np.zeros(periods), constant(1.0, 2.0, periods), [0.99])
    assert scores.kupiec_p == pytest.approx(stats.chi2.sf(-2 * periods * np.log(0.99), 1))
    assert np.isnan([scores.christoffersen_p, scores.shortfall_ratio]).all()


def test_a_difference_in_scores_allows_for_their_autocorrelation():
    noise = np.random.default_rng(0).standard_normal((400, 2001))
    differences = noise[:, 1:] + noise[:, :-1]
    assert np.mean([difference_p(row) < 0.05 for row in differences]) == pytest.approx(0.05, abs=0.03)
    assert np.mean([difference_p(row + 0.2) < 0.05 for row in differences]) > 0.95
    assert np.isnan(difference_p(np.zeros(10)))
