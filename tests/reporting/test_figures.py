import shutil

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from stablefit.reporting.paper.catalogue import Catalogue
from stablefit.reporting.paper.figures import figure_files, plan_figure
from stablefit.reporting.paper.measure_plot import cumulative, cumulative_band
from stablefit.reporting.paper.progress_plots import draw_spheres, snapshots


@pytest.fixture(scope="module")
def results(tmp_path_factory, shrink):
    folder = tmp_path_factory.mktemp("results")
    traced = ["uni_s1", "bi_k2_t20", "tri_k2_sphere"]
    # With no floor on the ESS, a trace ends at the last tolerance, and not wherever so few particles last did well.
    schedule = ["sampler.epsilon=[1000,300,100,30,10]", "sampler.stopping.ess_floor=0", "sampler.max_simulations=5000"]
    shrink(traced, folder, *schedule)
    shrink(["uni_exact", "bi_k2_tuned", "fx_aud_eur_tuned", "fx_aud_eur_grid40"], folder)
    return folder


@pytest.mark.slow
def test_figures_are_drawn_from_the_committed_files(results, tmp_path, command):
    status, out, err = command("figure", "--results", results, "--out", tmp_path)
    assert status == 0 and len(out.splitlines()) == 8
    assert "stablefit run fx_aud_eur fx_aud_eur_grid80" in err
    for number in range(1, 5):
        assert imread(tmp_path / f"figure{number}.png")[..., :3].std() > 0.05
        pdf = (tmp_path / f"figure{number}.pdf").read_bytes()
        assert pdf.startswith(b"%PDF") and b"Date" not in pdf
    again = figure_files(4, Catalogue(results))
    assert again == {name: (tmp_path / name).read_bytes() for name in ("figure4.png", "figure4.pdf")}


def test_a_figure_without_its_trace_is_not_drawn(results, tmp_path, command):
    shutil.copytree(results / "uni_s1", tmp_path / "paper" / "uni_s1", ignore=shutil.ignore_patterns("trace.csv"))
    status, out, err = command("figure", 1, "--results", tmp_path)
    assert (status, out) == (2, "")
    assert "has no trace.csv" in err and "stablefit run uni_s1 uni_exact" in err


def test_the_caption_describes_the_run_that_was_drawn(results):
    caption, _, _ = plan_figure(3, Catalogue(results))
    assert "2 replicates" in caption and "30 particles" in caption and "5 steps" in caption


def test_snapshots_run_from_the_first_stage_to_the_last(results):
    run = Catalogue(results).find("bi_k2_t20", traced=True)
    tolerances, rows = zip(*snapshots(run), strict=True)
    assert tolerances == pytest.approx((1000, 100, 30, 10))
    assert rows[1][:, 0].tolist() == run.trace.rows[run.trace.epsilon == 100, 0].tolist()
    assert rows[-1][:, 0].mean() == pytest.approx(run.estimates.mmse["alpha"].mean)


def test_a_point_lies_as_far_from_the_centre_of_its_sphere_as_the_sine_of_its_error(results):
    run, figure = Catalogue(results).find("tri_k2_sphere", traced=True), Figure()
    draw_spheres(figure.subfigures(), run)
    far, near, _ = (points.get_offsets() for points in figure.axes[7].collections)
    # The second true mass points along -z.
    last = dict(zip(run.estimates.model.names, run.trace.rows[run.trace.epsilon == 10].T, strict=True))
    cosines = -np.sin(last["phi2_1"]) * np.sin(last["phi2_2"])
    for points, side in ((far, cosines < 0), (near, cosines >= 0)):
        assert np.hypot(*np.asarray(points).T) == pytest.approx(np.sqrt(1 - cosines[side] ** 2))


@pytest.mark.parametrize("first_angle", [1.0, 0.05])
def test_the_band_holds_draws_and_is_not_far_wider(first_angle):
    rng, at = np.random.default_rng(1), np.linspace(0, 2 * np.pi, 200)
    weights = rng.dirichlet([100, 40, 60], 2000)
    centres = np.array([first_angle, 5.0, 3.0])
    angles = (centres + 0.1 * rng.standard_normal((2000, 3))) % (2 * np.pi)
    curves = np.array([cumulative(at, *draw) for draw in zip(angles, weights, strict=True)])

    def coverage(share):
        low, high = cumulative_band(at, centres, weights.mean(0), np.full(3, 0.1 * share), share * weights.std(0))
        return ((curves >= low - 1e-9) & (curves <= high + 1e-9)).mean(axis=0).min()

    assert coverage(1) > 0.99 and coverage(0.5) < 0.95
