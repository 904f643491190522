"""Kills a run at random moments, and checks that the same command then finishes it as if nothing had happened.

python scripts/kill_test.py [--kills 20] [--seed 1]
"""

import argparse
import random
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from stablefit.store.format import FILES, TRACE_PLOT

REPLICATES = 12
ORPHAN_SECONDS = 20


def start(out: Path) -> psutil.Popen:
    command = [sys.executable, "-m", "stablefit", "run", "smoke", f"--set=replicates={REPLICATES}", "--jobs=2"]
    return psutil.Popen([*command, f"--out={out}"], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, encoding="utf-8")


def finish(out: Path) -> str:
    process = start(out)
    _, log = process.communicate()
    if process.wait():
        sys.exit(f"the run failed:\n{log}")
    return log


def kill_after(seconds: float, out: Path) -> list[str] | None:
    """The faults seen, or None if the run ended first."""
    process = start(out)
    with suppress(subprocess.TimeoutExpired):
        process.communicate(timeout=seconds)
        return None
    children = process.children(recursive=True)
    process.kill()
    try:
        # Every descendant shares the pipe, so it closes only when all have ended.
        process.communicate(timeout=ORPHAN_SECONDS)
    except subprocess.TimeoutExpired:
        for child in children:
            with suppress(psutil.Error):
                child.kill()
        return ["a worker was orphaned"]
    return []


def differing(folder: Path, expected: dict[str, bytes]) -> list[str]:
    return [name for name in FILES if (folder / name).exists() and (folder / name).read_bytes() != expected[name]]


def resume(folder: Path, expected: dict[str, bytes]) -> tuple[int, list[str]]:
    """How many replicates the kill had left finished, and the faults seen."""
    faults = [f"{name} was half written" for name in differing(folder, expected)]
    kept = [path.stem.removeprefix("replicate-") for path in folder.glob(".checkpoints/*/replicate-*.npz")]
    if (folder / FILES[-1]).exists():
        kept = [str(replicate) for replicate in range(1, REPLICATES + 1)]
    log = finish(folder.parent)
    faults += [f"replicate {replicate} ran again" for replicate in kept if f"replicate {replicate}:" in log]
    faults += [f"{name} differs" for name in differing(folder, expected)]
    faults += [
        f"{name} is stray or missing" for name in {path.name for path in folder.iterdir()} ^ {*FILES, TRACE_PLOT}
    ]
    return len(kept), faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rng, kills, failures = random.Random(options.seed), 0, 0
    with tempfile.TemporaryDirectory() as out:
        began = time.monotonic()
        finish(Path(out))
        duration = time.monotonic() - began
        expected = {name: Path(out, "smoke", name).read_bytes() for name in FILES}
    while kills < options.kills:
        with tempfile.TemporaryDirectory() as out:
            moment = rng.uniform(0, duration)
            if (faults := kill_after(moment, Path(out))) is None:
                duration = moment
                continue
            kept, later_faults = resume(Path(out, "smoke"), expected)
        kills, failures = kills + 1, failures + bool(faults + later_faults)
        verdict = "; ".join(faults + later_faults) or "identical"
        print(f"kill {kills:2} at {moment:4.1f} s, {kept:2} of {REPLICATES} replicates kept: {verdict}", flush=True)
    print(f"{kills - failures} of {kills} killed runs finished with the files of an unbroken run")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
