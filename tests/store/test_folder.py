import shutil

import pytest

import stablefit
from stablefit import InputError, RunError
from stablefit.engine import runs
from stablefit.store.folder import Folder
from stablefit.store.format import FILES


def listing(folder):
    return {path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def before_assembly(patch, action):
    assemble = runs.assemble
    patch.setattr(runs, "assemble", lambda *arguments: (action(), assemble(*arguments))[1])


def interrupt():
    raise KeyboardInterrupt


@pytest.fixture(scope="module")
def original(tmp_path_factory, small, run):
    run(small(folder := tmp_path_factory.mktemp("original")))
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "smoke")


def test_a_finished_folder_holds_only_the_results(original):
    assert listing(original).keys() == set(FILES)


def test_the_same_config_again_runs_nothing(folder, small, run, log):
    assert run(small(folder), monitor=log) == [None]
    assert not log.computed


@pytest.mark.parametrize("change", ["seed=2", "data.seed=2", "model.priors.beta=0"])
def test_another_config_is_refused(folder, original, small, run, change):
    with pytest.raises(InputError, match=r"results of a different config.*--force"):
        run(small(folder, change))
    assert listing(folder) == listing(original)


def test_other_values_in_the_same_file_are_refused(tmp_path):
    values = stablefit.Stable(1.5).sample(50, seed=1)
    stablefit.fit(values, method="mle", out=tmp_path)
    with pytest.raises(InputError, match="different config or data set"):
        stablefit.fit(values + 1e-9, method="mle", out=tmp_path)


def test_an_unfinished_run_of_another_config_is_refused(tmp_path, small, run):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        before_assembly(patch, interrupt)
        run(small(tmp_path))
    with pytest.raises(InputError, match="an unfinished run of a different config"):
        run(small(tmp_path, "seed=2"))
    run(small(tmp_path, "seed=2"), force=True)
    assert listing(tmp_path).keys() == set(FILES)


def test_force_removes_only_our_files(folder, small, run):
    theirs = ("notes.txt", ".checkpoints/model/weights.npz", ".draft.partial", "report.html")
    for name in theirs:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("my notes on stablefit")
    (folder / "trace.png").write_text("Matplotlib")
    run(small(folder, "seed=2"), force=True)
    assert stablefit.load(folder).summary()["seed"] == 2
    assert {name for name, content in listing(folder).items() if content} == {*FILES, *theirs}


def test_force_removes_the_report_of_the_older_results(folder, small, run):
    from stablefit.cli.report import report

    report(folder)
    assert (folder / "report.html").exists()
    run(small(folder, "seed=2"), force=True)
    assert not (folder / "report.html").exists()


@pytest.mark.parametrize("force", [False, True])
@pytest.mark.parametrize("name", ["data.csv", "config.yaml", "summary.json", "a copied config and data.csv"])
def test_a_users_own_file_is_never_overwritten(tmp_path, original, small, run, name, force):
    if name not in FILES:
        shutil.copy(original / "config.yaml", tmp_path)
    (tmp_path / name.split()[-1]).write_text("mine")
    before = listing(tmp_path)
    with pytest.raises(InputError, match="that stablefit did not write"):
        run(small(tmp_path), force=force)
    assert listing(tmp_path) == before


def test_force_replaces_a_folder_with_dates_and_regressors(tmp_path):
    import pandas as pd

    values = stablefit.Stable(1.8).sample(160, seed=1).reshape(80, 2)
    frame = pd.DataFrame(values, pd.date_range("2020-01-01", periods=80), ["stock", "market"])
    stablefit.fit(frame, column="stock", regressor="market", method="mle", out=tmp_path)
    stablefit.fit(values[:, 0], method="mcculloch", out=tmp_path, force=True)
    assert stablefit.load(tmp_path).summary()["method"] == "mcculloch"


def test_data_put_in_place_of_ours_are_never_overwritten(folder, small, run):
    (folder / "data.csv").write_text("x\n1\n2\n")
    with pytest.raises(InputError, match=r"data\.csv has changed"):
        run(small(folder), force=True)
    assert (folder / "data.csv").read_text() == "x\n1\n2\n"


def test_a_file_that_arrives_during_the_run_is_kept_and_so_is_the_work(tmp_path, small, run, log):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(InputError, match=r"data\.csv that stablefit did not"):
        before_assembly(patch, lambda: (tmp_path / "data.csv").write_text("mine"))
        run(small(tmp_path))
    (tmp_path / "data.csv").rename(tmp_path / "mine.csv")
    assert run(small(tmp_path), monitor=log)[0] and not log.computed


def test_a_damaged_summary_is_replaced_only_with_force(folder, original, small, run):
    (folder / "summary.json").write_text("{")
    with pytest.raises(InputError, match=r"summary\.json is damaged"):
        run(small(folder))
    run(small(folder), force=True)
    assert listing(folder) == listing(original)


def test_a_second_run_is_refused_before_it_plans(tmp_path, small, run, monkeypatch):
    request = small(tmp_path)
    monkeypatch.setattr("stablefit.engine.runs.make_plan", lambda *args: pytest.fail("it planned"))
    with Folder(tmp_path, request.experiment.identity).claimed():
        for _ in range(2):
            with pytest.raises(RunError, match="another run is using"):
                run(request, force=True)


def test_scraps_of_a_late_kill_are_cleared(folder, original, small, run):
    request = small(folder)
    (checkpoints := Folder(folder, request.experiment.identity).checkpoints).mkdir(parents=True)
    for scrap in (checkpoints / "replicate-1.npz", folder / ".lock", folder / ".trace.png.12.partial"):
        scrap.touch()
    assert run(request) == [None]
    assert listing(folder) == listing(original)


def test_a_place_that_cannot_be_a_folder_is_bad_input(tmp_path, small, run):
    (tmp_path / "file").touch()
    for path in (tmp_path / "file", tmp_path / "file" / "inside", tmp_path / ("x" * 300)):
        with pytest.raises(InputError, match=r"cannot write to .* --out"):
            run(small(path))
