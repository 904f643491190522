import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import stablefit
from stablefit.api.posterior import Fit
from stablefit.arrays import effective_size
from stablefit.store.format import read_results

NAMES = ["<b>x</b>", "$x^$"]
SERIES = stablefit.Stable(1.6, 0.5, 2, 1).sample(200, seed=1)
# The first mass lies on the cut at 0 = 2π.
PAIR = pd.DataFrame(stablefit.MultivariateStable(1.5, [0.7, 0.3], [0, 2], [1, -1]).sample(300, seed=1), columns=NAMES)
SMALL = {"sampler.particles": 300}
CASES = {
    "univariate": (SERIES, {"parameterization": "S1", "settings": {"sampler.particles": 1000, "replicates": 2}}),
    "point": (SERIES, {"method": "mcculloch"}),
    "spectral": (PAIR, {"family": "spectral", "masses": 2, "method": "ecf", "settings": SMALL}),
    "symmetric": (PAIR, {"family": "symmetric", "masses": 2, "method": "ecf", "settings": SMALL}),
    "elliptical": (PAIR, {"family": "elliptical", "method": "ecf", "settings": SMALL}),
    "grid": (PAIR, {"method": "grid", "settings": {"sampler.directions": 8}}),
}


@pytest.fixture(scope="module")
def fits():
    return {name: stablefit.fit(data, **options) for name, (data, options) in CASES.items()}


def assert_same(first, second):
    assert first.summary() == second.summary()
    assert list(first.draws) == list(second.draws)
    np.testing.assert_equal(first.draws, second.draws)
    np.testing.assert_array_equal(first.weights, second.weights)


def reloaded(fit, folder):
    fit.save(folder)
    return stablefit.load(folder)


@pytest.mark.parametrize("case", CASES)
def test_a_fit_and_its_projection_load_as_they_were_saved(fits, case, tmp_path):
    fit, direction = fits[case], [-2, 0.5][: fits[case].summary()["dimension"]]
    loaded = reloaded(fit, tmp_path / "fit")
    assert_same(loaded, fit)
    assert_same(loaded.project(direction), fit.project(direction))
    assert_same(reloaded(loaded.project(direction), tmp_path / "projection"), fit.project(direction))


def test_another_fit_is_replaced_only_with_force(fits, tmp_path):
    fits["spectral"].save(tmp_path)
    fits["spectral"].save(tmp_path)
    projection = fits["spectral"].project([1, -1])
    with pytest.raises(stablefit.InputError, match="different"):
        projection.save(tmp_path)
    projection.save(tmp_path, force=True)
    assert_same(stablefit.load(tmp_path), projection)


def test_changing_the_arrays_does_not_change_what_is_saved(tmp_path):
    fit = stablefit.fit(SERIES, method="mcculloch")
    fit.draws["alpha"][:] = 0
    assert reloaded(fit, tmp_path).draws["alpha"][0] == fit.summary()["parameters"]["alpha"]["mean"]


@pytest.mark.parametrize("case", ["spectral", "symmetric"])
def test_a_projection_follows_the_spectral_formulas(fits, case):
    """Samorodnitsky and Taqqu (1994), example 2.3.4, moved from S1 to S0."""
    draws, projection = fits[case].draws, fits[case].project([2, -1])
    alpha = draws["alpha"]
    along = np.array([2 * np.cos(draws[name]) - np.sin(draws[name]) for name in ("phi1", "phi2")])
    terms = np.array([draws["w1"], draws["w2"]]) * np.abs(draws["scale"] * along) ** alpha
    gamma = terms.sum(axis=0) ** (1 / alpha)
    beta = (terms * np.sign(along)).sum(axis=0) / terms.sum(axis=0) * (case == "spectral")
    delta = 2 * draws["mu1"] - draws["mu2"] + beta * gamma * np.tan(np.pi * alpha / 2)
    assert case == "symmetric" or abs(beta.mean()) > 0.2
    np.testing.assert_allclose(list(projection.draws.values()), [alpha, beta, gamma, delta], atol=1e-8)
    assert projection.summary()["parameters"]["delta"]["mean"] == pytest.approx(fits[case].weights @ delta)
    assert projection.summary()["columns"] == ["2·<b>x</b> - 1·$x^$"]


def test_with_every_mass_on_one_side_beta_is_exactly_one(fits):
    assert fits["spectral"].project([1, 2]).summary()["parameters"]["beta"] == {
        "mean": 1,
        "sd": 0,
        "lower": 1,
        "upper": 1,
    }


def test_an_elliptical_projection_follows_the_shape_matrix(fits):
    draws, projected = fits["elliptical"].draws, fits["elliptical"].project([2, -1]).draws
    first, second = 2 * draws["gamma1"], -draws["gamma2"]
    np.testing.assert_allclose(projected["gamma"] ** 2, first**2 + second**2 + 2 * draws["rho1_2"] * first * second)
    np.testing.assert_allclose(projected["delta"], 2 * draws["mu1"] - draws["mu2"])
    assert not projected["beta"].any()


def test_a_negative_multiple_of_one_column_is_mirrored_and_in_s0(fits):
    alpha, beta, gamma, delta = fits["univariate"].draws.values()
    projection = fits["univariate"].project([-3])
    expected = [alpha, -beta, 3 * gamma, -3 * (delta + beta * gamma * np.tan(np.pi * alpha / 2))]
    np.testing.assert_allclose(list(projection.draws.values()), expected, atol=1e-8)
    assert projection.summary()["parameterization"] == "S0"


@pytest.mark.parametrize("direction", [[1], [0, 0], [1, np.nan], "ab", [[1, 2], [3, 4]]])
def test_a_bad_direction_is_refused(fits, direction):
    with pytest.raises(stablefit.InputError, match="projection"):
        fits["spectral"].project(direction)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_reads_the_posterior(fits, tmp_path):
    arviz = pytest.importorskip("arviz")
    pytest.importorskip("h5netcdf")
    data, summary = fits["univariate"].to_arviz(), fits["univariate"].summary()
    table = arviz.summary(data, round_to="none")
    assert dict(data.posterior.sizes) == {"chain": 2, "draw": 1000}
    for name, figures in summary["parameters"].items():
        assert float(table["mean"][name]) == pytest.approx(figures["mean"], abs=0.1 * figures["sd"])
        assert 1 / 3 < float(arviz.ess(data)[name]) / summary["diagnostics"]["ess"] < 3
    data = fits["spectral"].to_arviz()
    data.to_netcdf(str(tmp_path / "fit.nc"), engine="h5netcdf")
    back = arviz.from_netcdf(str(tmp_path / "fit.nc"), engine="h5netcdf")
    assert back.posterior.equals(data.posterior)
    assert back.observed_data["column"].values.tolist() == NAMES
    np.testing.assert_array_equal(back.observed_data["x"], PAIR)


@pytest.fixture
def without_arviz(monkeypatch):
    pytest.importorskip("xarray")
    pytest.importorskip("h5netcdf")
    monkeypatch.setitem(sys.modules, "arviz", None)


def test_without_arviz_the_same_groups_go_through_netcdf(fits, without_arviz, tmp_path):
    import xarray

    tree = fits["elliptical"].to_arviz()
    tree.to_netcdf(tmp_path / "fit.nc", engine="h5netcdf")
    with xarray.open_datatree(tmp_path / "fit.nc", engine="h5netcdf") as back:
        assert set(back.children) == {"posterior", "observed_data"}
        assert back.equals(tree)


def test_resampling_follows_the_weights(fits, without_arviz, tmp_path):
    fits["elliptical"].save(tmp_path)
    results = read_results(tmp_path)
    alpha = results.draws.rows[:, 0]
    tilted = np.exp((alpha - alpha.mean()) / alpha.std())
    results.draws.weights[:] = weights = tilted / tilted.sum()
    mean, error = (
        float(Fit(results).to_arviz()["posterior"]["alpha"].mean()),
        alpha.std() / effective_size(weights) ** 0.5,
    )
    assert abs(mean - weights @ alpha) < 2 * error < abs(mean - alpha.mean())


def test_an_angle_on_the_cut_keeps_its_mean_and_spread(fits, without_arviz):
    fit = fits["spectral"]
    angles, figures = fit.to_arviz()["posterior"]["phi1"].values, fit.summary()["parameters"]["phi1"]
    assert np.ptp(fit.draws["phi1"]) > 6
    assert angles.mean() == pytest.approx(figures["mean"], abs=0.2 * figures["sd"])
    assert angles.std() == pytest.approx(figures["sd"], rel=0.2)


def test_to_arviz_says_what_it_lacks(fits, monkeypatch):
    with pytest.raises(stablefit.InputError, match="point estimate"):
        fits["point"].to_arviz()
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(stablefit.InputError, match="pip install xarray"):
        fits["univariate"].to_arviz()


@pytest.mark.parametrize("case", CASES)
def test_both_displays_show_the_estimates_and_warnings_as_text(fits, case):
    fit, summary = fits[case], fits[case].summary()
    page = ElementTree.fromstring(fit._repr_html_().replace("<br>", "<br/>"))
    rows = [[cell.text for cell in row] for row in page.find("table/tbody")]
    assert [row[0] for row in rows] == list(fit.draws)
    assert float(rows[0][1]) == pytest.approx(summary["parameters"]["alpha"]["mean"], abs=0.006)
    assert all(row in [line.split() for line in repr(fit).splitlines()] for row in rows)
    assert page.find(".//b") is None
    warnings = set(summary["warnings"]) - set(summary["check"]["warnings"])
    for text in [*summary["columns"], *warnings, *summary["check"]["verdict"]]:
        assert text in "".join(page.itertext())
        assert text in repr(fit)


def test_the_frame_holds_the_summarys_figures(fits):
    fit = fits["elliptical"]
    assert fit.to_frame().to_dict("index") == fit.summary()["parameters"]


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_a_sample_follows_the_posterior_predictive_law(fits, case):
    """Its characteristic function is the mean of those of the draws, which `project` gives in closed form."""
    fit = fits[case]
    sample = fit.sample(20_000, seed=1)
    np.testing.assert_array_equal(sample, fit.sample(20_000, seed=1))
    direction = np.array([2.0, -1.0])[: fit.summary()["dimension"]]
    line = fit.project(direction)
    t = 0.7 / np.median(line.draws["gamma"])
    expected = line.weights @ [stablefit.Stable(*row).cf(t) for row in zip(*line.draws.values(), strict=True)]
    phases = t * sample.reshape(len(sample), -1) @ direction
    assert abs(np.exp(1j * phases).mean() - expected) < 0.03 < abs(np.exp(1.2j * phases).mean() - expected)


@pytest.mark.parametrize("case", CASES)
def test_a_plot_has_the_data_and_is_drawn_without_a_fault(fits, case):
    figure = fits[case].plot()
    figure.canvas.draw()
    pyplot.close(figure)
    titles = " ".join(axes.get_title() for axes in figure.axes)
    assert "Density" in titles or " against " in titles
