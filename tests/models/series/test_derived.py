from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import stablefit
from stablefit.config.law_section import LawConfig
from stablefit.models.families import model_of
from stablefit.models.series.innovations.tempered import TemperedInnovations
from stablefit.models.spec import ModelSpec
from stablefit.reporting.text import derived_table

FIXTURES = Path(__file__).parents[2] / "fixtures" / "format_2"


@pytest.mark.parametrize(("theta", "skew"), [(1e-4, 0.0), (0.3, -0.8), (50.0, 9.0)])
def test_the_moments_at_alpha_1_are_those_of_scipys_normal_inverse_gaussian(theta, skew):
    moments = TemperedInnovations().moments(np.array([[1.0, theta, skew]]))
    law = stats.norminvgauss(np.sqrt(theta + skew**2 / 4), skew / 2)
    mean, variance, skewness, excess = law.stats("mvsk")
    assert [*moments.sd, *moments.skewness, *moments.kurtosis] == pytest.approx([variance**0.5, skewness, excess + 3])
    x = mean + np.sinh(np.linspace(-9, 9, 4001))
    assert moments.mean_absolute_value[0] == pytest.approx(np.trapezoid(abs(x - mean) * law.pdf(x), x), rel=1e-3)


def test_the_volatilitys_figures_are_those_of_a_long_simulation():
    law = LawConfig(alpha=1.4, theta=5, skew=-1.5, omega=0.2, rise=0.05, fall=0.3, memory=0.7)
    model = model_of(ModelSpec(1, "S0", tails="tempered", volatility="garch"))
    rows = model.true_row(law.build())[None]
    derived = {quantity.name: values[0] for quantity, values in model.derived(rows).items()}

    errors = law.simulate(100_000, seed=1).values[:, 0]
    sds = [1.0]
    for error in errors[:-1].tolist():
        response = max(derived["rise_in_sd"] * error, -derived["fall_in_sd"] * error)
        sds.append(derived["omega_in_sd"] + response + 0.7 * sds[-1])
    z = errors / sds
    assert z.std() == pytest.approx(1, abs=0.01)
    assert stats.skew(z) == pytest.approx(derived["skewness"], abs=0.03)
    assert stats.kurtosis(z, fisher=False) == pytest.approx(derived["kurtosis"], abs=0.1)
    assert np.mean(sds) == pytest.approx(derived["long_run_sd"], rel=0.01)
    assert np.corrcoef(sds[1:], sds[:-1])[0, 1] == pytest.approx(derived["persistence"], abs=0.01)
    assert derived["persistence"] ** derived["half_life"] == pytest.approx(0.5)


def test_a_tempered_fit_leads_with_them_and_saves_them(tmp_path):
    values = stablefit.TemperedStable(1.0, 2.0, 1.0, gamma=3.0).sample(500, seed=1)
    options = {"tails": "tempered", "returns": "none", "settings": {"sampler.particles": 300}}
    fit = stablefit.fit(values, **options, out=tmp_path)
    derived = stablefit.load(tmp_path).summary()["derived"]
    low, high = derived["sd"]["interval_90"]
    assert low < values.std() < high < 1.3 * low
    assert list(fit.summary()["parameters"]) == ["alpha", "theta", "skew", "gamma", "delta"]
    assert str(fit).index("\nkurtosis") < str(fit).index("\nalpha")
    assert "depend on the prior of theta" not in str(fit)


def test_a_folder_of_release_2_shows_them_too():
    text = str(stablefit.load(FIXTURES / "series"))
    assert text.index("\nhalf_life") < text.index("\nomega ")
    assert "depend on the prior of theta" in text, "130 rows cannot determine a kurtosis"


def test_the_lower_end_of_a_very_wide_interval_is_not_rounded_to_zero():
    cells = derived_table._cells({"median": 1.7e6, "interval_90": [5.2, 4.85e7], "interval_95": [3.4, 7.76e7]})
    assert cells[1:] == ["5.2 to 48500000", "3.4 to 77600000"]
