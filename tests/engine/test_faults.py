"""Whole runs that are killed, interrupted, or starved of disk."""

import errno
import os
import signal
import time

import psutil
import pytest

from stablefit import RunError
from stablefit.cli.run import run_configs
from stablefit.engine import runs
from stablefit.store import checkpoints
from stablefit.store.checkpoints import save_record
from stablefit.store.format import FILES
from tests.running import SMALL

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

SMOKE = ("smoke", "--jobs=2", *(f"--set={setting}" for setting in SMALL))
# Replicates that outlast any test.
ENDLESS = (*SMOKE, "--set=replicates=10000")


def workers_of(process):
    def is_worker(child):
        try:
            return "LokyProcess" in " ".join(child.cmdline())
        except psutil.Error:
            return False

    return [child for child in process.children() if is_worker(child)]


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def saved_replicates(folder):
    return [path for path in folder.glob(".checkpoints/*/replicate-*.npz") if ".stage" not in path.name]


def watch_stages(patch, stop_at=None):
    """Saves every stage, and lists each replicate as it does. `stop_at` is a replicate and its count of stages."""
    saved = []

    def offer(checkpoint, state):
        save_record(checkpoint._path, state())
        saved.append(checkpoint._path.name.partition(".")[0])
        if stop_at and saved.count(stop_at[0]) == stop_at[1]:
            raise KeyboardInterrupt

    patch.setattr(checkpoints.StageCheckpoint, "offer", offer)
    return saved


@pytest.fixture
def broken_off(tmp_path, small, run):
    """Replicate 1 is finished, and replicate 2 has a checkpoint of its third stage."""
    request = small(tmp_path / "broken", "replicates=3")
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        watch_stages(patch, stop_at=("replicate-2", 3))
        run(request)
    return request


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory, small, run, contents):
    run(small(folder := tmp_path_factory.mktemp("unbroken"), "replicates=3"))
    return contents(folder)


@pytest.mark.slow
def test_killing_a_worker_and_then_the_run_loses_nothing(tmp_path, start, small, run, contents, log, until):
    folder = tmp_path / "smoke"
    # However slow this test is, the run cannot end before its kill.
    stalling = "import time; from stablefit.engine import runs; runs.assemble = lambda *args: time.sleep(600)"
    process = start(*SMOKE, "--set=replicates=12", "--out", tmp_path, prelude=stalling)
    until(lambda: saved_replicates(folder))
    workers_of(process)[0].kill()
    until(lambda: len(saved_replicates(folder)) >= 6)
    children = process.children()
    process.kill()
    process.outcome()
    until(lambda: all(map(is_gone, children)))

    kept = len(saved_replicates(folder))
    run(small(folder, "replicates=12"), monitor=log)
    assert log.computed == 12 - kept
    run(small(tmp_path / "unbroken", "replicates=12"))
    assert contents(folder) == contents(tmp_path / "unbroken")
    assert {path.name for path in folder.iterdir()} == set(FILES)


@pytest.mark.parametrize(("moment", "number"), [("starting", signal.SIGINT), ("working", signal.SIGTERM)])
@pytest.mark.slow
def test_an_interrupt_stops_the_workers_and_says_how_to_go_on(tmp_path, start, until, moment, number):
    process = start(*ENDLESS, "--out", tmp_path)
    until(lambda: len(workers_of(process)) == 2)
    children = workers_of(process)
    if moment == "working":
        until(lambda: saved_replicates(tmp_path / "smoke"))
        assert max(child.memory_info().rss for child in children) < 300e6
        with pytest.raises(RunError, match="another run is using"):
            run_configs(["smoke"], tmp_path, force=True)
    else:
        until(lambda: children[0].cpu_times().user > 0.05)
    # The key is held down, so that presses also land while the interpreter shuts down.
    released = time.monotonic() + 1
    while time.monotonic() < released and not is_gone(process):
        os.killpg(process.pid, number)
        time.sleep(0.005)
    status, errors = process.outcome()
    assert status == 1 and errors.endswith("run the same command again to go on\n")
    until(lambda: all(map(is_gone, children)))


def test_a_replicate_resumes_from_its_last_stage(tmp_path, broken_off, unbroken, small, run, contents, monkeypatch):
    saved = watch_stages(monkeypatch)
    run(small(tmp_path / "whole", "replicates=3"))
    stages = saved.count("replicate-2")
    saved.clear()
    run(broken_off)
    assert saved.count("replicate-1") == 0
    assert saved.count("replicate-2") == stages - 3
    assert contents(broken_off.path) == unbroken


@pytest.mark.parametrize(("name", "repeated"), [("replicate-1.npz", 3), ("replicate-2.stage.npz", 2)])
def test_a_damaged_checkpoint_is_named_and_made_again(broken_off, unbroken, run, log, contents, name, repeated):
    (path,) = broken_off.path.glob(f".checkpoints/*/{name}")
    path.write_bytes(path.read_bytes()[:-100])
    run(broken_off, monitor=log)
    assert any(f"{name} is damaged" in note for note in log.notes)
    assert log.computed == repeated
    assert contents(broken_off.path) == unbroken


def test_a_disk_that_fills_at_the_end_harms_no_result(tmp_path, small, run, contents, unbroken, log, monkeypatch):
    run(small(tmp_path, "seed=5"))
    before = contents(tmp_path)
    assemble = runs.assemble

    def sync(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(RunError, match=r"No space left.*make room"):
        patch.setattr(runs, "assemble", lambda *given: patch.setattr(os, "fsync", sync) or assemble(*given))
        run(small(tmp_path, "replicates=3"), force=True)
    assert contents(tmp_path) == before
    assert not list(tmp_path.rglob("*.partial"))
    run(small(tmp_path, "replicates=3"), force=True, monitor=log)
    assert contents(tmp_path) == unbroken and not log.computed


def test_a_real_limit_on_file_size_gets_a_message(tmp_path, start):
    limit = (
        "import resource, sys; sys.dont_write_bytecode = True; resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999))"
    )
    status, errors = start(*SMOKE, "--jobs=1", "--out", tmp_path, prelude=limit).outcome()
    assert status == 1 and "make room on the disk" in errors
    assert not list(tmp_path.iterdir())
