import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from stablefit.analysis.check.findings import serial_threshold
from stablefit.analysis.check.serial import autocorrelation_test, clustering_test, serial_tests

pytestmark = pytest.mark.filterwarnings("error")
THRESHOLD = serial_threshold(1)


@pytest.mark.parametrize("alpha", [0.5, 1.3, 2])
def test_independent_stable_samples_keep_the_false_alarm_rate(alpha):
    samples = stats.levy_stable.rvs(alpha, 0.8, size=(200, 500), random_state=1)
    assert stats.kstest([autocorrelation_test(x).p for x in samples], "uniform").pvalue > 0.001
    assert sum(clustering_test(x) < 0.05 for x in samples) <= stats.binom.ppf(0.999, 200, 0.05)


def test_ties_make_no_trend():
    samples = np.random.default_rng(1).poisson(0.5, (50, 500)).astype(float)
    assert min(min(autocorrelation_test(x).p, clustering_test(x)) for x in samples) > 1e-4


def test_one_outlier_neither_makes_nor_hides_autocorrelation():
    noise = np.random.default_rng(2).standard_normal(2000)
    moving = signal.lfilter([1], [1, 0.2], noise)
    moving[1000] = 1e9
    noise[1000:1002] = 1e9
    found = autocorrelation_test(moving)
    assert (found.p < 1e-6, found.lag) == (True, 1)
    assert found.correlation == pytest.approx(stats.spearmanr(moving[1:], moving[:-1]).statistic, abs=1e-3)
    assert min(autocorrelation_test(noise).p, clustering_test(noise)) > THRESHOLD


def test_clustering_is_not_taken_for_autocorrelation():
    rng = np.random.default_rng(3)
    log_scales = signal.lfilter([0.3], [1, -0.97], rng.standard_normal((100, 1000)))
    samples = np.exp(log_scales) * rng.standard_normal((100, 1000))
    assert max(map(clustering_test, samples)) < THRESHOLD
    assert sum(autocorrelation_test(x).p < 0.05 for x in samples) <= stats.binom.ppf(0.999, 100, 0.05)


def test_the_echo_of_an_autoregression_is_not_taken_for_clustering():
    samples = signal.lfilter([1], [1, -0.7], stats.levy_stable.rvs(1.4, 0, size=(20, 1000), random_state=4))
    tests = serial_tests(samples.T, THRESHOLD)
    assert max(map(clustering_test, samples)) < THRESHOLD
    assert sum(found.clustering_p < THRESHOLD for found in tests) <= 1
    assert sum(found.lags_needed == 1 for found in tests) >= 19


def test_the_dow_and_its_stocks_cluster(reference_data):
    stocks = pd.read_csv(reference_data / "dow30_logreturns_1987_2009.csv", index_col=0)
    closes = pd.read_csv(reference_data / "djia_1985_2015.csv", index_col=0).to_numpy()
    chosen = stocks[["BA", "CVX", "GE", "IBM", "JNJ", "JPM", "WMT"]].assign(mean=stocks.mean(axis=1))
    for returns in (np.diff(np.log(closes), axis=0), chosen.to_numpy()):
        assert max(found.clustering_p for found in serial_tests(returns, THRESHOLD)) < THRESHOLD
