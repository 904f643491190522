from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from stablefit.compiled.logarithm import log
from stablefit.config.law_section import LawConfig
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.laws.line import log_odds_of
from stablefit.laws.mixtures.tempered import TemperedStable
from stablefit.laws.univariate.fast import fast_logpdf
from stablefit.laws.univariate.stable import Stable
from stablefit.laws.univariate.stable_batch import StableLaws
from stablefit.models.families import model_of
from stablefit.models.priors import Fixed, LogUniform, Normal, Uniform
from stablefit.models.series.regression import rough_fits
from stablefit.models.series.space import SeriesSpace
from stablefit.models.series.volatility.base import Volatility
from stablefit.models.series.volatility.garch import Garch
from stablefit.models.spec import ModelSpec

VOLATILITY = {"omega": 0.1, "rise": 0.03, "fall": 0.15, "memory": 0.7}
STABLE = {"alpha": 1.6, "beta": 0.5, **VOLATILITY, "delta": 0.3, "ar": [0.4, -0.2], "slopes": [2.0]}
TEMPERED = {"alpha": 1.2, "theta": 0.8, "skew": -0.6, **VOLATILITY, "delta": 0.3, "ar": [0.4, -0.2], "slopes": [2.0]}


def case(keys, count=300, **spec):
    """The model, its true row and a series."""
    config = LawConfig(**keys)
    tails = "tempered" if "theta" in keys else "stable"
    volatility = "garch" if "omega" in keys else "none"
    parameterization = keys.get("parameterization", "S0")
    sizes = {"lags": len(keys.get("ar", ())), "regressors": len(keys.get("slopes", ()))}
    model = model_of(ModelSpec(1, parameterization, tails=tails, volatility=volatility, **sizes, **spec))
    return model, model.true_row(config.build())[None], config.simulate(count, seed=1)


def standard_law(keys):
    if "theta" in keys:
        return TemperedStable(keys["alpha"], keys["theta"], keys["skew"])
    return Stable(keys["alpha"], keys["beta"], parameterization=keys.get("parameterization", "S0"))


def by_the_book(observations):
    """The errors, and their scales up to the next period's. The first scale is soon forgotten."""
    y = observations.values[:, 0]
    errors = y[2:] - 0.3 - 0.4 * y[1:-1] + 0.2 * y[:-2] - 2 * observations.regressors[2:, 0]
    scales = [1.0]
    for error in errors:
        scales.append(0.1 + 0.03 * max(error, 0) + 0.15 * max(-error, 0) + 0.7 * scales[-1])
    return errors, np.array(scales)


def test_the_compiled_recursion_is_the_plain_one():
    coefficients = np.array([[1e-200, 0.1, 0.3, memory] for memory in (0, 1e-30, 0.5, 0.999, 1)])
    errors = np.random.default_rng(1).standard_cauchy((5, 100)) ** 3
    expected = Volatility.scales(Garch(), coefficients, errors, np.ones(5))
    assert Garch().scales(coefficients, errors, np.ones(5)) == pytest.approx(expected, rel=1e-12)


def test_the_compiled_stable_density_is_the_plain_one():
    alpha, beta = np.meshgrid([0.3, 0.999, 1.0, 1.5, 1.999, 2.0], [-1, -0.4, 0, 0.999, 1])
    distances = np.append(np.geomspace(1e-6, 1e6, 100), [1e17, 1e19, 1e300])
    z = np.tile([*-distances, 0, *distances], (alpha.size, 1))
    expected = fast_logpdf(z, alpha.ravel(), beta.ravel())
    assert fast_logpdf(z, alpha.ravel(), beta.ravel(), compiled=True) == pytest.approx(expected, rel=1e-4, abs=1e-4)


def test_the_logarithm_of_kernels_is_numpys():
    values = [*np.geomspace(1e-307, 1e308, 50), *np.linspace(0.7, 1.42, 50), 1 + 1e-12, np.inf]
    assert [log(value) for value in values] == pytest.approx(np.log(values), rel=2e-12, abs=0)


@pytest.mark.parametrize("keys", [STABLE, STABLE | {"parameterization": "S1"}, TEMPERED])
def test_likelihoods_and_forecasts_follow_the_equations(keys):
    model, rows, observations = case(keys)
    errors, scales = by_the_book(observations)
    law = standard_law(keys)
    expected = (law.logpdf(errors / scales[:-1]) - np.log(scales[:-1]))[-200:]
    densities = model.equations.log_densities(rows, model.checked_design(observations))
    assert densities[0, -200:] == pytest.approx(expected, abs=1e-3)

    centres, widths = model.rolling_forecasts(rows, observations, start=100)
    residuals = (observations.values[100:, 0] - centres) / widths
    rolling = model.residual_laws(rows, np.ones(1)).logpdf(residuals) - np.log(widths)
    assert rolling[0] == pytest.approx(expected, abs=1e-3)

    y = observations.values[:, 0]
    mean = 0.3 + 0.4 * y[-1] - 0.2 * y[-2] + 2 * np.median(observations.regressors)
    short = model.forecast(rows, observations, np.array([-2.0]), 1, np.random.default_rng(1))
    worst = -2 * (mean + scales[-1] * law.ppf(0.99))
    assert short.laws.quantiles(log_odds_of(0.01))[0, 0] == pytest.approx(worst, rel=2e-3)


@pytest.mark.parametrize("keys", [STABLE, TEMPERED])
def test_a_simulated_series_has_the_innovations_that_it_should(keys):
    _, _, observations = case(keys, count=20_000)
    errors, scales = by_the_book(observations)
    z = errors / scales[:-1]
    edges = standard_law(keys).ppf(np.linspace(0, 1, 21)[1:-1])
    assert stats.chisquare(np.bincount(np.searchsorted(edges, z))).pvalue > 0.01
    assert stats.chisquare(np.bincount(np.searchsorted(edges, -z))).pvalue < 1e-6


def test_later_rows_change_no_earlier_forecast():
    model, rows, observations = case(TEMPERED)
    values = observations.values.copy()
    values[200:] = 1e12
    before = model.rolling_forecasts(rows, observations, start=100)
    after = model.rolling_forecasts(rows, replace(observations, values=values), start=100)
    np.testing.assert_array_equal(np.array(before)[..., :101], np.array(after)[..., :101])
    assert before[1][0, 101] != after[1][0, 101]


@pytest.mark.parametrize("holding", [1.0, -1.0])
def test_a_simulated_horizon_has_the_law_of_a_stable_autoregression(holding):
    keys = {"alpha": 1.5, "beta": 0.6, "parameterization": "S1", "gamma": 2.0, "ar": [0.5]}
    model, rows, observations = case(keys)
    laws = model.forecast(rows, observations, np.array([holding]), 5, np.random.default_rng(1)).laws
    effects = np.cumsum(0.5 ** np.arange(5))
    centre = 0.5 * effects[-1] * observations.values[-1, 0]
    exact = Stable(1.5, 0.6 * holding, 2 * np.sum(effects**1.5) ** (1 / 1.5), holding * centre, "S1").to("S0")
    exact = StableLaws(np.array([[exact.alpha, exact.beta, exact.gamma, exact.delta]]))
    assert laws.quantiles(log_odds_of(0.01)) == pytest.approx(exact.quantiles(log_odds_of(0.01)), rel=0.03)
    assert laws.tail_mean(0.01) == pytest.approx(exact.tail_mean(0.01), rel=0.04)


def test_a_simulated_horizon_agrees_with_paths_on_from_the_data():
    model, rows, observations = case(TEMPERED, count=30)
    rng = np.random.default_rng(1)
    laws = model.forecast(rows, observations, np.ones(1), 4, rng).laws
    sums = np.array([model.predictive_sample(rows, observations, 4, rng).sum() for _ in range(400)])
    assert stats.kstest(laws.cdf(sums)[0], "uniform").pvalue > 0.01
    assert stats.kstest(laws.cdf(sums + 0.4 * sums.std())[0], "uniform").pvalue < 1e-4
    with pytest.raises(InputError, match="up to 500 periods"):
        model.forecast(rows, observations, np.ones(1), 501, rng)


@pytest.mark.parametrize("keys", [TEMPERED, {"alpha": 1.2, "theta": 0.8, "skew": -0.6, "gamma": 2, "delta": 1}])
def test_a_row_gives_a_law_and_back(keys):
    model, rows, _ = case(keys)
    assert model.true_row(model.law(rows[0])) == pytest.approx(rows[0])
    assert rows[0, :3] == pytest.approx([1.2, 0.8, -0.6])


@pytest.mark.parametrize(
    "priors", [{}, {"rise": Uniform(0, 0.2), "delta": Normal(0, 1), "theta": Fixed(0.8), "ar1": LogUniform(0.1, 1)}]
)
def test_the_coordinates_have_the_jacobian_that_they_claim(priors):
    model, rows, observations = case(TEMPERED, priors=priors)
    design = model.checked_design(observations)
    space = SeriesSpace(model, design, rough_fits(design)[0])
    point = space.points(rows)
    restored, log_jacobian = space.rows_and_log_jacobian(point)
    steps = 1e-6 * np.eye(point.size)
    jacobian = (space.rows(point + steps) - space.rows(point - steps))[:, model.free] / 2e-6
    assert restored == pytest.approx(rows)
    assert log_jacobian[0] == pytest.approx(np.linalg.slogdet(jacobian)[1], abs=1e-5)


def test_a_cut_normal_prior_has_total_one():
    x = np.linspace(0, 10, 100_001)
    assert np.trapezoid(np.exp(Normal(-3, 0.5, low=0).log_density(x)), x) == pytest.approx(1, rel=1e-5)


NOISE = np.random.default_rng(1).standard_cauchy((4, 50))


@pytest.mark.parametrize(
    ("values", "regressors", "lags", "message"),
    [
        (NOISE[0], [NOISE[1], np.full(50, 3.0)], 0, "regressor 'b' is constant"),
        (NOISE[0], [NOISE[1], NOISE[2], 5 - 2 * NOISE[1]], 0, "regressor 'c' is collinear with regressor 'a', so"),
        (NOISE[0], [np.roll(NOISE[0], 1)], 1, "regressor 'a' is collinear with lag 1"),
        (NOISE[0, :20], [], 5, "20 rows are too few .* 5 lags, which needs 23; .* lower --ar"),
        (NOISE[0] * (np.arange(50) < 30), [], 1, "41% of the values are 0"),
        (2 * NOISE[1] + 1, [NOISE[1]], 0, "gives half of the values exactly"),
    ],
)
def test_data_that_cannot_determine_the_model_are_refused(values, regressors, lags, message):
    names = tuple("abc"[: len(regressors)])
    columns = np.reshape(regressors, (len(names), len(values))).T
    observations = Observations(values[:, None], ("y",), "", (), "none", regressors=columns, regressor_names=names)
    model = model_of(ModelSpec(1, "S0", lags=lags, regressors=len(names)))
    with pytest.raises(InputError, match=message):
        rough_fits(model.checked_design(observations))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"memory": 0.5}, "go with omega"),
        ({"omega": 1, "memory": 1.5}, "memory must be from 0 to 1"),
        ({"omega": 1, "gamma": 2}, "gamma does not belong to a volatility law"),
        ({"theta": 1, "beta": 0.5}, "beta does not belong to a tempered law"),
        ({"skew": 1}, "skew goes with theta"),
        ({"ar": 2}, "explodes"),
    ],
)
def test_a_faulty_law_is_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        LawConfig(alpha=1.5, **keys).simulate(10, seed=1)
