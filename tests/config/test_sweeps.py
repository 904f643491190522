import re

import numpy as np
import pytest

from stablefit import InputError
from stablefit.api.running import prepared
from stablefit.config.yaml_file import parse_overrides

DATA = {"law": {"alpha": 1.5, "beta": 0.5}, "n": 50, "sets": 3}
PRIORS = {"gamma": [1, 2], "delta": [-1, 1]}


def design(*overrides, **keys):
    return prepared({"data": DATA, **keys}, parse_overrides(overrides), None)


def test_every_combination_is_a_cell_and_a_section_is_replaced_before_its_keys_are_set():
    sweep = {"summary.ridge": [0.1, 0.2], "summary": ["S1", {"name": "S5", "ridge": 3}]}
    found = [(cell.config.summary.ridge, cell.config.summary.name) for cell in design(sweep=sweep).cells]
    assert found == [(0.1, "S1"), (0.1, "S5"), (0.2, "S1"), (0.2, "S5")]


def test_cells_that_share_a_law_and_n_share_their_data_sets_and_their_exact_posterior():
    study = design(sweep={"data.n": [50, 60], "method": ["abc", "ecf"]})
    first, second, longer, _ = study.cells
    assert np.array_equal(first.experiment(2).setup.values, second.experiment(2).setup.values)
    assert not np.array_equal(first.experiment(1).setup.values, first.experiment(2).setup.values)
    assert len(longer.experiment(1).setup.values) == 60
    assert study.data_groups == study.exact_groups == [0, 0, 2, 2]


def test_cells_with_other_priors_get_an_exact_posterior_of_their_own():
    study = design(sweep={"model.priors.alpha": [[1.1, 2], [0.5, 2]]})
    assert (study.data_groups, study.exact_groups) == ([0, 0], [None, None])


def test_a_sweep_over_summaries_simulates_unless_it_names_a_method():
    sweep = {"summary": ["S1", "efficient"]}
    assert [cell.config.method for cell in design(sweep=sweep).cells] == ["abc", "abc"]
    assert [cell.config.method for cell in design(sweep=sweep, method="auto").cells] == ["auto", "auto"]


def test_an_override_holds_a_swept_key_or_changes_its_list():
    sweep = {"data.n": [50, 60], "method": ["mle", "ecf"]}
    held = design("data.n=70", sweep=sweep)
    assert [(cell.config.data.n, cell.labels) for cell in held.cells] == [(70, {"method": m}) for m in ("mle", "ecf")]
    assert [cell.config.data.n for cell in design("sweep.data.n=[80]", sweep=sweep).cells] == [80, 80]
    inside = design("summary.ridge=2", sweep={"summary": ["S1", "S2"]})
    assert [cell.config.summary.ridge for cell in inside.cells] == [2, 2]


def test_the_identity_follows_all_that_decides_the_results():
    changes = ("data.sets=4", "seed=2", "data.seed=2", "against_exact=false", "keep_draws=true", "data.law.beta=0")
    assert len({design().identity, *(design(change).identity for change in changes)}) == 1 + len(changes)
    assert design().identity == design("seed=1", "against_exact=true").identity


def test_truths_follow_the_priors_and_ignore_the_samplers_seed():
    (cell,) = design("data.law=prior", model={"priors": PRIORS | {"beta": 0.3}}).cells
    (reseeded,) = design("data.law=prior", "seed=9", model={"priors": PRIORS | {"beta": 0.3}}).cells
    laws = [cell.experiment(data_set).true_law for data_set in range(1, 41)]
    assert {law.beta for law in laws} == {0.3}
    gammas = [law.gamma for law in laws]
    assert 1 < min(gammas) < 1.2 and 1.8 < max(gammas) < 2
    assert reseeded.experiment(7).true_law.alpha == laws[6].alpha


def test_a_law_that_explodes_fails_its_own_set_only():
    model = {"ar": 1, "priors": PRIORS | {"ar1": [0, 3]}}
    (cell,) = design("data.law=prior", "data.sets=20", model=model).cells
    faults = []
    for data_set in range(1, 21):
        try:
            cell.experiment(data_set)
        except InputError as error:
            faults.append((data_set, "explodes" in str(error)))
    exploded = [data_set for data_set, is_explosion in faults if is_explosion]
    assert 5 < len(exploded) < 20
    assert design("data.law=prior", "data.sets=20", f"data.seed={exploded[0]}", model=model).cells


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["sweep.data.n=[50, 5]"], "where data.n = 5: data.n must be greater than or equal to 20"),
        (["sweep.sampler.particels=[50]"], "sampler.particels is not a known key; did you mean particles?"),
        (["sweep.seed=3"], "sweep.seed must be a list"),
        (["sweep.seed=[]"], "sweep.seed must be a list"),
        (["sweep.seed=[1, 1]"], "sweep.seed lists '1' twice"),
        (["sweep.name=[a, b]"], "sweep.name cannot be swept"),
        (["sweep=[1]"], "sweep must be a valid dictionary"),
        (["sweeep.seed=[1]"], "sweeep is not a known key; did you mean sweep?"),
        (["data.sets=0"], "data.sets must be greater than or equal to 1"),
        (["data.sets=1e5", "sweep.seed=[1, 2, 3]"], "300,000 fits, and a study may have 200,000"),
        ([f"sweep.{key}={list(range(100))}" for key in "abcdef"], "a study may have 1,000"),
        (["data={rates: JPY, sets: 2}"], "data.sets repeats a fit on simulated data"),
        (["data.law=prior"], "cannot draw from the unbounded prior of gamma and delta"),
        (["data.law=prior", "sweep.summary=[S1]"], "cannot draw from the unbounded prior"),
        (["data.law=prior", "model.dimension=2"], "draws from one model; set model.family"),
        (["data.law=prior", "model.k=2"], "needs model.dimension"),
        (["data.law=prior", "model={dimension: 2, family: elliptical}"], "cannot draw from the elliptical model"),
        (["data.law=prior", "model={ar: 1, priors: {gamma: 1, delta: 0, ar1: [2, 3]}}"], "ar terms to a sum below 1"),
        (["each=true"], "each does not go with a study"),
    ],
)
def test_a_fault_is_refused_before_anything_runs(overrides, message):
    with pytest.raises(InputError, match=re.escape(message)):
        design(*overrides)
