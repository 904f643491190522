"""The compiled single-precision simulator, against the textbook formula in double precision and Nolan's values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from stablefit import Stable
from stablefit.arrays import generator
from stablefit.compiled.random_bits import RandomBits
from stablefit.laws.batches import Loadings
from stablefit.laws.univariate import sampling

LARGEST_SINGLE = float(np.finfo(np.float32).max)


def draws_of(rows, count, seed=1):
    return np.concatenate(list(sampling.sample_rows(np.array(rows, float), count, generator(seed))))


def draws_from(words, row, monkeypatch):
    monkeypatch.setattr(RandomBits, "words", lambda self, shape: words.reshape(shape))
    return draws_of([row], len(words))[0]


def textbook(words, alpha, beta):
    """Chambers, Mallows and Stuck's S1 draw, from the angle and the uniform that each word stands for."""
    u = np.pi / 2 * (words.view(np.int32).astype(np.float32) * sampling._STEP).astype(float)
    uniform = (((words * sampling._LATTICE) >> 1).astype(np.float32) + np.float32(0.5)) * sampling._STEP
    w = -np.log(uniform.astype(float))
    zeta = beta * np.tan(np.pi * alpha / 2)
    v = alpha * u + np.arctan(zeta)
    return (
        (1 + zeta**2) ** (0.5 / alpha) * np.sin(v) / np.cos(u) ** (1 / alpha) * (np.cos(u - v) / w) ** (1 / alpha - 1)
    )


@pytest.mark.parametrize("beta", [-1, 0.3, 1])
@pytest.mark.parametrize("alpha", [0.1, 0.5, 0.996, 1.004, 1.5, 1.999, 2])
def test_each_draw_is_the_textbooks(alpha, beta, monkeypatch):
    words = generator(1).integers(2**32, size=20_001, dtype=np.uint32)
    zeta = beta * np.tan(np.pi * alpha / 2)
    expected = 3 * (textbook(words, alpha, beta) - zeta) - 1
    found = draws_from(words, [alpha, beta, 3, -1], monkeypatch)
    fits = np.abs(expected) < LARGEST_SINGLE / 100
    errors = np.abs(found - expected)[fits] / (3 + np.abs(expected[fits]))
    # Rounding is magnified by the power 1/α, by the subtraction of ζ, and near the ends of the angle's range.
    assert np.median(errors) < 1e-6 * (1 / alpha + abs(zeta))
    assert np.quantile(errors, 0.99) < 1e-4 * (1 / alpha + abs(zeta))


def test_draws_past_single_precision_overflow_with_the_right_sign(monkeypatch):
    words = generator(1).integers(2**32, size=20_000, dtype=np.uint32)
    expected = textbook(words, 0.03, 0)
    found = draws_from(words, [0.03, 0, 1, 0], monkeypatch)
    beyond, within = np.abs(expected) > 100 * LARGEST_SINGLE, np.abs(expected) < LARGEST_SINGLE / 1e4
    assert beyond.sum() > 1000
    assert_array_equal(found[beyond], np.inf * expected[beyond])
    assert_allclose(found[within], expected[within], rtol=0.01, atol=1e-30)


@pytest.mark.parametrize("beta", [-1, 1])
@pytest.mark.parametrize("alpha", [0.1, 0.7, 0.996, 1.004, 1.3, 1.9, 2])
def test_rounding_at_the_extreme_angles_leaves_the_light_tail_light(alpha, beta, monkeypatch):
    # Every 50th word of the last million, on the side where cos(u - v) and cos u both vanish.
    words = (-beta * (2**31 - 1 - 50 * np.arange(20_000))).astype(np.int32).view(np.uint32)
    found = beta * draws_from(words, [alpha, beta, 1, 0], monkeypatch)
    stray_share = 50 * np.sum(~(found > Stable(alpha, 1).ppf(1e-12) - 1e-6)) / 2**32
    # Near α = 1 the rounding is multiplied by ζ, which is 160 here.
    assert stray_share <= (1e-5 if abs(alpha - 1) < 0.01 else 0)


def test_rows_near_alpha_one_keep_their_places_among_the_others():
    alphas = np.resize([1, 1.5, 0.999, 0.6, 1.002], 700)
    locations = 1000.0 * np.arange(700)
    draws = draws_of(np.column_stack([alphas, np.ones(700), np.full(700, 2), locations]), 301)
    for alpha in np.unique(alphas):
        standard = (draws - locations[:, None])[alphas == alpha] / 2
        assert_allclose(Stable(alpha, 1).cdf(np.quantile(standard, [0.1, 0.5, 0.9])), [0.1, 0.5, 0.9], atol=0.02)


def test_the_masses_of_each_law_are_combined_with_its_own_vectors():
    rng = generator(2)
    laws = Loadings(rng.uniform(1.1, 2, 150), np.ones(150), rng.normal(size=(150, 3, 2)), rng.normal(size=(150, 2)))
    found = np.concatenate(list(laws.simulate(201, generator(1))))
    standard = draws_of([[alpha, 1, 1, 0] for alpha in laws.alpha], 3 * 201).reshape(150, 3, 201)
    expected = np.einsum("lkd,lkn->ldn", laws.vectors, standard) + laws.centre[:, :, None]
    assert_allclose(found, expected, rtol=1e-4, atol=1e-4)


def test_draws_agree_with_nolans_cdf(reference_data):
    table = np.genfromtxt(reference_data / "nolan_cdf_S1.csv", delimiter=",", names=True)
    table = table[(table["suspect"] == 0) & np.isin(table["beta"], [-1, -0.5, 0, 0.3, 1])]
    count = 100_000
    gaps, mirrored_gaps = [], []
    for seed, (alpha, beta) in enumerate(np.unique(table[["alpha", "beta"]]).tolist()):
        rows = table[(table["alpha"] == alpha) & (table["beta"] == beta)]
        location = Stable(alpha, beta, parameterization="S1").to("S0").delta
        draws = np.sort(draws_of([[alpha, beta, 1, location]], count, seed)[0])
        gaps.append(np.abs(np.searchsorted(draws, rows["x"]) / count - rows["cdf"]).max())
        mirrored_gaps.append(np.abs(np.searchsorted(-draws[::-1], rows["x"]) / count - rows["cdf"]).max())
    assert {1.0, 2.0} <= set(table["alpha"])
    # By Kolmogorov's law, the largest of these 80 gaps passes this with probability below 0.001.
    assert max(gaps) < 2.5 / np.sqrt(count) < max(mirrored_gaps)
