import errno
import os
import random
import signal
import time
from functools import partial

import numpy as np
import psutil
import pytest

from stablefit import RunError
from stablefit.cli.run import run_configs
from stablefit.config.experiment import Experiment
from stablefit.config.yaml_file import find_config, load_config
from stablefit.engine import workers
from stablefit.engine.runs import Request
from stablefit.store import checkpoints, writing
from stablefit.store.checkpoints import load_record, save_record
from stablefit.store.format import FILES

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

# Replicates that outlast any test.
ENDLESS = ("uni_s1", "--jobs=2", "--set=sampler.draws=20")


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
    return {int(path.stem.removeprefix("replicate-")) for path in folder.glob(".checkpoints/*/replicate-*.npz")}


def await_progress(process):
    assert any("stage" in line for line in process.stderr)


def stopping_at(monkeypatch, replicate, stage):
    class Reporter(workers.Reporter):
        def __call__(self, reached, epsilon, ess):
            if self.path.name == f"progress-{replicate}" and reached == stage:
                raise KeyboardInterrupt

    monkeypatch.setattr(workers, "Reporter", Reporter)


@pytest.fixture
def broken_off(tmp_path, small, run):
    """Replicate 1 is finished, and replicate 2 has a stage checkpoint."""
    request = small(tmp_path / "broken", "replicates=3")
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(checkpoints.StageCheckpoint, "offer", lambda self, state: save_record(self.path, state()))
        stopping_at(patch, replicate=2, stage=4)
        run(request)
    return request


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory, small, run, contents):
    run(small(folder := tmp_path_factory.mktemp("unbroken"), "replicates=3"))
    return contents(folder)


def test_three_kills_lose_nothing_and_orphan_no_worker(tmp_path, start, run, contents, until):
    settings, folder, rng = ["replicates=12", "sampler.particles=200"], tmp_path / "smoke", random.Random(1)
    command = ("smoke", "--out", tmp_path, "--jobs=2", *(f"--set={setting}" for setting in settings))
    # However slow this test is, the run cannot end before its kill.
    stalling = "import time; from stablefit.engine import runs; runs.assemble = lambda *args: time.sleep(600)"

    def has_saved(process, wanted):
        saved = len(saved_replicates(folder))
        return saved == 12 or (saved >= wanted and len(workers_of(process)) == 2)

    kept = set()
    for more_replicates in (0, 1, 2):
        process = start(*command, prelude=stalling)
        until(partial(has_saved, process, len(kept) + more_replicates))
        children = process.children()
        time.sleep(rng.uniform(0, 0.05))
        process.kill()
        _, errors = process.communicate(timeout=120)
        until(lambda: all(map(is_gone, children)))  # noqa: B023
        assert not any(f"replicate {replicate}:" in errors for replicate in kept)
        assert saved_replicates(folder) >= kept
        kept = saved_replicates(folder)

    status, errors = start(*command).outcome()
    assert status == 0 and len(kept) >= 3
    assert {replicate for replicate in range(1, 13) if f"replicate {replicate}:" not in errors} == kept
    run(Request(Experiment.of(load_config(find_config("smoke"), settings)), tmp_path / "unbroken"))
    assert contents(folder) == contents(tmp_path / "unbroken")
    assert {path.name for path in folder.iterdir()} == {*FILES, "trace.png"}


@pytest.mark.parametrize("moment", ["starting", "working"])
def test_ctrl_c_stops_the_workers_and_says_how_to_go_on(tmp_path, start, until, moment):
    process = start(*ENDLESS, "--out", tmp_path)
    until(lambda: len(workers_of(process)) == 2)
    children = workers_of(process)
    if moment == "working":
        await_progress(process)
        assert max(child.memory_info().rss for child in children) < 300e6
        with pytest.raises(RunError, match="another run is using"):
            run_configs(["uni_s1"], tmp_path, force=True)
    else:
        until(lambda: children[0].cpu_times().user > 0.05)
    # The key is held down, so that presses also land while the interpreter shuts down.
    released = time.monotonic() + 1
    while time.monotonic() < released and not is_gone(process):
        os.killpg(process.pid, signal.SIGINT)
        time.sleep(0.005)
    status, errors = process.outcome()
    assert status == 1 and errors.endswith("run the same command again to go on\n")
    until(lambda: all(map(is_gone, children)))


def test_a_worker_that_dies_gets_a_message_and_harms_no_replicate(tmp_path, start, until):
    process = start("smoke", "--set=replicates=1000", "--jobs=2", "--out", tmp_path)
    kept = until(lambda: saved_replicates(tmp_path / "smoke"))
    workers_of(process)[0].kill()
    status, errors = process.outcome()
    assert status == 1 and "a worker process died" in errors
    assert saved_replicates(tmp_path / "smoke") >= kept


def test_a_replicate_resumes_from_its_last_stage(broken_off, unbroken, run, log, contents, monkeypatch):
    # It would stop again if it went back to an earlier stage.
    stopping_at(monkeypatch, replicate=2, stage=3)
    run(broken_off, monitor=log)
    assert "smoke: replicate 2 resumes after stage 3" in log.notes
    assert log.ended == [2, 3]
    assert contents(broken_off.path) == unbroken


def test_stages_are_saved_only_every_few_seconds(tmp_path, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(checkpoints, "time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    checkpoint, saved = checkpoints.StageCheckpoint(tmp_path / "stage-1.npz"), []
    for clock[0] in range(1, 8):
        checkpoint.offer(lambda: {"stage": np.array(clock[0])})
        saved.append(int((checkpoint.load() or {"stage": 0})["stage"]))
    assert saved == [0, 0, 3, 3, 3, 6, 6]


@pytest.mark.parametrize(("name", "repeated"), [("replicate-1.npz", [1, 2, 3]), ("stage-2.npz", [2, 3])])
def test_a_damaged_checkpoint_is_named_and_made_again(broken_off, unbroken, run, log, contents, name, repeated):
    (path,) = broken_off.path.glob(f".checkpoints/*/{name}")
    path.write_bytes(path.read_bytes()[:-100])
    run(broken_off, monitor=log)
    assert any(f"{name} is damaged" in note for note in log.notes)
    assert log.ended == repeated
    assert contents(broken_off.path) == unbroken


def test_no_changed_byte_of_a_checkpoint_goes_unseen(tmp_path):
    path, record = tmp_path / "record.npz", {"a": np.arange(3.0), "b": np.array("stop")}
    save_record(path, record)
    whole = path.read_bytes()
    for place in range(len(whole)):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x81]) + whole[place + 1 :])
        if (found := load_record(path, lambda text: None)) is not None:
            np.testing.assert_equal(found, record)


@pytest.mark.parametrize("writes_that_fit", [0, 3, 8])
def test_a_full_disk_harms_no_result(tmp_path, small, run, contents, unbroken, log, monkeypatch, writes_that_fit):
    run(small(tmp_path, "seed=5"))
    before, room = contents(tmp_path), iter(range(writes_that_fit))

    def sync(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(RunError, match=r"No space left.*make room"):
        patch.setattr(writing.os, "fsync", sync)
        run(small(tmp_path, "replicates=3"), force=True)
    assert contents(tmp_path) == before
    assert not list(tmp_path.rglob("*.partial"))
    run(small(tmp_path, "replicates=3"), force=True, monitor=log)
    assert contents(tmp_path) == unbroken
    assert len(log.ended) == (0 if writes_that_fit else 3)


def test_a_real_limit_on_file_size_gets_a_message(tmp_path, start):
    limit = (
        "import resource, sys; sys.dont_write_bytecode = True; resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999))"
    )
    status, errors = start("smoke", "--jobs=1", "--out", tmp_path, prelude=limit).outcome()
    assert status == 1 and "make room on the disk" in errors
    assert not list(tmp_path.iterdir())


def test_no_file_takes_its_name_before_all_are_whole(tmp_path):
    for name in ("first", "marker"):
        (tmp_path / name).write_text("old")

    def write(stream):
        stream.write(b"ne")
        stream.flush()
        assert [(tmp_path / name).read_text() for name in ("first", "marker")] == ["old", "old"]
        stream.write(b"w")

    writing.write_files(tmp_path, {"first": write, "marker": write})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"first": "new", "marker": "new"}


@pytest.mark.parametrize("renames", range(len(FILES)))
def test_a_stop_between_two_renames_is_finished_later(tmp_path, small, run, contents, unbroken, log, renames):
    replace, allowed = writing.Path.replace, iter(range(renames))

    def stopping(self, target):
        if target.name in FILES and next(allowed, None) is None:
            raise KeyboardInterrupt
        return replace(self, target)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(writing.Path, "replace", stopping)
        run(small(tmp_path, "replicates=3"))
    assert not (tmp_path / "summary.json").exists()
    run(small(tmp_path, "replicates=3"), monitor=log)
    assert contents(tmp_path) == unbroken and not log.ended
