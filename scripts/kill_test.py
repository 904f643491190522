"""Kills a run, or one of its workers, at random moments, and compares the results with those of an unbroken run.

python scripts/kill_test.py [run|worker|stopped] [--kills 20] [--seed 1]

run      The command is killed, and then given again.
worker   A worker is killed. The run must go on by itself.
stopped  The command is stopped for three seconds, while its workers block on their records. They are killed, and the
         command continues.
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

REPLICATES = 12
SMALL_RUN = ("smoke", f"--set=replicates={REPLICATES}", "--set=sampler.final_epsilon=4", "--set=data.n=50")
# Each record is larger than a pipe's buffer.
LARGE_RECORDS = ("uni_tuned", f"--set=replicates={REPLICATES}", "--set=sampler.particles=2000")
STOPPED_SECONDS = 3
HUNG_SECONDS = 300
POLL_SECONDS = 0.01

Files = dict[str, bytes]


class Run:
    def __init__(self, config: tuple[str, ...], out: Path) -> None:
        command = [sys.executable, "-m", "stablefit", "run", *config, "--jobs=2", f"--out={out}"]
        self.folder = out / config[0]
        self.process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, encoding="utf-8")

    def workers(self) -> list[psutil.Process]:
        found = []
        for child in self.process.children():
            with suppress(psutil.Error):
                if "LokyProcess" in " ".join(child.cmdline()):
                    found.append(child)
        return found

    def saved(self) -> int:
        return len([path for path in self.folder.glob(".checkpoints/*/*.npz") if ".stage" not in path.name])

    def reach(self, saved: int) -> None:
        while self.process.poll() is None and not (self.saved() >= saved and self.workers()):
            time.sleep(POLL_SECONDS)

    def end(self) -> str:
        """Every descendant shares the pipe, so this waits for them all."""
        descendants = self.process.children(recursive=True) if self.process.is_running() else []
        try:
            return self.process.communicate(timeout=HUNG_SECONDS)[1]
        except subprocess.TimeoutExpired:
            for process in [self.process, *descendants]:
                with suppress(psutil.Error):
                    process.kill()
            sys.exit("the run hung, or left a worker behind")

    def files(self) -> Files:
        log = self.end()
        if self.process.wait() or "Traceback" in log or "Warning" in log:
            sys.exit(f"the run failed:\n{log}")
        return {path.name: path.is_file() and path.read_bytes() for path in self.folder.iterdir()}


def kill_run(config: tuple[str, ...], out: Path, seconds: float) -> Files | None:
    """None if the run ended first."""
    run = Run(config, out)
    with suppress(subprocess.TimeoutExpired):
        run.process.communicate(timeout=seconds)
        return None
    run.process.kill()
    run.end()
    return Run(config, out).files()


def kill_worker(config: tuple[str, ...], out: Path, rng: random.Random) -> Files | None:
    run = Run(config, out)
    run.reach(rng.randrange(REPLICATES - 1))
    time.sleep(rng.uniform(0, 10 * POLL_SECONDS))
    killed = False
    with suppress(psutil.Error, IndexError):
        rng.choice(run.workers()).kill()
        killed = True
    files = run.files()
    return files if killed else None


def kill_while_stopped(config: tuple[str, ...], out: Path, rng: random.Random) -> Files:
    run = Run(config, out)
    run.reach(rng.randrange(1, REPLICATES // 2))
    run.process.suspend()
    time.sleep(STOPPED_SECONDS)
    for worker in run.workers():
        worker.kill()
    run.process.resume()
    return run.files()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("victim", nargs="?", choices=["run", "worker", "stopped"], default="run")
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rng = random.Random(options.seed)
    config = LARGE_RECORDS if options.victim == "stopped" else SMALL_RUN
    with tempfile.TemporaryDirectory() as out:
        began = time.monotonic()
        expected = Run(config, Path(out)).files()
        duration = time.monotonic() - began
    trials = {
        "run": lambda out: kill_run(config, out, rng.uniform(0, duration)),
        "worker": lambda out: kill_worker(config, out, rng),
        "stopped": lambda out: kill_while_stopped(config, out, rng),
    }
    verdicts = []
    while len(verdicts) < options.kills:
        with tempfile.TemporaryDirectory() as out:
            files = trials[options.victim](Path(out))
        if files is not None:
            verdicts.append(files == expected)
            print(f"kill {len(verdicts)}: {'identical' if verdicts[-1] else 'DIFFERENT'}", flush=True)
    print(f"{sum(verdicts)} of {len(verdicts)} runs finished with the files of an unbroken run")
    sys.exit(not all(verdicts))


if __name__ == "__main__":
    main()
