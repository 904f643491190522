"""What differs in a notebook, in a Windows pipe and in a batch job."""

import os
import subprocess
import sys

import psutil
import pytest

from stablefit.cli import spelling
from stablefit.config.memory_limit import memory_limit
from stablefit.config.windows_names import is_reserved_on_windows

NOTEBOOK_BACKEND = "module://matplotlib_inline.backend_inline"


def python(*arguments, **variables):
    ended = subprocess.run([sys.executable, *arguments], env=os.environ | variables, capture_output=True, timeout=120)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


def test_a_command_draws_and_spells_greek_from_a_notebook_on_windows(tmp_path):
    arguments = ("run", "smoke", "--jobs=1", "--set=sampler.particles=60", "--set=sampler.final_epsilon=4")
    output = python(
        "-m", "stablefit", *arguments, f"--out={tmp_path}", MPLBACKEND=NOTEBOOK_BACKEND, PYTHONIOENCODING="cp1252"
    )
    assert b"epsilon = 4" in output and b"?" not in output
    assert (tmp_path / "smoke" / "trace.png").exists()


@pytest.mark.parametrize(("backend", "kept"), [("no such back end", False), ("svg", True)])
def test_python_calls_draw_whatever_the_back_end_and_keep_one_that_exists(backend, kept):
    program = (
        "import os, stablefit.reporting.backend as backend; backend.tolerate_missing_backend(); import matplotlib;"
        "print(dict.__getitem__(matplotlib.rcParams, 'backend') == os.environ['MPLBACKEND'])"
    )
    assert python("-c", program, MPLBACKEND=backend).decode().strip() == str(kept)


@pytest.mark.parametrize(
    ("text", "encoding", "spelled"),
    [
        ("α (true 1.7), φ₂ = −π, Σ̂", "cp1252", "alpha (true 1.7), phi2 = -pi, Sigma-hat"),
        ("10⁻¹² × Zoë €", "cp1252", "10^-12 × Zoë €"),
        ("10⁻¹² × Zoë, Łódź", "ascii", "10^-12 x Zoe, \\u0141odz"),
        ("α ≥ 1", "utf-8", "α ≥ 1"),
        ("file\udcff", "utf-8", "file\\udcff"),
    ],
)
def test_what_an_encoding_lacks_is_spelled_out(text, encoding, spelled):
    spelling.register()
    assert text.encode(encoding, spelling.ERROR_HANDLER).decode(encoding) == spelled


JOB = "system.slice/slurmstepd.scope/job_7"
CONTROL_GROUPS = {
    "SLURM, version 2": (
        f"0::/{JOB}/step_0/task_0",
        {f"{JOB}/memory.max": "4000", f"{JOB}/step_0/task_0/memory.max": "max", "other/memory.max": "1"},
    ),
    "SLURM, version 1": (
        "5:cpu,cpuacct:/\n4:memory:/slurm/job_7/step_0\n0::/",
        {"memory/slurm/job_7/memory.limit_in_bytes": "4000", "memory/memory.limit_in_bytes": str(2**63)},
    ),
    "a container that sees only its own group": ("0::/docker/abc", {"memory.max": "4000"}),
}


@pytest.mark.parametrize("system", CONTROL_GROUPS)
def test_the_limit_of_an_enclosing_control_group_is_seen(tmp_path, system):
    assert memory_limit(tmp_path) == psutil.virtual_memory().total
    membership, limits = CONTROL_GROUPS[system]
    files = {"proc/self/cgroup": membership} | {f"sys/fs/cgroup/{name}": text for name, text in limits.items()}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert memory_limit(tmp_path) == 4000


def test_names_that_windows_reserves():
    assert all(map(is_reserved_on_windows, ["CON", "aux.1", "Nul.tar.gz", "com1", "LPT²", "run."]))
    assert not any(map(is_reserved_on_windows, ["console", "aux_1", "com10", "my.con", "uni_s1"]))
