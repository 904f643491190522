import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from stablefit import InputError, Stable
from stablefit.arrays import generator
from stablefit.laws.univariate.order_statistics import standard_order_statistics
from stablefit.laws.univariate.sampling import sample_rows

COUNT = 100_000
T = np.array([-1.3, -0.2, 0.05, 0.4, 0.9])
SHAPES = [(0.1, 0.5), (0.5, 1), (0.8, -0.6), (1, 0), (1, 0.7), (1, -1), (1.001, 1), (1.3, -1), (1.7, 0.9), (2, 0.5)]


def textbook_cf(t, alpha, beta, gamma, delta, parameterization):
    size, sign = np.abs(gamma * t), np.sign(t)
    if alpha == 1:
        skew = 2 / np.pi * np.log(size if parameterization == "S0" else np.abs(t))
    else:
        skew = np.tan(np.pi * alpha / 2) * (size ** (1 - alpha) - 1 if parameterization == "S0" else -1)
    return np.exp(-(size**alpha) * (1 + 1j * beta * sign * skew) + 1j * delta * t)


def matches_cf(draws, expected):
    return np.abs(np.exp(1j * np.outer(T, draws)).mean(axis=1) - expected).max() < 4 / np.sqrt(len(draws))


def single_precision(row, seed=1):
    return np.concatenate(list(sample_rows(np.tile(row, (COUNT // 500, 1)), 500, generator(seed)))).ravel()


@pytest.mark.parametrize("parameterization", ["S0", "S1"])
@pytest.mark.parametrize(("alpha", "beta"), SHAPES)
def test_cf_and_draws_follow_the_textbook_formula(alpha, beta, parameterization):
    law, expected = Stable(alpha, beta, 2, -1, parameterization), textbook_cf(T, alpha, beta, 2, -1, parameterization)
    assert_allclose(law.cf(T), expected, atol=1e-9)
    assert matches_cf(law.sample(COUNT, seed=1), expected)


@pytest.mark.parametrize(("alpha", "beta"), SHAPES[1:])
def test_single_precision_draws_follow_the_formula(alpha, beta):
    assert matches_cf(single_precision([alpha, beta, 2, -1.0]), textbook_cf(T, alpha, beta, 2, -1, "S0"))


@pytest.mark.parametrize("wrong", [(1.7, -0.9, 2, -1, "S0"), (1.7, 0.9, 2, -1, "S1"), (1.5, 0.9, 2, -1, "S0")])
def test_the_cf_check_fails_on_a_wrong_law(wrong):
    assert not matches_cf(Stable(1.7, 0.9, 2, -1).sample(COUNT, seed=1), textbook_cf(T, *wrong))


def test_single_precision_draws_have_the_right_far_tails():
    draws = np.concatenate([single_precision([1.2, 0.5, 1, 0.0], seed) for seed in range(20)])
    levels = np.array([1e-5, 1e-3, 1 - 1e-3, 1 - 1e-5])
    below = (draws[:, None] <= Stable(1.2, 0.5).ppf(levels)).mean(axis=0)
    assert (np.abs(below - levels) < 4 * np.sqrt(levels * (1 - levels) / len(draws))).all()


def test_draws_agree_with_nolans_cdf(reference_data):
    table = np.genfromtxt(reference_data / "nolan_cdf_S1.csv", delimiter=",", names=True)
    table = table[(table["suspect"] == 0) & np.isin(table["beta"], [-1, -0.5, 0, 0.3, 1])]
    gaps, mirrored_gaps = [], []
    for alpha, beta in np.unique(table[["alpha", "beta"]]).tolist():
        rows = table[(table["alpha"] == alpha) & (table["beta"] == beta)]
        draws = Stable(alpha, beta, parameterization="S1").sample(20_000, seed=1)[:, None]
        gaps.append(np.abs((draws <= rows["x"]).mean(axis=0) - rows["cdf"]).max())
        mirrored_gaps.append(np.abs((-draws <= rows["x"]).mean(axis=0) - rows["cdf"]).max())
    assert {1.0, 2.0} <= set(table["alpha"])
    assert max(gaps) < 2 / np.sqrt(20_000) < max(mirrored_gaps)


@pytest.mark.parametrize("beta", [-1, 0.4, 1])
def test_draws_move_continuously_through_alpha_one(beta):
    below, at, above = (Stable(1 + step, beta).sample(5000, seed=1) for step in (-1e-9, 0, 1e-9))
    assert np.isfinite(at).all()
    assert_allclose(below, at, rtol=1e-6, atol=1e-6)
    assert_allclose(above, at, rtol=1e-6, atol=1e-6)


def test_alpha_two_is_normal():
    law, normal = Stable(2, 0.7, 3, 5), stats.norm(5, 3 * np.sqrt(2))
    assert stats.kstest(law.sample(20_000, seed=1), normal.cdf).pvalue > 0.001
    assert_allclose(law.pdf([0, 9]), normal.pdf([0, 9]))


def test_scale_and_location_reach_every_function():
    law, levy, x = Stable(0.5, 1, 2, 3, "S1"), stats.levy(3, 2), np.array([3.5, 6, 400])
    assert_allclose([law.pdf(x), law.logpdf(x), law.cdf(x)], [levy.pdf(x), levy.logpdf(x), levy.cdf(x)], rtol=1e-8)
    assert_allclose(law.ppf([0.1, 0.9]), levy.ppf([0.1, 0.9]), rtol=1e-8)
    assert law.pdf(2.9) == law.cdf(2.9) == 0


@pytest.mark.parametrize("alpha", [0.6, 1, 1.7])
def test_conversion_keeps_the_law(alpha):
    law = Stable(alpha, 0.8, 3, 1)
    assert_allclose(law.to("S1").cf(T), law.cf(T))
    assert law.to("S1").delta != law.delta == pytest.approx(law.to("S1").to("S0").delta)


def test_order_statistics_match_those_of_whole_samples():
    ranks, laws = np.array([0, 3, 24, 49]), 4000
    direct = standard_order_statistics(np.full(laws, 1.3), np.full(laws, 0.6), ranks, 50, generator(1))
    whole = np.sort(Stable(1.3, 0.6).sample(laws * 50, seed=2).reshape(laws, 50))
    assert stats.ks_2samp(direct, whole[:, ranks]).pvalue.min() > 0.001
    assert stats.ks_2samp(direct[:, 1], whole[:, 4]).pvalue < 0.001


@pytest.mark.parametrize(
    ("name", "value"),
    [("alpha", 0), ("alpha", 2.1), ("alpha", np.nan), ("beta", 1.1), ("gamma", 0), ("delta", np.inf), ("beta", "x")],
)
def test_a_bad_parameter_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=name):
        Stable(**{"alpha": 1.5, name: value})
