import numpy as np
import pytest
from scipy import stats

from stablefit.arrays import generator
from stablefit.laws.line import UnivariateLaws, log_odds_of
from stablefit.laws.univariate.stable import Stable
from stablefit.laws.univariate.stable_batch import StableLaws

ROWS = np.array([[1.6, -0.7, 2.0, 3.0], [1.0, 0.5, 0.5, -1.0], [0.25, 0.3, 1.0, 0.0], [2.0, 0.0, 1.5, 0.5]])
LEVELS = np.array([0.001, 0.05, 0.5, 0.9])


def test_a_batch_agrees_with_its_single_laws():
    laws = StableLaws(ROWS)
    quantiles = laws.quantiles(log_odds_of(LEVELS))
    for row, points, log_densities in zip(ROWS, quantiles, laws.logpdf(quantiles), strict=True):
        assert Stable(*row).cdf(points) == pytest.approx(LEVELS, rel=1e-3)
        assert Stable(*row).logpdf(points) == pytest.approx(log_densities, abs=1e-3)


def test_the_distribution_function_inverts_the_quantiles():
    laws = StableLaws(ROWS[[0, 1, 3]])
    assert laws.cdf(laws.quantiles(log_odds_of(LEVELS))) == pytest.approx(np.tile(LEVELS, (3, 1)), rel=1e-3)


def test_a_rescaled_sum_has_the_law_of_simulated_sums():
    laws = StableLaws(ROWS[:2])
    centres = np.array([1.0, -2.0])
    scales = np.array([3.0, 0.1])
    sums = laws.sample(5 * 4000, generator(1)).reshape(2, -1, 5).sum(axis=2)
    draws = centres[:, None] + scales[:, None] * sums
    for levels in laws.summed(5).rescaled(centres, scales).cdf(draws):
        assert stats.kstest(levels, "uniform").pvalue > 0.01
    for levels in laws.summed(4).rescaled(centres, scales).cdf(draws):
        assert stats.kstest(levels, "uniform").pvalue < 1e-6


def test_tail_means_are_the_gaussian_s_at_alpha_two_and_infinite_up_to_one():
    means = StableLaws(ROWS).tail_mean(0.01)
    assert means[3] == pytest.approx(0.5 - 1.5 * np.sqrt(2) * stats.norm.pdf(stats.norm.ppf(0.01)) / 0.01, rel=1e-4)
    assert np.isneginf(means).tolist() == [False, True, True, False]


@pytest.mark.parametrize("scatter", [StableLaws.scattered, UnivariateLaws.scattered])
def test_scatter_is_centred_on_the_estimate_and_spares_what_is_known(scatter):
    rows = scatter(StableLaws(ROWS[:1]), 10_000, (0, 1), 400, generator(2)).rows
    assert (rows[:, :2] == ROWS[0, :2]).all()
    assert rows[:, 2:].mean(axis=0) == pytest.approx(ROWS[0, 2:], rel=1e-3)
    assert rows[:, 3].std() == pytest.approx(2.0 * 0.025, rel=0.2)
