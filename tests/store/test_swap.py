"""Replacing the files of a folder, with a fault at each file operation in turn."""

import errno
import io
import itertools
import json
import os
import shutil
from contextlib import suppress

import pytest

import stablefit
from stablefit import InputError, RunError
from stablefit.store.folder import Folder
from stablefit.store.folder_kinds import RESULTS, FolderKind
from stablefit.store.swap import current, settle

KIND = FolderKind(files=("table.csv", "marker.json"), marker="marker.json", derived={"plot.svg": "made by us"})
OLD_IDENTITY = "a" * 16
NEW_IDENTITY = "b" * 16
OPERATIONS = [
    (io, "open"),
    *((os, name) for name in ("open", "fsync", "mkdir", "rename", "replace", "rmdir", "unlink")),
]


def result(identity, *extras):
    marker = json.dumps({"identity": identity, "files": extras})
    return {"marker.json": marker} | {name: f"{name} of {identity}" for name in ("table.csv", *extras)}


OLD = result(OLD_IDENTITY, "dropped.npy")
NEW = result(NEW_IDENTITY, "added.csv")


def write(folder, texts):
    folder.write_files({name: lambda stream, text=text: stream.write(text.encode()) for name, text in texts.items()})


def save(path, texts, force=False):
    folder = Folder(path, json.loads(texts["marker.json"])["identity"], force, KIND)
    folder.is_finished()
    with folder.claimed():
        write(folder, texts)


def as_read(path):
    return {name: current(path / name).read_text() for name in OLD | NEW if current(path / name).exists()}


def on_disk(path):
    return {entry.name: entry.is_file() and entry.read_text() for entry in path.iterdir()}


class Killed(BaseException):
    pass


class Fault:
    """Lets some file operations through. Then one fails, or all do, as for a process that has been killed."""

    def __init__(self, patch, allowed, kills):
        self.left = allowed
        self.kills = kills
        for module, name in OPERATIONS:
            patch.setattr(module, name, self.guarded(getattr(module, name)))

    def guarded(self, operation):
        def call(*arguments, **options):
            self.left -= 1
            if self.kills and self.left < 0:
                raise Killed
            if self.left == -1:
                raise OSError(errno.EIO, "Input/output error")
            return operation(*arguments, **options)

        return call


def broken_replacements(original, new, kills, kind=KIND):
    """Copies of a folder, each after a replacement that met a fault one operation later than the last."""
    for allowed in itertools.count():
        path = shutil.copytree(original, original.with_name(f"after-{allowed}"))
        folder = Folder(path, NEW_IDENTITY, force=True, kind=kind)
        with folder.claimed(), pytest.MonkeyPatch.context() as patch, suppress(Killed, RunError):
            fault = Fault(patch, allowed, kills)
            write(folder, new)
        yield path
        if fault.left >= 0:
            return


@pytest.mark.parametrize("kills", [False, True])
def test_a_fault_at_any_operation_leaves_the_old_result_or_the_new(tmp_path, kills):
    save(tmp_path / "original", OLD)
    outcomes = []
    for path in broken_replacements(tmp_path / "original", NEW, kills):
        found = as_read(path)
        assert found in (OLD, NEW)
        outcomes.append(found)
        visible = {name: text for name, text in on_disk(path).items() if not name.startswith(".")}
        assert visible in (OLD, NEW) or "marker.json" not in visible

        same = Folder(path, json.loads(found["marker.json"])["identity"], kind=KIND)
        assert same.is_finished()
        same.tidy()
        assert on_disk(path) == found
    assert outcomes.count(OLD) > 10 and outcomes[-1] == NEW


def test_a_results_folder_loads_as_the_old_fit_or_the_new_after_a_kill_at_any_operation(tmp_path):
    fits = {}
    for name, count in (("old", 30), ("new", 40)):
        values = stablefit.Stable(1.5).sample(count, seed=1)
        fits[name] = stablefit.fit(values, method="mcculloch", out=tmp_path / name).summary()
    new = on_disk(tmp_path / "new")
    # Loading checks the other files against the summary.
    found = [stablefit.load(path).summary() for path in broken_replacements(tmp_path / "old", new, True, RESULTS)]
    olds = found.index(fits["new"])
    assert found == [fits["old"]] * olds + [fits["new"]] * (len(found) - olds)
    assert olds > 2 * len(new)


def test_a_kill_while_undoing_a_kill_still_leaves_the_old_result(tmp_path):
    save(tmp_path / "original", OLD)
    latest = [path for path in broken_replacements(tmp_path / "original", NEW, kills=True) if as_read(path) == OLD][-1]
    for allowed in itertools.count():
        path = shutil.copytree(latest, tmp_path / f"undone-{allowed}")
        with pytest.MonkeyPatch.context() as patch, suppress(Killed):
            fault = Fault(patch, allowed, kills=True)
            settle(path, KIND.marker)
        assert as_read(path) == OLD
        if fault.left >= 0:
            break
    assert allowed > 5


def test_a_first_result_that_was_cut_short_is_written_again_without_force(tmp_path):
    (tmp_path / "empty").mkdir()
    for path in broken_replacements(tmp_path / "empty", NEW, kills=True):
        assert as_read(path) in ({}, NEW)
        save(path, NEW)
        assert on_disk(path) == NEW


def test_a_file_that_another_program_holds_is_named(tmp_path, monkeypatch):
    save(tmp_path, OLD)
    replace = os.replace

    def as_on_windows(source, target):
        if str(tmp_path / "table.csv") in (str(source), str(target)):
            raise PermissionError(errno.EACCES, "Permission denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    with pytest.raises(RunError, match=r"cannot replace .*table\.csv; close any program"):
        save(tmp_path, NEW, force=True)
    assert on_disk(tmp_path) == OLD


def test_derived_files_go_with_the_old_result_only_if_they_are_ours(tmp_path):
    for text, is_kept in (("made by us", False), ("made by the user", True)):
        save(tmp_path, OLD, force=True)
        (tmp_path / "plot.svg").write_text(text)
        save(tmp_path, NEW, force=True)
        assert (tmp_path / "plot.svg").exists() == is_kept


@pytest.mark.parametrize("name", ["table.csv", "marker.json", "added.csv"])
def test_a_users_file_is_never_replaced(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name} that stablefit did not write"):
        save(tmp_path, NEW, force=True)
    assert on_disk(tmp_path) == {name: "mine"}


def test_a_users_folder_in_place_of_a_file_is_kept(tmp_path):
    save(tmp_path, OLD)
    (tmp_path / "table.csv").unlink()
    (tmp_path / "table.csv").mkdir()
    with pytest.raises(InputError, match="is a folder that stablefit did not write"):
        save(tmp_path, NEW, force=True)
    assert on_disk(tmp_path) == OLD | {"table.csv": False}


def test_a_marker_cannot_claim_a_file_outside_its_folder(tmp_path):
    (tmp_path / "mine.csv").write_text("mine")
    save(tmp_path / "out", OLD | {"marker.json": json.dumps({"identity": OLD_IDENTITY, "files": ["../mine.csv"]})})
    save(tmp_path / "out", NEW, force=True)
    assert (tmp_path / "mine.csv").exists()


def test_another_identity_needs_force(tmp_path):
    save(tmp_path, OLD)
    with pytest.raises(InputError, match=r"results of a different config.*--force"):
        save(tmp_path, NEW)
