import os
import subprocess
import sys

import numpy as np
import pytest

from stablefit import Stable
from stablefit.compiled import cache

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")

HELPERS = """
from stablefit.compiled.kernels import helper
OFFSET = {offset}
@helper
def shifted(x):
    return {factor} * x + OFFSET
"""
LOOPS = """
from helpers import shifted
from stablefit.compiled.kernels import kernel
@kernel
def inverse(x):
    return 1 / shifted(x)
"""


def write_modules(folder, offset=1, factor=1):
    (folder / "helpers.py").write_text(HELPERS.format(offset=offset, factor=factor))
    (folder / "loops.py").write_text(LOOPS)


def start(folder, argument):
    """A process that prints Numba's log of its cache, and then the kernel's result."""
    settings = {"NUMBA_CACHE_DIR": str(folder / "cache"), "NUMBA_DEBUG_CACHE": "1"}
    command = [sys.executable, "-B", "-c", f"import loops; print(loops.inverse({argument}))"]
    return subprocess.Popen(command, cwd=folder, env=os.environ | settings, stdout=subprocess.PIPE, text=True)


def finish(process):
    log = process.communicate()[0]
    assert process.returncode == 0
    return float(log.split()[-1]), "data saved" in log


@pytest.mark.slow
def test_workers_share_one_compilation_until_a_helper_changes_and_survive_damage(tmp_path):
    write_modules(tmp_path)
    workers = [start(tmp_path, argument) for argument in (3.0, -1.0)]
    values, compiled = zip(*map(finish, workers), strict=True)
    assert values == (0.25, np.inf)
    assert sum(compiled) == 1

    write_modules(tmp_path, offset=2)
    assert finish(start(tmp_path, 3.0)) == (0.2, True)

    for path in tmp_path.rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:100])
    assert finish(start(tmp_path, 3.0))[0] == 0.2


def test_the_fingerprint_follows_helpers_and_their_constants():
    def fingerprint(**changes):
        helpers = {}
        exec(
            f"OFFSET = {changes.get('offset', 1)}\ndef shifted(x): return x {changes.get('sign', '+')} OFFSET", helpers
        )
        loops = {"shifted": helpers["shifted"]}
        exec("def total(xs): return sum(shifted(x) for x in xs)", loops)
        return cache.fingerprint(loops["total"])

    assert fingerprint() == fingerprint()
    assert len({fingerprint(), fingerprint(offset=2), fingerprint(sign="-")}) == 3


@posix_only
@pytest.mark.parametrize("fault", ["missing", "shared place", "open folder", "link", "another owner"])
def test_a_place_that_is_unusable_or_that_others_could_change_is_passed_over(tmp_path, monkeypatch, fault):
    bad, good = tmp_path / "home" / "cache", tmp_path / "good"
    name = f"stablefit-kernels-{os.getuid()}"
    if fault != "missing":
        bad.parent.mkdir(mode=0o700)
        bad.mkdir(mode=0o700)
    if fault == "shared place":
        bad.chmod(0o777)
    elif fault == "open folder":
        (bad / name).mkdir()
        (bad / name).chmod(0o777)
    elif fault == "link":
        (bad / name).symlink_to(tmp_path)
    elif fault == "another owner":
        assert cache._is_private(bad, os.getuid())
        assert not cache._is_private(bad, os.getuid() + 1)
        return
    monkeypatch.setattr(cache, "_places", lambda: [bad])
    assert cache.cache_root() is None
    monkeypatch.setattr(cache, "_places", lambda: [bad, good])
    assert cache.cache_root() == good.resolve() / name


def test_a_default_fit_and_its_check_do_not_import_numba(tmp_path):
    path = tmp_path / "returns.csv"
    np.savetxt(path, Stable(1.6, 0.5).sample(300, seed=1), header="x", comments="")
    command = [sys.executable, "-X", "importtime", "-m", "stablefit", "fit", path, "--out", tmp_path / "fit"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "stablefit.analysis.check" in imports
    assert "numba" not in imports
