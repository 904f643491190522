import json
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from stablefit.analysis.check import predictive_check
from stablefit.analysis.check_alphas import own_alphas
from stablefit.laws.batches import Ellipses, Loadings
from stablefit.laws.stable import Stable
from stablefit.methods.point.mle import maximum_likelihood
from stablefit.models.univariate.model import UnivariateModel
from stablefit.models.univariate.quantile_matching import quantile_estimates

pytestmark = pytest.mark.filterwarnings("error")
MODEL = UnivariateModel()


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def check(values, laws, rng, weights=None):
    values = values.reshape(len(values), -1)
    weights = np.full(len(laws.alpha), 1 / len(laws.alpha)) if weights is None else weights
    result = predictive_check(values, list("abcdefgh")[: values.shape[1]], laws, weights, rng)
    json.dumps(result.as_dict(), allow_nan=False)
    assert result.warnings or not result.flagged
    return result


def normal_posterior(x, rng):
    estimate = maximum_likelihood(x, MODEL)
    rows = rng.multivariate_normal(estimate.row, np.nan_to_num(estimate.covariance), 400)
    return MODEL.laws(rows.clip([0.3, -1, 1e-9, -np.inf], [2, 1, np.inf, np.inf]))


def near(row, rng, sd=1e-4):
    return MODEL.laws(np.array(row) + sd * rng.standard_normal((400, 4)))


def elliptical_sample(alpha, factor, n, rng):
    scale = 2 * np.cos(np.pi * alpha / 4) ** (2 / alpha)
    variances = stats.levy_stable.rvs(alpha / 2, 1, scale=scale, size=(n, 1), random_state=rng)
    return np.sqrt(variances) * rng.standard_normal((n, len(factor))) @ factor.T


def independent_pair(alpha, rng):
    return Loadings(
        alpha + 0.02 * rng.standard_normal(400), np.zeros(400), np.tile(np.eye(2), (400, 1, 1)), np.zeros((400, 2))
    )


@pytest.mark.parametrize("n", [20, 300, 5000])
def test_the_true_law_keeps_the_false_alarm_rate(n, rng):
    # With nothing fitted the test is at its least conservative.
    skew = 0.7 * np.tan(np.pi * 1.4 / 2)
    samples = stats.levy_stable.rvs(1.4, 0.7, size=(100, n), random_state=rng)
    right, wrong = near([1.4, 0.7, 1, skew], rng), near([1.4, 0.7, 1, -skew], rng)
    assert sum(check(x, right, rng).flagged for x in samples) <= stats.binom.ppf(0.99, 100, 0.05)
    assert sum(check(x, wrong, rng).flagged for x in samples[:10]) >= 8


@pytest.mark.parametrize("law", [stats.laplace(), stats.t(3)], ids=["laplace", "t3"])
def test_other_laws_are_flagged(law, rng):
    checks = [check(x, normal_posterior(x, rng), rng) for x in law.rvs((15, 5000), random_state=rng)]
    assert sum(result.flagged and "fewer extreme values" in " ".join(result.warnings) for result in checks) >= 12
    assert not any(result.gaussian_would_do for result in checks)


def test_a_point_estimate_is_allowed_its_error(rng):
    laws = [Stable(rng.uniform(0.7, 2), rng.uniform(-1, 1)) for _ in range(60)]
    samples = [np.sort(law.sample(2000, rng)) for law in laws] + [np.sort(rng.laplace(size=5000))]
    *stable, laplace = (check(x, MODEL.laws(quantile_estimates(x[None])), rng).flagged for x in samples)
    assert sum(stable) <= 6
    assert laplace


def test_a_gaussian_does_for_gaussian_data_until_one_value_strays(rng):
    x = rng.normal(5, np.sqrt(2), 2000)
    laws = MODEL.laws(np.array([[2, 0, 1, 5 + shift] for shift in (-0.03, 0.03)]))
    result = check(x, laws, rng)
    assert (result.gaussian_would_do, result.flagged, result.warnings) == (True, False, ())
    x[0] = -5
    result = check(x, laws, rng)
    assert (result.gaussian_would_do, result.centre_fits, result.tails_fit) == (False, True, False)
    assert "more extreme values" in result.warnings[0]


def test_tied_values_spoil_the_centre_alone(rng):
    x = Stable(1.6).sample(3000, rng)
    x[np.abs(x) < 0.6] = 0.1
    result = check(x, near([1.6, 0, 1, 0], rng, 0.02), rng)
    assert (result.centre_fits, result.tails_fit) == (False, True)


def test_weights_choose_the_laws(rng):
    x, laws = Stable(1.5).sample(3000, rng), MODEL.laws(np.array([[1.5, 0, 1, 0], [1.5, 0, 2, 0]]))
    assert not check(x, laws, rng, np.array([1.0, 0])).flagged
    assert check(x, laws, rng, np.array([0, 1.0])).flagged


def test_wrong_dependence_shows_in_the_combinations(rng):
    factor = np.linalg.cholesky([[1, 0.7], [0.7, 1]])
    right = Ellipses(1.6 + 0.02 * rng.standard_normal(400), np.tile(factor, (400, 1, 1)), np.zeros((400, 2)))
    values = elliptical_sample(1.6, factor, 2000, rng)
    assert not check(values, right, rng).flagged
    (warning,) = check(values, independent_pair(1.6, rng), rng).warnings
    assert "a + b and a - b" in warning
    assert "dependence" in warning


def test_unequal_alphas_are_named(rng):
    values = np.column_stack([Stable(alpha).sample(2000, rng) for alpha in (1.8, 1.4)])
    result = check(values, independent_pair(1.6, rng), rng)
    assert result.alphas_differ
    assert "own alphas differ" in result.warnings[-1]
    assert [column["own_alpha"] for column in result.as_dict()["columns"]] == pytest.approx([1.8, 1.4], abs=0.1)


@pytest.mark.parametrize("alpha", [0.8, 1.5, 1.9])
def test_equal_alphas_give_uniform_p_values_under_dependence(alpha, rng):
    mixing = np.array([[1, 0.8], [0, 0.3]])
    ps = [own_alphas(Stable(alpha, 0.6).sample(4000, rng).reshape(-1, 2) @ mixing).p for _ in range(150)]
    assert stats.kstest(ps, "uniform").pvalue > 0.001


@pytest.mark.parametrize("n", [20, 1000])
@pytest.mark.parametrize("unit", [1e-300, 1, 1e300])
def test_a_posterior_as_wide_as_a_prior_is_not_blamed_on_the_law(n, unit, rng):
    rows = rng.uniform([0.05, -1, -5, -20], [2, 1, 5, 20], (1000, 4))
    rows[:, 2] = np.exp(rows[:, 2])
    result = check(unit * Stable(1.5).sample(n, rng), MODEL.laws(rows * [1, 1, unit, unit]), rng)
    assert result.checked
    assert not result.flagged


@pytest.mark.parametrize("row", [[0.2, 0, 1, 0], [1.5, 0, np.inf, 0]])
def test_laws_beyond_the_tables_are_reported_as_unchecked(row, rng):
    result = check(Stable(0.2).sample(500, rng), MODEL.laws(np.array([row])), rng)
    assert (result.flagged, result.centre_fits, result.tails_fit) == (False, None, None)
    assert "not checked" in result.warnings[0]


def test_a_law_on_a_line_fits_only_data_on_that_line(rng):
    line = Loadings(np.array([1.5]), np.zeros(1), np.array([[[1.0, 2.0]]]), np.zeros((1, 2)))
    x, y = Stable(1.5).sample(2000, rng).reshape(2, -1)
    result = check(np.column_stack([x, 2 * x]), line, rng)
    assert not result.flagged
    assert [series.name for series in result.combinations] == ["a + b"]
    assert check(np.column_stack([x, 2 * y]), line, rng).flagged
    assert check(np.column_stack([x, 0 * y]), line, rng).flagged


def test_many_columns_share_one_false_alarm_rate(rng):
    laws = Ellipses(np.array([1.7, 1.7001]), np.tile(np.tri(6), (2, 1, 1)), np.zeros((2, 6)))
    checks = [check(elliptical_sample(1.7, np.tri(6), 500, rng), laws, rng) for _ in range(15)]
    assert len(checks[0].combinations) == 11
    assert sum(result.flagged for result in checks) <= stats.binom.ppf(0.99, 15, 0.05)


def test_the_check_imports_nothing_slow():
    code = "import sys, stablefit.analysis.check; sys.exit(bool({'scipy.stats', 'pandas'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
