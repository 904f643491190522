import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import stablefit
from stablefit.reporting.plots.panels import draw
from stablefit.reporting.plots.trace_plot import ensure_trace_plot, trace_panels
from stablefit.store.results import Estimates, Mmse, Trace
from stablefit.store.summary import Diagnostics, Marginal, Summary

STAGES = np.arange(1, 41)
MEANS = {"alpha": 1.5, "w1": 1.0, "phi1": 0.01, "mu1": 0.0, "mu2": 0.0, "scale": 1.0}


@pytest.fixture(scope="module")
def plots():
    """Two replicates that start far off, with an angle that circles once and then wobbles across 0 = 2π."""
    figures = {
        name: {"mean": mean, "sd": 0 if name in ("w1", "scale") else 0.05, "lower": mean - 0.1, "upper": mean + 0.1}
        for name, mean in MEANS.items()
    }
    summary = Summary.model_construct(
        family="spectral", dimension=2, masses=1, parameterization="S1", columns=["x", "y"]
    )
    summary.diagnostics = Diagnostics.model_construct()
    summary.parameters = {name: Marginal(**marginal) for name, marginal in figures.items()}
    truth = {"alpha": 1.8, "phi1": 2 * np.pi - 0.02}
    mmse = {name: Mmse(truth.get(name, np.nan), mean, np.nan, np.nan) for name, mean in MEANS.items()}
    one = {name: np.full(40, mean) for name, mean in MEANS.items()} | {
        "stage": STAGES,
        "epsilon": 100 / STAGES,
        "ess": 10.0 * STAGES,
        "mu1": 1000 * 0.5**STAGES,
        "phi1": np.where(STAGES < 12, STAGES / 2, 0.03 * (-1.0) ** STAGES) % (2 * np.pi),
    }
    stages = np.column_stack([one[name] for name in ("stage", "epsilon", "ess", "stage", *MEANS)])
    trace = Trace.of(np.column_stack([np.repeat([1, 2], 40), np.tile(stages, (2, 1))]))
    plots = {}
    for panel in trace_panels(Estimates(summary, mmse), trace):
        plots[panel.title] = Figure().add_subplot()
        draw(panel, plots[panel.title])
    return plots


def test_free_parameters_tolerance_and_sample_size_are_drawn(plots):
    assert list(plots) == ["alpha", "phi1", "mu1", "mu2", "tolerance ε", "effective sample size"]
    assert plots["tolerance ε"].get_yscale() == "log"
    np.testing.assert_array_equal(plots["effective sample size"].lines[1].get_ydata(), 10.0 * STAGES)


def test_the_truth_is_drawn_and_in_view_where_it_is_known(plots):
    assert plots["alpha"].lines[-1].get_ydata()[0] == 1.8 < plots["alpha"].get_ylim()[1]
    assert len(plots["mu2"].lines) == 2


def test_the_axis_shows_the_settled_part(plots):
    low, high = plots["mu1"].get_ylim()
    assert -0.3 < low < -0.1 and 0.1 < high < 0.3


def test_an_angle_does_not_streak_across_the_wrap(plots):
    path, _, truth = (np.asarray(line.get_ydata()) for line in plots["phi1"].lines)
    assert np.isfinite(path).sum() == 40
    assert np.nanmax(np.abs(np.diff(path))) < 1
    assert np.abs(path[-20:]).max() == pytest.approx(0.03)
    assert truth[0] == pytest.approx(-0.02)


def test_the_file_is_drawn_once_whatever_the_users_style(tmp_path):
    stablefit.fit(stablefit.Stable(1.5).sample(100, seed=1), method="mcculloch", out=tmp_path)
    with matplotlib.rc_context({"text.usetex": True, "savefig.facecolor": "black"}):
        ensure_trace_plot(tmp_path)
    assert 0.8 < imread(tmp_path / "trace.png")[..., :3].mean() < 0.99
    (tmp_path / "trace.png").write_text("kept")
    ensure_trace_plot(tmp_path)
    assert (tmp_path / "trace.png").read_text() == "kept"
