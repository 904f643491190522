"""No classifier beats (1 + total variation) / 2, and a good one comes close. That bound is the independent answer."""

import numpy as np
import pytest
from scipy import stats

import stablefit
from stablefit.models.families import model_of
from stablefit.models.spec import ModelSpec
from stablefit.studies.c2st import DRAWS, c2st, equally_weighted
from stablefit.studies.scores import CellTally, ExactFit, SetFit, cell_scores

CORRELATED = np.array([[1, 0.9, 0], [0.9, 1, 0], [0, 0, 1]])
EXACT = stats.multivariate_normal(np.zeros(3), CORRELATED)
# Three standard errors of a share of 2 × DRAWS.
NOISE = 3 * 0.5 / np.sqrt(2 * DRAWS)


def best_accuracy(law):
    own, exact = law.rvs(50_000, random_state=3), EXACT.rvs(50_000, random_state=4)
    return (np.mean(law.pdf(own) > EXACT.pdf(own)) + np.mean(law.pdf(exact) <= EXACT.pdf(exact))) / 2


def skewed(draws):
    """A change of each parameter's scale, which leaves the best accuracy as it is."""
    return np.exp(2 * draws) * [1e-6, 1, 1e6]


@pytest.mark.parametrize(
    "law",
    [
        stats.multivariate_normal([0, 0, 0.7], CORRELATED),
        stats.multivariate_normal(np.zeros(3), 1.5**2 * CORRELATED),
        stats.multivariate_normal(np.zeros(3), np.eye(3)),
        stats.multivariate_normal(np.zeros(3), 1e4 * np.eye(3)),
    ],
    ids=["shifted", "widened", "decorrelated", "vague"],
)
def test_a_wrong_posterior_scores_as_the_best_classifier_would(law):
    score = c2st(*(skewed(one.rvs(DRAWS, random_state=seed) / 10) for seed, one in enumerate([law, EXACT])))
    assert score == pytest.approx(best_accuracy(law), abs=NOISE + 0.01)
    assert score > 0.5 + 3 * NOISE


def test_a_missing_mode_and_a_missing_curve_are_seen():
    rng = np.random.default_rng(1)
    one_mode, two_modes = rng.standard_normal((2, DRAWS, 2))
    two_modes[::2, 0] += 20
    assert c2st(one_mode, two_modes) == pytest.approx(0.75, abs=NOISE)
    curve = rng.standard_normal((DRAWS, 2))
    curve[:, 1] = curve[:, 0] ** 2 + 0.2 * curve[:, 1]
    assert c2st(rng.permuted(curve, axis=0), curve) > 0.75


@pytest.mark.parametrize("distinct", [100, 500, DRAWS])
def test_repeated_draws_do_not_give_a_sample_away(distinct):
    draws = equally_weighted(EXACT.rvs(distinct, random_state=1), np.ones(distinct))
    assert c2st(draws, EXACT.rvs(DRAWS, random_state=2)) == pytest.approx(0.5, abs=NOISE * np.sqrt(DRAWS / distinct))


def test_weights_are_heeded():
    wide = stats.multivariate_normal(np.zeros(3), 2 * CORRELATED)
    rows = wide.rvs(5000, random_state=1)
    draws = equally_weighted(rows, EXACT.pdf(rows) / wide.pdf(rows))
    assert c2st(draws, EXACT.rvs(DRAWS, random_state=2)) == pytest.approx(0.5, abs=NOISE)


def test_a_sampler_that_collapsed_onto_a_few_draws_scores_1():
    assert c2st(equally_weighted(EXACT.rvs(5, random_state=1), np.ones(5)), EXACT.rvs(DRAWS, random_state=2)) == 1


def test_two_exact_runs_cannot_be_told_apart():
    x = stablefit.Stable(1.5, 0.8).sample(200, seed=1)
    fits = [stablefit.fit(x, method="exact", seed=seed) for seed in (1, 2)]
    samples = [equally_weighted(np.column_stack(list(fit.draws.values())), fit.weights) for fit in fits]
    assert c2st(*samples) == pytest.approx(0.5, abs=NOISE)
    assert c2st(samples[0], samples[0]) == 0.5


def test_a_study_ranks_by_c2st_where_a_vague_posterior_wins_on_rmse():
    model = model_of(ModelSpec(1, "S0", "univariate"))
    truth, sd = np.array([1.5, 0, 1, 0]), np.full(4, 0.1)
    tallies = [CellTally({"cell": name}, 0, 100, 3, from_prior=False) for name in ("vague", "right", "point")]
    rng = np.random.default_rng(1)
    for data_set in (1, 2, 3):
        centre = truth + sd * rng.standard_normal(4)
        vague, right, exact = rng.standard_normal((3, DRAWS, 4))
        cells = [(truth + 0.001, truth + 5 * sd * vague), (centre, centre + sd * right), (centre, np.empty(0))]
        for tally, (mean, sample) in zip(tallies, cells, strict=True):
            fit = SetFit("abc", "univariate", 0, True, 1, mean, sd, truth, np.full(4, 0.5), mean, sd, sample=sample)
            tally.add(data_set, model, fit.against(model, ExactFit(centre, sd, centre + sd * exact)))
    vague, right, point = cell_scores(tallies)
    assert [cell.standing.place for cell in (right, vague, point)] == [1, 2, 3]
    assert vague.standing.over_best.value == 1 < right.standing.over_best.value
    assert point.c2st is None


def test_a_sweep_of_the_budget_plots_c2st_against_it(tmp_path):
    config = {
        "name": "budgets",
        "method": "abc",
        "summary": "S1",
        "data": {"law": {"alpha": 1.5, "beta": 0.8}, "n": 50},
        "model": {"priors": {"alpha": [1.1, 2], "gamma": [0, 10], "delta": [-10, 10]}},
        "sampler": {"particles": 200, "epsilon": "adaptive", "ess_kept": 0.5, "proposal": "adaptive"},
        "sweep": {"sampler.max_simulations": [400, 20_000]},
    }
    study = stablefit.run(config, tmp_path, jobs=1)
    scores = study.table.groupby("sampler.max_simulations")["c2st"].unique()
    assert scores[400].item() > scores[20_000].item() > 0.5
    (axes,) = study.plot_budget().axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["400", "20,000"]
    drawn = axes.lines[0]
    assert drawn.get_xydata().tolist() == [[budget, score.item()] for budget, score in scores.items()]
    assert (tmp_path / "budgets" / "budget.png").exists()
