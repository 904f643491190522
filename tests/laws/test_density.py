from math import gamma, pi, sin, tan

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from stablefit.laws.univariate.density import standard_cdf, standard_logcdf, standard_logpdf, standard_ppf
from stablefit.laws.univariate.parameterization import location_shift

alphas = st.floats(0.3, 2) | st.sampled_from([1.0, 1 - 1e-9, 1 + 1e-9, 2.0])
betas = st.floats(-1, 1) | st.sampled_from([-1.0, 0.0, 1.0])


def pdf(x, alpha, beta):
    return np.exp(standard_logpdf(x, alpha, beta))


def read(folder, name):
    return np.genfromtxt(folder / name, delimiter=",", names=True)


def log_cf(t, alpha, beta):
    if alpha == 1:
        return -t - 2j * beta / mpmath.pi * t * mpmath.log(t)
    return -(t**alpha) + 1j * beta * mpmath.tan(mpmath.pi * alpha / 2) * (t**alpha - t)


def inverted_pdf(x, alpha, beta):
    """Fourier inversion with 25 digits, for small x and α near 1 or above."""
    with mpmath.workdps(25):
        integral = mpmath.quad(lambda t: mpmath.exp(log_cf(t, alpha, beta) - 1j * t * x), [0, 1, 4, 10, 20, 35])
        return float(integral.real / mpmath.pi)


def inverted_upper_tail(x, alpha, beta):
    """Gil-Pelaez's formula for large x, along a ray on which the oscillation dies out."""
    with mpmath.workdps(20):
        ray = mpmath.expjpi(-0.25) / x

        def integrand(r):
            return mpmath.exp(-1j * r * ray * x) * mpmath.expm1(log_cf(r * ray, alpha, beta)) / r

        return float(mpmath.quad(integrand, [0, 1, 10, 60]).imag / mpmath.pi)


@pytest.mark.parametrize(("name", "function"), [("pdf", pdf), ("cdf", standard_cdf)])
def test_agrees_with_nolans_program(reference_data, name, function):
    table = read(reference_data, f"nolan_{name}_S1.csv")
    table = table[table["suspect"] == 0]
    assert len(table) > 3000
    for alpha, beta in set(zip(table["alpha"], table["beta"], strict=True)):
        rows = table[(table["alpha"] == alpha) & (table["beta"] == beta)]
        assert_allclose(function(rows["x"] - location_shift(alpha, beta, 1), alpha, beta), rows[name], rtol=1e-8)


def test_mpmath_takes_our_side_on_the_suspect_rows(reference_data):
    table = read(reference_data, "nolan_cdf_S1.csv")
    suspects = table[table["suspect"] == 1]
    assert len(suspects) == 6
    for x, published, alpha, beta in suspects[["x", "cdf", "alpha", "beta"]].tolist():
        tail = inverted_upper_tail(abs(x), alpha, beta * np.sign(x))
        exact = tail if x < 0 else 1 - tail
        assert standard_cdf(x, alpha, beta) == pytest.approx(exact, rel=1e-9)
        assert published != pytest.approx(exact, rel=1e-5)


def test_agrees_with_nolans_program_in_both_parameterizations(reference_data):
    for row in read(reference_data, "nolan_loc_scale.csv"):
        alpha, beta, scale = row["alpha"], row["beta"], row["gamma"]
        z = (row["x"] - row["delta"] - row["param"] * location_shift(alpha, beta, scale)) / scale
        assert_allclose([pdf(z, alpha, beta) / scale, standard_cdf(z, alpha, beta)], [row["pdf"], row["cdf"]], 1e-7)


@pytest.mark.parametrize(
    ("alpha", "beta", "law", "x"),
    [
        (2, 0.7, stats.norm(scale=np.sqrt(2)), [-60, -3, 0, 1, 40]),
        # This is the Cauchy law, whose far tail `stats.cauchy` rounds to 0 in SciPy 1.13.
        (1, 0, stats.t(df=1), [-1e100, -5, 0, 0.3, 1e30]),
        (0.5, 1, stats.levy(loc=-1), [-0.999, -0.99, -0.9, 0, 29, 31, 1e6, 1e100]),
        (0.5, -1, stats.levy_l(loc=1), [-1e6, -3, 0, 0.9]),
    ],
)
def test_closed_forms(alpha, beta, law, x):
    assert_allclose(standard_logpdf(x, alpha, beta), law.logpdf(x), rtol=1e-9)
    assert_allclose(standard_cdf(x, alpha, beta), law.cdf(x), rtol=1e-8)
    assert_allclose(standard_ppf([0.001, 0.3, 0.99], alpha, beta), law.ppf([0.001, 0.3, 0.99]), rtol=1e-8)


@pytest.mark.parametrize("distance", [0, 1e-9, -1e-6, 3e-6, -1e-4, 1e-2])
def test_keeps_its_digits_near_alpha_one(distance):
    for x, beta in ((-1.5, 1), (2, -0.4)):
        assert pdf(x, 1 + distance, beta) == pytest.approx(inverted_pdf(x, 1 + distance, beta), rel=1e-8)


@pytest.mark.parametrize(("alpha", "beta"), [(0.4, 0.5), (0.9, -0.9), (1, 0.5), (1.3, 1), (1.999, -0.3)])
def test_far_tails_follow_the_power_law(alpha, beta):
    x = np.array([1e40, 1e150, 1e300])
    log_tail = np.log((1 + beta) * gamma(alpha) * sin(pi * alpha / 2) / pi) - alpha * np.log(x)
    assert_allclose(standard_logcdf(-x, alpha, -beta), log_tail, rtol=0, atol=1e-8)
    assert_allclose(standard_logpdf(x, alpha, beta), log_tail + np.log(alpha / x), rtol=0, atol=1e-8)


@pytest.mark.parametrize(("alpha", "beta"), [(0.8, -0.5), (1.5, 0.9), (1.95, -0.99)])
def test_tails_agree_with_mpmath_on_both_sides_of_the_change_of_method(alpha, beta):
    for x in (29.0, 31.0):
        assert standard_cdf(-x, alpha, -beta) == pytest.approx(inverted_upper_tail(x, alpha, beta), rel=1e-8)


def test_a_light_tail_follows_its_closed_form_past_underflow():
    """At α = 3/2 and β = 1 the density is a sum of Airy functions."""
    for x in (-3.0, -8.0, -40.0, -300.0):
        with mpmath.workdps(40):
            scale = mpmath.cbrt(18)
            u = (1 - x) / scale
            airy = 2 * mpmath.exp(-2 * u**3 / 3) * (u * mpmath.airyai(u**2) - mpmath.airyai(u**2, derivative=1))
            assert standard_logpdf(x, 1.5, 1) == pytest.approx(float(mpmath.log(airy / scale)), rel=1e-9)


@pytest.mark.parametrize("alpha", [0.2, 0.6, 0.95])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_one_sided_law_has_nothing_past_its_edge(alpha, sign):
    edge = -sign * tan(pi * alpha / 2)
    outside = edge - sign * np.array([1e-9, 1, 100, 1e200])
    assert (standard_logpdf(outside, alpha, sign) == -np.inf).all()
    assert (standard_cdf(outside, alpha, sign) == (sign < 0)).all()
    assert standard_ppf(float(sign < 0), alpha, sign) == pytest.approx(edge)
    assert np.isfinite(standard_logpdf(edge + sign * 0.5, alpha, sign))


@settings(max_examples=25)
@given(alphas, betas)
def test_quantiles_invert_the_distribution_function(alpha, beta):
    p = np.array([1e-12, 1e-4, 0.2, 0.5, 0.9, 0.9999])
    assert_allclose(standard_cdf(standard_ppf(p, alpha, beta), alpha, beta), p, rtol=1e-6)


@given(alphas, betas, st.floats(-50, 50))
def test_mirroring_the_law_mirrors_its_functions(alpha, beta, x):
    assert pdf(x, alpha, beta) == pytest.approx(pdf(-x, alpha, -beta), rel=1e-8)
    assert standard_cdf(x, alpha, beta) + standard_cdf(-x, alpha, -beta) == pytest.approx(1, abs=1e-8)


def test_shapes_and_special_values():
    x = np.array([[-np.inf, np.inf, np.nan]])
    assert_allclose(pdf(x, 1.5, 0.5), [[0, 0, np.nan]])
    assert_allclose(standard_cdf(x, 1.5, 0.5), [[0, 1, np.nan]])
    assert_allclose(standard_ppf([0, 1, -0.1, 1.1, np.nan], 1.5, 0.5), [-np.inf, np.inf, np.nan, np.nan, np.nan])
    assert standard_logpdf([], 1.5, 0.5).shape == (0,)
