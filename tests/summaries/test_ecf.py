import numpy as np
import pytest
from numpy.testing import assert_allclose

from stablefit import MultivariateStable
from stablefit.arrays import generator
from stablefit.summaries.ecf import LogScale, cf_covariance, empirical_cf, expected_cf

LAW = MultivariateStable(1.3, [0.6, 0.4], [0.7, 3], [0.5, -1])
POINTS = 0.2 * generator(1).normal(size=(3, 2))


@pytest.mark.parametrize("precision", [np.float32, np.float64])
@pytest.mark.parametrize("radii", [[1, 2, 4, 8], [1, 3, 4, 8], [1]])
def test_the_ecf_is_the_same_with_or_without_doubled_angles(radii, precision):
    t, x = np.concatenate([radius * POINTS for radius in radii]), LAW.sample(30_000, seed=1)
    direct = np.exp(1j * x @ t.T).mean(axis=0)
    assert_allclose(empirical_cf(x.T[None].astype(precision), t)[0], [*direct.real, *direct.imag], atol=1e-5)


def test_the_mean_and_covariance_match_a_large_sample():
    phases = LAW.sample(200_000, seed=1) @ (3 * POINTS).T
    features = np.hstack([np.cos(phases), np.sin(phases)])
    assert_allclose(expected_cf(LAW.batch, 3 * POINTS)[0], features.mean(axis=0), atol=0.006)
    assert_allclose(cf_covariance(LAW.batch, 3 * POINTS), np.cov(features.T), atol=0.005)
    assert not np.allclose(cf_covariance(LAW.batch, -3 * POINTS), np.cov(features.T), atol=0.005)


def test_the_log_scale_and_its_tangent_agree_near_the_reference():
    scale, nearby = LogScale.near(LAW.batch, POINTS), MultivariateStable(1.301, [0.601, 0.4], [0.7, 3.001], [0.5, -1])
    ecf, exact = expected_cf(nearby.batch, POINTS), scale.of(*nearby.batch.log_cf(POINTS))
    assert_allclose(scale.of_ecf(ecf), exact, atol=1e-12)
    assert_allclose(scale.tangent(ecf[0]), exact[0], atol=0.01 * np.abs(exact).max())
    assert_allclose(scale.tangent(ecf[0]) @ scale.tangent_to_ecf(), (ecf - expected_cf(LAW.batch, POINTS))[0])
