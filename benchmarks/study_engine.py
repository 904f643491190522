"""What a study costs, and what it survives: python benchmarks/study_engine.py [cost|kills|cluster]..."""

import json
import random
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import psutil

import stablefit
from stablefit.engine.whole_fits import sampled

LAW = {"alpha": 1.7, "beta": 0.9, "gamma": 10, "delta": 10}
FITS = 1000
KILLS = 5
PLUGIN = """\
import numpy as np

def octiles(samples):
    samples.sort(axis=1)
    return samples[:, np.arange(1, 8) * samples.shape[1] // 8]
"""
WITH_PLUGIN = {
    "data": {"law": LAW, "n": 200, "sets": 20},
    "sampler": {
        "particles": 300,
        "epsilon": "adaptive",
        "ess_kept": 0.5,
        "proposal": "adaptive",
        "max_simulations": 50_000,
    },
    "sweep": {"summary": ["S1", "efficient", {"function": "octiles"}]},
}


def exact_study(sets: int, **keys: object) -> dict:
    return {"name": "study", "method": "exact", "data": {"law": LAW, "n": 200, "sets": sets}, **keys}


def files_of(folder: Path) -> dict[str, bytes]:
    return {path.name: path.read_bytes() if path.is_file() else b"" for path in folder.iterdir()}


def cost(scratch: Path) -> None:
    """The fits are timed inside the study. Only planning and sampling count for them: no data, estimate or file."""
    seconds = []
    peaks = {}

    def timed(*arguments):
        started = time.process_time()
        fit = sampled(*arguments)
        seconds.append(time.process_time() - started)
        if len(seconds) in (FITS // 10, FITS):
            peaks[len(seconds)] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
        return fit

    with patch("stablefit.studies.jobs.sampled", timed):
        stablefit.run(exact_study(FITS), scratch, jobs=1)
    whole = time.process_time()
    fits = sum(seconds)
    print(f"{FITS:,} exact fits: {fits:.1f} CPU s; the whole process: {whole:.1f} s; ratio {whole / fits:.2f}")
    print("peak memory:", "; ".join(f"{peak:.1f} MB after {count:,} sets" for count, peak in peaks.items()))
    print(f"the folder: {sum(map(len, files_of(scratch / 'study').values())) / 1000:.0f} kB")


def run_command(config: Path, out: Path, *options: str) -> psutil.Popen:
    command = [sys.executable, "-m", "stablefit", "run", config, f"--out={out}", *options]
    return psutil.Popen(command, stdout=subprocess.DEVNULL)


def kills(scratch: Path) -> None:
    """Each kill comes when a random number of jobs are done, so every one of them falls in the middle of the work."""
    config = scratch / "study.yaml"
    config.write_text(json.dumps(exact_study(20, sweep={"method": ["exact", "mcculloch"]}, keep_draws=True)))
    run_command(config, scratch / "unbroken", "--jobs=1").wait()
    rng = random.Random(1)
    for finished in sorted(rng.sample(range(1, 55), KILLS)):
        process = run_command(config, scratch / "killed", "--jobs=2")
        while process.poll() is None and len(list(scratch.glob("killed/study/.checkpoints/*/*.npz"))) < finished:
            time.sleep(0.02)
        with suppress(psutil.NoSuchProcess):
            for member in [process, *process.children(recursive=True)]:
                member.kill()
        print(f"killed after {finished} of 60 jobs, with exit status {process.wait()}")
    run_command(config, scratch / "killed", "--jobs=2").wait()
    expected = files_of(scratch / "unbroken" / "study")
    print(f"{', '.join(sorted(expected))}: identical is {files_of(scratch / 'killed' / 'study') == expected}")


def cluster(scratch: Path) -> None:
    """The file is a pipe for the cluster's run, so there is nothing for a worker to read."""
    from distributed import LocalCluster

    config = scratch / "study.yaml"
    config.write_text(json.dumps(WITH_PLUGIN))
    plugin = scratch / "mine.py"
    plugin.write_text(PLUGIN)
    command = [sys.executable, "-m", "stablefit", "run", config]
    subprocess.run([*command, f"--plugin={plugin}", f"--out={scratch / 'local'}", "--jobs=2"], check=True)
    plugin.unlink()
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as workers:
        options = ["--plugin=/dev/stdin", f"--out={scratch / 'dask'}", f"--scheduler={workers.scheduler_address}"]
        subprocess.run([*command, *options], input=PLUGIN.encode(), stdout=subprocess.DEVNULL, check=True)
    print(f"on Dask, identical is {files_of(scratch / 'dask' / 'study') == files_of(scratch / 'local' / 'study')}")


if __name__ == "__main__":
    sections = {section.__name__: section for section in (cost, kills, cluster)}
    for name in sys.argv[1:] or sections:
        with tempfile.TemporaryDirectory() as folder:
            sections[name](Path(folder))
