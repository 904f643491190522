import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from stablefit import Stable
from stablefit.arrays import generator
from stablefit.methods.abc.paper_problem import robust_whitener
from stablefit.summaries.paper import PaperSummary

X, OBSERVED = (Stable(1.5, 0.7, 0.8, 0.3).sample(200, seed=seed) for seed in (1, 2))


def summary_of(name, x, observed=OBSERVED):
    return PaperSummary.of(name, observed[None])([x[None, None].copy()])[0]


def test_s1_is_mccullochs_ratios():
    q05, q25, q50, q75, q95 = np.quantile(X, [0.05, 0.25, 0.5, 0.75, 0.95], method="hazen")
    expected = [(q95 - q05) / (q75 - q25), (q95 + q05 - 2 * q50) / (q95 - q05), q75 - q25, X.mean()]
    assert_allclose(summary_of("S1", X), expected)


def test_s2_follows_zolotarevs_formulas():
    z = X[:198].reshape(-1, 3) @ [1, -0.25, -0.75]
    u, v = np.sign(z), np.log(np.abs(z))
    nu = max(6 / np.pi**2 * v.var(ddof=1) - 1.5 * u.var(ddof=1) + 1, (1 + abs(u.mean())) ** 2 / 4)
    assert_allclose(summary_of("S2", X), [nu, u.mean(), v.mean(), X.mean()])


def test_s2_estimates_one_over_alpha_squared():
    x = Stable(1.3, 0.8).sample(600_000, seed=1)
    assert summary_of("S2", x, x)[0] == pytest.approx(1 / 1.3**2, abs=0.02)


def test_s3_estimates_the_s1_parameters():
    x = Stable(1.4, -0.6, 1.5, 0.7, "S1").sample(400_000, seed=1)
    assert_allclose(summary_of("S3", x, x), [1.4, -0.6, 1.5, 0.7], atol=0.06)


def test_s4_is_the_empirical_characteristic_function():
    ecf = np.exp(1j * np.outer(np.arange(1, 11) / 2, X)).mean(axis=1)
    assert_allclose(summary_of("S4", X), [*ecf.real, *ecf.imag], atol=1e-12)


def test_s5_has_the_quantiles_and_the_ks_distance():
    quantiles = np.quantile(X, [0.01, *np.arange(5, 100, 5) / 100, 0.99], method="hazen")
    assert_allclose(summary_of("S5", X), [X.mean(), *quantiles, stats.ks_2samp(X, OBSERVED).statistic])
    assert summary_of("S5", OBSERVED)[-1] == 0


@pytest.mark.parametrize("name", ["S1", "S2", "S3", "S4", "S5"])
def test_s6_joins_the_mean_and_each_projections_summary_in_single_precision_blocks(name):
    rng = generator(1)
    samples, observed, projections = rng.standard_t(3, (5, 2, 200)), rng.normal(size=(2, 200)), rng.normal(size=(3, 2))
    batched = PaperSummary.of(name, observed, projections)(np.array_split(samples.astype(np.float32), 2))
    for row, sample in zip(batched, samples, strict=True):
        parts = [summary_of(name, t @ sample, t @ observed) for t in projections]
        assert_allclose(row, np.concatenate([sample.mean(axis=1), *parts]), rtol=0.02, atol=1e-4)


def test_the_kernels_covariance_ignores_an_outlier_and_survives_collinearity():
    covariance = np.array([[4, 1.2], [1.2, 1]])
    summaries = generator(1).multivariate_normal([0, 0], covariance, 5000)
    summaries[0] = 1e9
    whitener = robust_whitener(summaries, 1e-6)
    assert_allclose(np.linalg.inv(whitener @ whitener.T), covariance, rtol=0.1)
    assert np.abs(robust_whitener(summaries[:, [0, 0, 1]], 0.01)).max() < 10
