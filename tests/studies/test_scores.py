import numpy as np
import pytest
from scipy import stats

from stablefit.analysis.marginals import Moments
from stablefit.models.families import model_of
from stablefit.models.spec import ModelSpec
from stablefit.studies.jackknife import GroupedMeans, measured, measured_share
from stablefit.studies.ranks import RankTally, ranks_in_draws

TWO_MASSES = model_of(ModelSpec(2, "S1", "spectral", 2))


def p_value(ranks):
    tally = RankTally(len(ranks))
    for rank in ranks:
        tally.add(rank)
    return tally.p_value()


@pytest.mark.parametrize(("sets", "tolerance"), [(20, 1e-9), (2000, 0.25)])
def test_the_jackknife_gives_the_standard_error_of_a_mean(sets, tolerance):
    values = np.random.default_rng(1).exponential(size=sets)
    means = GroupedMeans(sets, 2)
    for data_set, value in enumerate(values):
        means.add(data_set, np.array([value, np.nan]))
    known, unknown = map(measured, means.versions())
    assert known.value == pytest.approx(values.mean()) and unknown is None
    assert known.error == pytest.approx(stats.sem(values), rel=tolerance)


def test_the_test_of_uniformity_keeps_its_level_and_sees_each_kind_of_fault():
    rng = np.random.default_rng(1)
    assert stats.kstest([p_value(rng.random(30)) for _ in range(150)], "uniform").pvalue > 0.01
    z = rng.standard_normal(300)
    assert all(p_value(stats.norm.cdf(wrong)) < 0.001 for wrong in (z / 0.75, z * 0.75, z + 0.35))


def test_an_angles_rank_is_taken_across_zero():
    rows = np.tile([1.5, 0.6, 0.4, 0, 3, 0, 0, 1], (4, 1)).astype(float)
    rows[:, 3] = np.array([-0.3, -0.1, 0.1, 0.3]) % (2 * np.pi)
    truth = np.where(np.arange(8) == 3, 2 * np.pi - 0.2, np.nan)
    mean = np.array([1.5, 0.6, 0.4, 0, 3, 0, 0, 1])
    assert ranks_in_draws(TWO_MASSES, truth, mean, rows, np.full(4, 0.25))[3] == 0.25


def test_an_exact_posterior_takes_the_labels_of_the_fit_with_its_sd():
    exact = Moments(np.array([1.5, 0.51, 0.49, 0.1, 3, 0, 0, 1]), np.arange(1, 9) / 100)
    swapped = exact.labelled_like(TWO_MASSES, np.array([1.5, 0.52, 0.48, 3.1, 6.2, 0, 0, 1]))
    order = [0, 2, 1, 4, 3, 5, 6, 7]
    assert swapped.mean == pytest.approx(exact.mean[order]) and swapped.sd == pytest.approx(exact.sd[order])


def test_a_share_of_one_still_has_an_error():
    assert measured_share(np.ones(7), np.array(6)).error > 0.1
