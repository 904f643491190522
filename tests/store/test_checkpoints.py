from types import SimpleNamespace

import numpy as np

from stablefit.store import checkpoints
from stablefit.store.checkpoints import StageCheckpoint, load_record, save_record


def saved_steps(path, monkeypatch, seconds_to_save):
    """The steps, of one second each, at which a job's state is saved."""
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(checkpoints, "time", clock)
    checkpoint = StageCheckpoint(path)
    saved = []

    def state():
        clock.now += seconds_to_save
        saved.append(step)
        return {"step": np.array(step)}

    for step in range(1, 50):  # noqa: B007 (`state` reads it)
        clock.now += 1
        checkpoint.offer(state)
    assert checkpoint.load() == {"step": saved[-1]}
    return saved


def test_a_state_is_saved_every_few_seconds_and_a_large_one_less_often(tmp_path, monkeypatch):
    assert saved_steps(tmp_path / "small.npz", monkeypatch, 0)[:3] == [3, 6, 9]
    assert saved_steps(tmp_path / "large.npz", monkeypatch, 1) == [3, 22, 41]


def test_no_changed_byte_of_a_checkpoint_goes_unseen(tmp_path):
    path = tmp_path / "record.npz"
    record = {"a": np.arange(3.0), "b": np.array("stop")}
    save_record(path, record)
    whole = path.read_bytes()
    for place in range(len(whole)):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x81]) + whole[place + 1 :])
        found = load_record(path, lambda text: None)
        if found is not None:
            np.testing.assert_equal(found, record)


def test_another_versions_checkpoint_is_not_used(tmp_path, monkeypatch):
    path = tmp_path / "record.npz"
    save_record(path, {"a": np.arange(3.0)})
    monkeypatch.setattr(checkpoints, "__version__", "9.9")
    notes = []
    assert load_record(path, notes.append) is None
    assert "another version" in notes[0]
