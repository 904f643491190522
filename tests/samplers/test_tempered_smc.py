import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from stablefit import InputError
from stablefit.arrays import generator
from stablefit.samplers.importance.student import StudentMixture
from stablefit.samplers.importance.tempered_smc import temper

BASE = StudentMixture.single(np.zeros(3), 100 * np.eye(3))
SHAPES = np.array([2.0, 5.0, 40.0])


def test_a_skewed_target_and_its_evidence_are_recovered():
    *stages, last = temper(BASE, lambda x: 7 + stats.gamma(SHAPES, scale=0.1).logpdf(x).sum(axis=1), 3000, generator(1))
    assert len(stages) > 2 and last.temperature == 1
    assert last.log_evidence == pytest.approx(7, abs=0.25)
    scores = (last.points - 0.1 * SHAPES) / (0.1 * np.sqrt(SHAPES))
    assert_allclose(last.weights @ scores, 0, atol=0.12)
    assert_allclose(last.weights @ scores**2, 1, atol=0.2)
    # The stage before is a wrong target, and these bounds can tell.
    assert np.abs(stages[-2].weights @ ((stages[-2].points - 0.1 * SHAPES) ** 2 / (0.01 * SHAPES)) - 1).max() > 0.2


def test_a_target_with_no_support_is_refused():
    with pytest.raises(InputError, match="priors exclude"):
        next(temper(BASE, lambda x: np.full(len(x), -np.inf), 50, generator(1)))


def test_the_student_mixture_has_scipys_density_and_mean():
    roots = np.array([[[1, 0], [0.5, 2]], [[0.3, 0], [0, 1]]])
    law = StudentMixture(np.array([[0.0, 1], [4, -2]]), roots, np.array([0.3, 0.7]))
    points = law.sample(20_000, generator(1))
    parts = [stats.multivariate_t(m, r @ r.T, law.freedom).pdf(points) for m, r in zip(law.means, roots, strict=True)]
    assert_allclose(np.exp(law.log_density(points)), law.shares @ parts)
    assert_allclose(points.mean(axis=0), law.shares @ law.means, atol=0.06)


class Exponential:
    def sample(self, count, rng):
        return rng.standard_exponential((count, 1))

    def log_density(self, points):
        return np.where(points[:, 0] > 0, -points[:, 0], -np.inf)


def test_weights_with_a_healthy_ess_and_a_heavy_tail_get_more_stages_and_are_reported():
    def log_target(points):
        """The base, but for a tail ten times as long that holds a hundredth of the mass."""
        return np.logaddexp(stats.expon.logpdf(points[:, 0]), stats.expon(scale=10).logpdf(points[:, 0]) - 4.6)

    first, *_, last = temper(Exponential(), log_target, 2000, generator(1))
    assert first.temperature < 1 and first.ess > 1900
    assert last.temperature == 1 and last.ess > 1500 and last.pareto_k > 0.7
