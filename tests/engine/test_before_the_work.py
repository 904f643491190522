"""What is settled before any fit begins: where results can go, which modules load, and the number of threads."""

import errno
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock, call

import numpy as np
import pytest

import stablefit
from stablefit.engine import column_fits
from stablefit.parallel import workers


def test_a_read_only_folder_is_found_before_any_column_is_fitted(tmp_path, monkeypatch):
    # File modes would not stop a test that runs as root.
    monkeypatch.setattr(Path, "mkdir", Mock(side_effect=OSError(errno.EROFS, "Read-only file system")))
    monkeypatch.setattr(column_fits, "run_jobs", Mock(side_effect=AssertionError("the fits began")))
    values = np.random.default_rng(1).standard_t(3, (100, 2))
    with pytest.raises(stablefit.InputError, match="Read-only file system"):
        stablefit.fit(values, each=True, out=tmp_path / "out", jobs=1)


def test_the_module_as_a_command_imports_nothing_from_the_working_folder(tmp_path):
    for name in ("signal", "typer"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit(9)")
    ended = subprocess.run([sys.executable, "-m", "stablefit", "--version"], cwd=tmp_path, capture_output=True)
    assert (ended.returncode, ended.stdout.split()[:1]) == (0, [b"stablefit"])


def test_accelerate_gets_one_thread_for_the_work_and_its_own_setting_back(monkeypatch):
    library = Mock(BLASGetThreading=Mock(return_value=0))
    monkeypatch.setattr(workers, "_accelerate", lambda: library)
    with workers.single_blas_thread():
        assert library.BLASSetThreading.mock_calls == [call(1)]
    assert library.BLASSetThreading.mock_calls == [call(1), call(0)]
