import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from stablefit.arrays import generator
from stablefit.summaries.paper import PaperSummary
from stablefit.summaries.quantiles import Hazen
from stablefit.summaries.selection import projected_quantiles

LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]


@pytest.mark.parametrize(("dimension", "rows"), [(1, 32), (3, 45), (2, 5)])
def test_quantiles_along_directions_are_numpys_for_samples_of_any_length(dimension, rows):
    rng = generator(1)
    directions = rng.normal(size=(2, dimension)).astype(np.float32)
    for count in [*range(1, 20), 63, 64, 65, 200, 333, 500, 501]:
        # Rounding makes ties, and zeros of both signs.
        samples = rng.standard_t(3, (rows, dimension, count)).round(1).astype(np.float32)
        expected = np.quantile(directions.astype(float) @ samples, LEVELS, axis=-1, method="hazen")
        found = projected_quantiles(samples, directions, Hazen.at(LEVELS, count))
        assert_allclose(np.moveaxis(found, -1, 0), expected, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("name", ["S1", "S5"])
@pytest.mark.parametrize("overflow", [np.inf, -np.inf, np.nan])
def test_a_sample_that_overflowed_fails_alone(name, overflow):
    samples = generator(1).normal(size=(40, 1, 200)).astype(np.float32)
    summary = PaperSummary.of(name, samples[0].astype(float))
    expected = summary([samples.astype(float)])
    samples[7, 0, 3] = overflow
    with np.errstate(invalid="ignore"):
        found = summary([samples])
    assert not np.isfinite(found[7]).all()
    assert_allclose(np.delete(found, 7, axis=0), np.delete(expected, 7, axis=0), atol=1e-5)


def test_the_kolmogorov_smirnov_distance_is_scipys_with_ties():
    samples = generator(1).normal(size=(30, 1, 50)).round(1)
    found = PaperSummary.of("S5", samples[0])([samples.copy()])[:, -1]
    assert_allclose(found, [stats.ks_2samp(x, samples[0, 0], method="asymp").statistic for x in samples[:, 0]])
