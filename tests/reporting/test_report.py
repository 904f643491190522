import re
import sys
from base64 import b64decode
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.stats import beta as beta_law
from scipy.stats import levy

import stablefit
from stablefit.cli.main import main
from stablefit.laws.univariate.stable_batch import StableLaws
from stablefit.models.parameters import Role
from stablefit.reporting.page.report import report_page
from stablefit.reporting.plots.data_against_law import fitted_density, law_panels, predicted_quantiles
from stablefit.reporting.plots.panel_grid import row_length
from stablefit.reporting.plots.panels import draw
from stablefit.reporting.plots.parameters import Plotted
from stablefit.reporting.plots.posterior import marginal_panels, pair_panels
from stablefit.reporting.plots.series import rank_autocorrelations
from stablefit.store.format import read_results
from stablefit.store.results import Trace
from stablefit.store.summary import WeighedModel

NAMES = ["<b>x</b>", "=1+1", "a_b% $x^$ 円"]
TRIPLE = pd.DataFrame(
    stablefit.MultivariateStable(1.5, [0.6, 0.4, 0.3], [[1, 0, 0], [1, 1, 0], [-1, 1, 1]]).sample(300, seed=1),
    columns=NAMES,
)
SMALL = {"sampler.particles": 200}
# The Lévy law with scale 2, in S0.
LEVY = StableLaws(np.tile([0.5, 1, 2, 2], (2000, 1)))


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text, self.plots = set(), [], "", []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]
        if tag == "img":
            self.plots.append(ElementTree.fromstring(b64decode(dict(attributes)["src"].partition(",")[2])))

    def handle_data(self, data):
        self.text += data + "\n"

    @property
    def labels(self):
        return {node.text for plot in self.plots for node in plot.findall(".//{*}text")}

    @property
    def sections(self):
        return [link[1:] for link in self.links if link.startswith("#")]


def page_of(folder):
    return Page(stablefit.load(folder).report(folder).read_text(encoding="utf-8"))


def drawn(panel):
    axes = Figure().add_subplot()
    draw(panel, axes)
    return axes


@pytest.fixture(scope="module")
def elliptical(tmp_path_factory):
    folder = tmp_path_factory.mktemp("elliptical")
    stablefit.fit(TRIPLE, family="elliptical", method="ecf", fix={"mu1": 0}, settings=SMALL, out=folder)
    return stablefit.load(folder), page_of(folder)


def test_names_stay_text_in_the_page_and_the_plots(elliptical):
    _, page = elliptical
    assert "b" not in page.tags
    assert set(NAMES) <= set(page.text.splitlines())
    assert set(NAMES) <= page.labels


def test_the_page_needs_no_scripts_and_no_other_file(elliptical):
    _, page = elliptical
    assert not page.tags & {"script", "link", "iframe", "object"}
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert "url(" not in page.text and "@import" not in page.text


def test_the_page_has_the_fits_findings(elliptical):
    fit, page = elliptical
    summary = fit.summary()
    assert {"check", "estimates", "data-against-fit", "dependence", "posterior"} <= set(page.sections)
    # The check's own warnings restate its verdict, so the page gives only the verdict.
    other_warnings = [text for text in summary["warnings"] if text not in summary["check"]["warnings"]]
    assert all(text in page.text for text in other_warnings + summary["check"]["verdict"])
    assert ("found a misfit" in page.text) == summary["check"]["flagged"]
    assert f"{NAMES[0]}\n1.00\n{summary['parameters']['rho1_2']['mean']:.2f}\n" in page.text
    assert "not drawn: mu1." in page.text and "mu1" not in page.labels


def test_a_projection_is_reported(elliptical, tmp_path):
    elliptical[0].project([1, -1, 0]).save(tmp_path)
    page = page_of(tmp_path)
    assert "1·<b>x</b> - 1·=1+1" in page.labels
    assert "projection" in page.text and "dependence" not in page.sections


def test_a_point_estimate_has_its_masses_and_no_posterior(tmp_path):
    stablefit.fit(TRIPLE[NAMES[:2]], method="grid", out=tmp_path)
    page = page_of(tmp_path)
    assert page.sections[-1] == "dependence"
    assert "Masses" in page.text and "72 more parameters" in page.text


def test_the_command_writes_the_page_or_says_why_not(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["stablefit", "report", str(tmp_path)])
    with pytest.raises(SystemExit, match="2"):
        main()
    assert "has no summary.json" in capsys.readouterr().err
    stablefit.fit(TRIPLE[NAMES[0]], method="mcculloch", out=tmp_path)
    with pytest.raises(SystemExit, match="0"):
        main()
    assert capsys.readouterr().out.strip() == str(tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == report_page(read_results(tmp_path))


def test_model_probabilities_and_a_failure_to_converge_are_shown(tmp_path):
    stablefit.fit(TRIPLE[NAMES[0]], method="mcculloch", out=tmp_path)
    results = read_results(tmp_path)
    model = {"family": "spectral", "masses": 3, "probability": 0.8, "probability_error": 0.01, "log_evidence": 0}
    results.summary.models = [WeighedModel.model_construct(**model)]
    results.summary.diagnostics.converged = False
    text = Page(report_page(results)).text
    assert "spectral, 3 masses\n0.800\n0.010" in text and "Not converged" in text


def test_the_curves_and_the_band_match_the_levy_law():
    law, ordered = levy(scale=2), np.sort(levy(scale=2).rvs(500, random_state=1))
    quantiles = predicted_quantiles(ordered, LEVY, np.random.default_rng(1))
    np.testing.assert_allclose(quantiles.fitted, law.ppf(quantiles.levels), rtol=2e-3)
    np.testing.assert_allclose(fitted_density(ordered[::50], LEVY[:2]), law.pdf(ordered[::50]), rtol=2e-3)
    ranks = np.searchsorted(ordered, quantiles.observed) + 1
    for end, level in ((quantiles.lower, 0.025), (quantiles.upper, 0.975)):
        # Four standard errors of a level from 2,000 draws.
        assert np.abs(beta_law.cdf(law.cdf(end), ranks, 501 - ranks) - level).max() < 0.014
        assert np.abs(beta_law.cdf(law.cdf(1.1 * end), ranks, 501 - ranks) - level).max() > 0.014


@pytest.mark.parametrize("alpha", [0.5, 0.25])
def test_axes_follow_the_quantiles_and_hidden_points_are_counted(alpha):
    values = stablefit.Stable(alpha, 0.5).sample(100_000, seed=1)
    density, quantiles, _, upper = law_panels(
        "x", values, StableLaws(np.array([[alpha, 0.5, 1, 0]] * 50)), np.random.default_rng(1)
    )
    for panel, (low, high) in ((density, drawn(density).get_xlim()), (quantiles, drawn(quantiles).get_ylim())):
        assert high - low < 20 * np.ptp(np.quantile(values, [0.25, 0.75])) < 1e-4 * np.ptp(values)
        assert panel.note.startswith(f"{np.sum((values < low) | (values > high)):,} of 100,000")
    assert drawn(upper).get_xlim()[1] > values.max()


def test_many_parameters_give_few_plots_and_the_dependent_pair_leads():
    values = np.random.default_rng(1).standard_normal((45, 500))
    values[30] -= 2 * values[7]
    parameters = [Plotted(f"rho{i}", "rho", Role.CORRELATION, own, 0, -2, 2, np.nan) for i, own in enumerate(values)]
    marginals, pairs = marginal_panels(parameters, np.full(500, 1 / 500)), pair_panels(parameters, np.arange(500))
    shown = [text.get_text() for panel in marginals for text in drawn(panel).get_yticklabels()]
    assert len(marginals) == 3 and shown == [parameter.name for parameter in parameters]
    assert len(pairs) == 8 and pairs[0].title == "rho30 against rho7"
    assert re.search(r"-0\.[89]", pairs[0].note)


def test_a_histogram_is_weighted():
    values = np.linspace(0, 1, 1000)
    (panel,) = marginal_panels(
        [Plotted("alpha", "alpha", Role.INDEX, values, 0.67, 0.16, 0.99, np.nan)], values / values.sum()
    )
    shares, edges, _ = drawn(panel).patches[0].get_data()
    np.testing.assert_allclose(shares, np.diff(edges**2), atol=0.003)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_every_plot_of_the_data_can_be_drawn_with_a_huge_outlier():
    rng = np.random.default_rng(1)
    values = np.append(levy.rvs(scale=2, size=100, random_state=rng), 1e300)
    labels = []
    for panel in law_panels("x", values, LEVY[:100], rng):
        draw(panel, axes := Figure().subplots())
        labels += [text.get_text() for text in axes.get_xticklabels()]
    assert any(re.fullmatch("10[¹²]..", text) for text in labels)


def test_a_trace_of_one_stage_is_left_out(tmp_path, small, run):
    (results,) = run(small(tmp_path))
    assert "traces" in Page(report_page(results)).sections
    last = np.flatnonzero(np.diff(results.trace.replicate, append=0))
    one_stage = Trace(*(column[last] for column in vars(results.trace).values()))
    assert "traces" not in Page(report_page(replace(results, trace=one_stage))).sections


@pytest.mark.parametrize(("count", "length"), [(2, 2), (4, 4), (5, 5), (6, 3), (7, 4), (9, 3), (12, 4)])
def test_rows_of_panels_are_as_full_as_they_can_be(count, length):
    assert row_length(count) == length


def test_a_correlogram_finds_the_lag_of_an_echo():
    noise = np.random.default_rng(1).standard_normal(5003)
    correlations = rank_autocorrelations(noise[3:] - noise[:-3])
    # Spearman's correlation of normal variables whose own correlation is -1/2.
    assert correlations[2] == pytest.approx(6 / np.pi * np.arcsin(-1 / 4), abs=0.04)
    assert np.abs(np.delete(correlations, 2)).max() < 0.07
