import numpy as np
import pytest
from scipy import stats

from stablefit.samplers.importance.student import StudentMixture
from stablefit.samplers.simulation.adaptive_abc import stage_sizes
from stablefit.samplers.simulation.pool import Pool, thinned
from stablefit.samplers.simulation.ridge import Ridge
from stablefit.samplers.simulation.synthetic import log_synthetic_likelihood
from stablefit.samplers.simulation.target import StandardNormal


@pytest.mark.parametrize("budget", [100, 999, 4_001, 100_000, 100_001, 3_000_000])
def test_the_stages_spend_the_whole_budget(budget):
    sizes = stage_sizes(budget)
    assert sum(sizes) == budget and len(sizes) < 25


def test_held_out_predictions_are_close_to_those_of_least_squares_without_the_row():
    rng = np.random.default_rng(0)
    features = rng.standard_normal((30, 4))
    targets = 100 * features.sum(axis=1, keepdims=True) + rng.standard_normal((30, 1))
    design = np.column_stack([np.ones(30), features])
    direct = [
        row @ np.linalg.lstsq(np.delete(design, i, 0), np.delete(targets, i, 0))[0] for i, row in enumerate(design)
    ]
    fit = Ridge(features).fit(targets)
    assert fit.held_out == pytest.approx(np.array(direct), abs=0.15)
    assert np.abs(fit.predict(features) - direct).max() > 0.3


def test_the_synthetic_likelihood_is_a_normal_density_times_the_share_that_did_not_fail():
    errors = np.random.default_rng(0).gamma(2, size=(2, 40, 3)) @ np.triu(np.ones((3, 3))) - 3
    errors[1, 30:, 0] = np.nan
    expected = [
        stats.multivariate_normal(rows.mean(axis=0), np.cov(rows.T)).logpdf(np.zeros(3)) + np.log(len(rows) / 40)
        for rows in (errors[0], errors[1, :30])
    ]
    assert log_synthetic_likelihood(errors) - 1.5 * np.log(2 * np.pi) == pytest.approx(expected, abs=1e-5)


def test_a_pool_s_ratios_recover_the_prior_and_thinning_keeps_its_moments():
    rng = np.random.default_rng(0)
    prior, narrow = StandardNormal(1), StudentMixture.single(np.array([1.5]), np.array([[0.1]]))
    pool = Pool.of(prior, prior.sample(5000, rng), np.empty((5000, 0)))
    pool = pool.extended(narrow, narrow.sample(15_000, rng), np.empty((15_000, 0)))
    assert np.exp(pool.log_ratios).sum() == pytest.approx(1, abs=0.03)
    kept, weights = thinned(np.exp(pool.log_ratios), 6000, rng)
    scores = pool.scores[kept, 0]
    assert len(kept) == 6000
    assert [weights @ scores, weights @ scores**2] == pytest.approx([0, 1], abs=0.06)
