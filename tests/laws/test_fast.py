import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from stablefit.errors import InputError
from stablefit.laws.univariate import tables
from stablefit.laws.univariate.density import standard_logcdf, standard_logpdf, standard_ppf
from stablefit.laws.univariate.fast import fast_logpdf, fast_quantile

# A heavy tail fades out towards α = 2 and β = ±1, so the strategies crowd there.
gaps = st.floats(-7, -1).map(lambda power: 10**power)
alphas = st.floats(0.3, 2) | gaps.map(lambda gap: 2 - gap) | st.sampled_from([0.3, 1.0, 2.0])
betas = st.floats(-1, 1) | gaps.map(lambda gap: 1 - gap) | st.sampled_from([-1.0, 1.0])
LOGITS = np.linspace(-1, 1, 101) * np.log(9999)


def quantiles(logits, alpha, beta):
    return fast_quantile(logits[None], np.array([alpha]), np.array([beta]))[0]


@given(alphas, betas)
def test_log_density_is_within_a_thousandth_between_the_extreme_quantiles(alpha, beta):
    z = quantiles(LOGITS, alpha, beta)
    assert_allclose(fast_logpdf(z, alpha, beta), standard_logpdf(z, alpha, beta), rtol=0, atol=1e-3)


@pytest.mark.parametrize("alpha", [0.305, 0.345, 0.395, 0.45, 0.51])
@pytest.mark.parametrize("beta", [0.9997, -0.999, 0.98])
def test_log_density_holds_beside_the_cliff_of_a_nearly_one_sided_law(alpha, beta):
    ends = standard_ppf([1e-4, 0.02], alpha, abs(beta))
    zeta = -abs(beta) * np.tan(np.pi * alpha / 2)
    z = np.sign(beta) * (zeta + 1e-4 * np.sinh(np.linspace(*np.arcsinh((ends - zeta) / 1e-4), 300)))
    assert_allclose(fast_logpdf(z, alpha, beta), standard_logpdf(z, alpha, beta), rtol=0, atol=1e-3)


@given(alphas, betas)
def test_quantiles_have_their_tail_probability_within_one_percent(alpha, beta):
    z = quantiles(LOGITS, alpha, beta)
    log_tails = np.concatenate([standard_logcdf(z[:50], alpha, beta), standard_logcdf(-z[50:], alpha, -beta)])
    assert_allclose(log_tails, -np.logaddexp(0, np.abs(LOGITS)), rtol=0, atol=1e-2)
    assert (np.diff(z) > 0).all()


@pytest.mark.parametrize(("alpha", "beta"), [(0.35, 0.2), (1, -0.7), (1.6, 0.95), (1.99, 0)])
def test_heavy_tails_stay_right_past_the_table(alpha, beta):
    z = np.array([-1e200, -1e20, -1e6, 1e6, 1e20, 1e200])
    assert_allclose(fast_logpdf(z, alpha, beta), standard_logpdf(z, alpha, beta), rtol=0, atol=1e-3)


@pytest.mark.parametrize(
    ("alpha", "z"), [(2, [-7, -20, -100]), (1.5, [-5, -12]), (1, [-3, -5]), (0.5, [-0.98, -0.999])]
)
def test_light_tails_stay_right_past_the_table(alpha, z):
    assert_allclose(fast_logpdf(z, alpha, 1), standard_logpdf(z, alpha, 1), rtol=0, atol=1e-3)


def test_log_density_keeps_falling_outside_a_one_sided_support():
    values = fast_logpdf([-1e300, -100, -2, -1.01], 0.5, 1)
    assert np.isfinite(values).all()
    assert (np.diff(values) > 0).all()
    assert values[-1] < -1000


@pytest.mark.parametrize("shape", [(150, 7), (3, 20_000)])
def test_many_laws_at_once_match_one_at_a_time(shape):
    rng = np.random.default_rng(0)
    alpha, beta = rng.uniform(0.3, 2, shape[0]), rng.uniform(-1.2, 1.2, shape[0]).clip(-1, 1)
    z, logits = rng.standard_cauchy(shape), rng.logistic(size=shape)
    assert_allclose(fast_logpdf(z, alpha, beta), list(map(fast_logpdf, z, alpha, beta)), rtol=1e-5, atol=1e-5)
    assert_allclose(fast_quantile(logits, alpha, beta), list(map(quantiles, logits, alpha, beta)), 1e-4, 1e-4)


@pytest.mark.parametrize(("alpha", "beta"), [(0.29, 0), (2.1, 0), (1.5, -1.1), (np.nan, 0)])
def test_a_law_outside_the_table_is_refused(alpha, beta):
    with pytest.raises(InputError, match=r"alpha from 0\.3 to 2"):
        fast_logpdf([0.0], alpha, beta)


@pytest.mark.parametrize("name", ["density", "tail"])
def test_the_shipped_table_is_what_the_code_makes(name):
    table = tables.load_table(name).reshape(len(tables.ALPHAS), len(tables.BETAS), -1)
    for row, column in ((0, 0), (7, 26), (33, 1), (65, 12)):
        made = tables.ROW_MAKERS[name](tables.ALPHAS[row], tables.BETAS[column])
        assert_allclose(table[row, column], made, rtol=1e-6, atol=1e-24)
