import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import levy_stable

from stablefit.laws.univariate.fast import fast_logpdf
from stablefit.summaries.condensed import coarsely_condensed, condensed


@pytest.mark.parametrize(("alpha", "beta"), [(0.5, 0.6), (1.2, -0.5), (1.9, 0.9)])
def test_the_points_have_the_samples_log_likelihood_only_with_their_counts(alpha, beta):
    x = levy_stable.rvs(alpha, beta, size=100_000, random_state=np.random.default_rng(1))
    points, counts = condensed(x)
    whole, logs = fast_logpdf(x, alpha, beta).sum(), fast_logpdf(points, alpha, beta)
    assert len(points) < 1500 and abs(logs @ counts - whole) < 0.1
    assert abs(logs.mean() * len(x) - whole) > 100


def test_ties_and_a_huge_outlier_survive():
    x = np.append(np.random.default_rng(1).poisson(2, 5000), 1e300)
    points, counts = condensed(x)
    assert points[0] == 0 and points[-1] == 1e300 and counts[-1] == 1
    for power in range(4):
        assert_allclose(points[:-1] ** power @ counts[:-1], (x[:-1] ** power).sum())


@pytest.mark.parametrize(("alpha", "beta"), [(1.0, 1.0), (1.5, -0.5), (1.95, 0.9)])
def test_a_few_dozen_points_serve_a_smooth_density(alpha, beta):
    x = levy_stable.rvs(alpha, beta, size=1000, random_state=np.random.default_rng(1))
    points, counts = coarsely_condensed(x)
    assert len(points) < 80
    assert fast_logpdf(points, alpha, beta) @ counts == pytest.approx(fast_logpdf(x, alpha, beta).sum(), abs=0.1)
