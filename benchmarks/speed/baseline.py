"""Whole commands, taking turns with the last release that had no compiled kernels.

That release is read from the repository's history, and runs on the same interpreter and libraries as the working tree.
"""

import atexit
import compileall
import shutil
import subprocess
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from tempfile import mkdtemp
from typing import TypeVar

from benchmarks.speed.processes import Usage, command_usage

T = TypeVar("T")

COMMIT = "2faee48"
WORKING_TREE = Path(__file__).parents[2]


@cache
def baseline_tree() -> Path:
    """A temporary copy of the package and its configs at `COMMIT`."""
    folder = Path(mkdtemp(prefix="stablefit-baseline-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    archive = subprocess.run(
        ["git", "archive", COMMIT, "stablefit", "configs"], cwd=WORKING_TREE, capture_output=True, check=False
    )
    if archive.returncode:
        raise SystemExit(f"this section needs a clone whose history has commit {COMMIT}")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    compileall.compile_dir(folder, quiet=1)
    return folder


def tree_usage(tree: Path, *arguments: str | Path) -> Usage:
    """Of a stablefit command, run from the source in `tree`. Workers inherit the path, so they run that source too."""
    return command_usage("env", f"PYTHONPATH={tree}", sys.executable, "-P", "-m", "stablefit", *arguments)


def in_turns(measure: Callable[[Path], T], rounds: int) -> tuple[list[T], list[T]]:
    """`measure(tree)` for the baseline and the working tree alternately, so that a drift in speed affects both."""
    pairs = [(measure(baseline_tree()), measure(WORKING_TREE)) for _ in range(rounds)]
    return [before for before, _ in pairs], [now for _, now in pairs]
