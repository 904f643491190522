import numpy as np
import pytest

from stablefit.arrays import effective_size, normalised
from stablefit.samplers.importance.pareto import pareto_k_limit, pareto_smoothed


def exponential_log_weights(shape, count, seed):
    """An exponential target of rate 1 - shape over a standard exponential proposal: the weights are exactly Pareto."""
    return shape * np.random.default_rng(seed).standard_exponential(count)


@pytest.mark.parametrize("shape", [0.2, 0.5, 0.9, 1.5])
def test_k_is_the_shape_of_a_known_tail(shape):
    found = [pareto_smoothed(exponential_log_weights(shape, 20_000, seed)).pareto_k for seed in range(20)]
    assert np.mean(found) == pytest.approx(shape, abs=0.07)


def test_bounded_weights_have_a_negative_k():
    result = pareto_smoothed(np.log(np.random.default_rng(0).random(4000)))
    assert result.pareto_k < -0.5
    assert result.reliable


def arviz_smoothed(log_weights):
    arviz = pytest.importorskip("arviz")
    if hasattr(arviz, "psislw"):
        return arviz.psislw(log_weights)
    # ArviZ 1 moved it, and it now takes log likelihoods, which are the negatives of leave-one-out log weights.
    return pytest.importorskip("arviz_stats.base").array_stats.psislw(-log_weights)


# The tail has 3 √count draws, which ArviZ 0 rounds up and ArviZ 1 rounds down. So the counts are squares.
@pytest.mark.parametrize(("shape", "count"), [(0.3, 100), (0.6, 900), (1.2, 4900)])
def test_k_and_the_weights_agree_with_arviz(shape, count):
    log_weights = exponential_log_weights(shape, count, 1)
    expected_logs, expected_k = arviz_smoothed(log_weights.copy())
    result = pareto_smoothed(log_weights)
    assert result.pareto_k == pytest.approx(float(expected_k), abs=1e-6)
    assert result.weights == pytest.approx(np.exp(expected_logs), rel=1e-6)


def test_k_sees_a_heavy_tail_that_the_ess_does_not():
    log_weights = np.log1p(1e-3 * np.exp(exponential_log_weights(1.0, 4000, 2)))
    assert effective_size(normalised(log_weights)) > 0.8 * 4000
    assert not pareto_smoothed(log_weights).reliable


def test_equal_weights_are_reliable_and_unchanged():
    result = pareto_smoothed(np.full(500, -1234.5))
    assert result.reliable
    assert result.ess == pytest.approx(500)


def test_draws_outside_the_support_keep_no_weight():
    log_weights = exponential_log_weights(0.2, 1000, 3)
    log_weights[::2] = -np.inf
    result = pareto_smoothed(log_weights)
    assert not result.weights[::2].any()
    assert result.weights.sum() == pytest.approx(1)
    assert result.reliable


@pytest.mark.parametrize("log_weights", [np.arange(10.0), -1e4 * np.arange(1000.0), -3.0 * np.arange(1000.0)])
def test_a_handful_of_weights_is_never_reliable(log_weights):
    result = pareto_smoothed(log_weights)
    assert not result.reliable
    assert result.weights.sum() == pytest.approx(1)


def test_fewer_draws_need_a_lighter_tail():
    assert pareto_k_limit(100) == pytest.approx(0.5)
    assert pareto_k_limit(100_000) == 0.7
