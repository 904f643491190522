import json
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from scipy import signal, stats

from stablefit.analysis.check.alphas import own_alphas
from stablefit.analysis.check.check import portfolio_check, predictive_check
from stablefit.analysis.check.correlation import changing_correlation_p
from stablefit.analysis.check.record import Check
from stablefit.data.observations import Observations
from stablefit.laws.batches import Ellipses, Loadings
from stablefit.laws.univariate.stable import Stable
from stablefit.laws.univariate.stable_batch import StableLaws
from stablefit.methods.point.mle import maximum_likelihood
from stablefit.models.base import Residuals
from stablefit.models.spec import ModelSpec
from stablefit.models.univariate.model import UnivariateModel
from stablefit.models.univariate.quantile_matching import quantile_estimates
from stablefit.reporting.text.check_list import check_paragraph

pytestmark = pytest.mark.filterwarnings("error")
MODEL = UnivariateModel()


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@dataclass
class GivenLaws:
    """A model whose rows hold α and a place in a batch of laws."""

    laws: Loadings | Ellipses
    spec: ModelSpec
    known_indices = ()

    @property
    def rows(self):
        return np.column_stack([self.laws.alpha, np.arange(len(self.laws.alpha))])

    def components(self, rows, observations):
        return []

    def residuals(self, rows, weights, observations):
        return Residuals(observations.values)

    def residual_laws(self, rows, direction):
        return StableLaws(self.laws[rows[:, 1].astype(int)].project(direction))


def observed(values):
    values = values.reshape(len(values), -1)
    return Observations(values, tuple("abcdefgh"[j % 8] * (1 + j // 8) for j in range(values.shape[1])), "", (), "none")


def check(values, laws, rng, weights=None, shared_dates=False, **spec):
    observations = replace(observed(values), shared_dates=shared_dates)
    dimension = len(observations.columns)
    spec = {"family": "univariate" if dimension == 1 else "elliptical", **spec}
    model = GivenLaws(laws, ModelSpec(dimension, "S0", **spec))
    weights = np.full(len(laws.alpha), 1 / len(laws.alpha)) if weights is None else weights
    result = predictive_check(model, model.rows, weights, observations, rng)
    assert Check.model_validate(json.loads(json.dumps(result.model_dump(), allow_nan=False))) == result
    assert result.warnings or not result.flagged
    assert all(" ".join(result.warnings).count(remedy) == 1 for remedy in result.remedies)
    return result


def clustered(n, rng):
    log_scale = signal.lfilter([0.15], [1, -0.97], rng.standard_normal(n))
    return np.exp(log_scale) * rng.standard_normal(n)


def autoregression(coefficients, alpha, n, rng):
    innovations = stats.levy_stable.rvs(alpha, 0.5, size=n, random_state=rng)
    return signal.lfilter([1], [1, *np.negative(coefficients)], innovations)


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
@pytest.mark.slow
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
    assert (result.gaussian_would_do, result.flagged, result.warnings) == (True, False, [])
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
    assert any("own alphas differ" in warning and "--each" in warning for warning in result.warnings)
    assert [column.own_alpha for column in result.columns] == pytest.approx([1.8, 1.4], abs=0.1)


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
    assert result.centre_fits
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


@pytest.mark.slow
def test_many_columns_share_one_false_alarm_rate(rng):
    laws = Ellipses(np.array([1.7, 1.7001]), np.tile(np.tri(6), (2, 1, 1)), np.zeros((2, 6)))
    checks = [check(elliptical_sample(1.7, np.tri(6), 500, rng), laws, rng) for _ in range(15)]
    assert len(checks[0].combinations) == 11
    assert sum(result.flagged for result in checks) <= stats.binom.ppf(0.99, 15, 0.05)


def test_a_joint_alpha_outside_the_columns_own_is_said_unless_the_fit_is_tempered(rng):
    values = elliptical_sample(1.75, np.eye(6), 1500, rng)

    def about(alpha):
        return Ellipses(alpha + 0.01 * rng.standard_normal(50), np.tile(np.eye(6), (50, 1, 1)), np.zeros((50, 6)))

    assert check(values, about(1.75), rng).joint_alpha_outside is False
    result = check(values, about(1.4), rng)
    (warning,) = (text for text in result.warnings if "joint alpha, 1.40, lies outside" in text)
    assert warning.endswith("Try --tails tempered.")
    spectral = check(values, about(1.4), rng, family="spectral", masses=6)
    assert "--family elliptical --tails tempered" in spectral.remedies
    tempered = check(values, about(1.4), rng, tails="tempered")
    assert tempered.joint_alpha_outside is None
    assert "--tails" not in " ".join(tempered.verdict)


def test_many_columns_get_a_brief_verdict(rng):
    values = clustered(300, rng)[:, None] * rng.standard_normal((300, 24))
    result = check(values, Ellipses(np.array([1.2, 1.21]), np.tile(np.eye(24), (2, 1, 1)), np.zeros((2, 24))), rng)
    assert result.flagged
    assert len(result.combinations) == 41
    (paragraph,) = check_paragraph(result)
    _, first, *_, last = lines = paragraph.splitlines()
    assert len(lines) <= 8 and first.startswith("- There is volatility clustering")
    assert last == "Next, fit again with --volatility garch --tails tempered."


def test_the_tails_verdict_tells_losses_from_gains(rng):
    x = Stable(1.7, -0.9).sample(5000, rng)
    laws = near([1.7, 0.3, 1, 0], rng, 0.01)
    worst, *others = check(x, laws, rng).misfits
    assert "lower tail, so it may understate large losses" in worst
    assert "upper tail, so it may overstate large gains" in " ".join(others)
    mirrored = " ".join(check(-x, near([1.7, -0.3, 1, 0], rng, 0.01), rng).misfits)
    assert "overstate large losses" in mirrored and "understate large losses" not in mirrored


@pytest.mark.parametrize("dimension", [2, 8])
def test_a_changing_correlation_is_found_and_a_constant_one_is_not(dimension, rng):
    def residuals(correlation):
        common, own = rng.standard_normal((1000, 1)), rng.standard_normal((1000, dimension))
        return np.abs(rng.standard_t(3, (1000, 1))) * (np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own)

    drifting = 0.5 + 0.45 * np.sin(np.arange(1000) / 40)[:, None]
    assert sum(changing_correlation_p(residuals(0.5)) < 0.05 for _ in range(100)) <= stats.binom.ppf(0.99, 100, 0.05)
    laws = Ellipses(np.array([1.7, 1.71]), np.tile(np.eye(dimension), (2, 1, 1)), np.zeros((2, dimension)))
    result = check(residuals(drifting), laws, rng, volatility="garch")
    assert result.correlation_changes and result.next_flags == ["--family", "factor"]


def test_clustering_names_the_volatility_flag_unless_it_is_in_use(rng):
    x = clustered(2000, rng)
    laws = normal_posterior(x, rng)
    result = check(x, laws, rng)
    assert (result.flagged, result.volatility_clusters, result.autocorrelated) == (True, True, False)
    assert result.warnings[0].endswith("Try --volatility garch.")
    left = check(x, laws, rng, volatility="garch")
    assert "clustering is left in the residuals" in " ".join(left.warnings)
    assert "--volatility" not in " ".join(left.verdict)
    assert check(rng.permutation(x), laws, rng).volatility_clusters is False


def test_autocorrelation_names_the_order_that_the_model_can_take(rng):
    x = autoregression([0.5, -0.3], 1.5, 3000, rng)
    laws = normal_posterior(x, rng)
    result = check(x, laws, rng)
    assert (result.autocorrelated, result.volatility_clusters, result.remedies[0]) == (True, False, "--ar 2")
    assert check(x, laws, rng, lags=1).remedies[0] == "--ar 3"
    pair = check(np.column_stack([rng.permutation(x), x]), independent_pair(1.5, rng), rng)
    assert "autocorrelation in b" in " ".join(pair.warnings)
    assert "--ar" not in " ".join(pair.verdict)


def test_rows_without_an_order_are_not_tested_in_time(rng):
    x = clustered(1000, rng)
    laws = normal_posterior(x, rng)
    for result in (check(np.sort(x), laws, rng), check(x, laws, rng, shared_dates=True), check(x[:30], laws, rng)):
        assert (result.volatility_clusters, result.autocorrelated) == (None, None)


def test_a_portfolio_s_check_repeats_no_remedy(rng):
    model = GivenLaws(independent_pair(1.3, rng), ModelSpec(2, "S0", "elliptical"))
    arguments = model, model.rows, np.ones(400), observed(rng.standard_normal((2000, 2))), np.array([2.0, -1]), rng
    assert portfolio_check(*arguments).remedies == ["--tails tempered"]
    again = portfolio_check(*arguments, ["--tails tempered"])
    assert again.flagged
    (warning,) = again.warnings
    assert "--tails" not in warning


@pytest.mark.parametrize("folder", ["univariate", "multivariate"])
def test_a_check_of_format_1_reads_back_as_it_was_written(folder):
    summary = Path(__file__).parents[1] / "fixtures" / "format_1" / folder / "summary.json"
    stored = json.loads(summary.read_text(encoding="utf-8"))["check"]
    assert json.dumps(Check.model_validate(stored).model_dump()) == json.dumps(stored)


def test_the_check_imports_nothing_slow():
    code = "import sys, stablefit.analysis.check.check; sys.exit(bool({'scipy.stats', 'pandas'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
