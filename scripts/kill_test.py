"""Kills a run, or one of its workers, at random moments, and compares the results with those of an unbroken run.

python scripts/kill_test.py [run|worker|stopped] [--kills 20] [--seed 1]

run      The command is killed, and then given again.
worker   Up to 25 workers are killed in a run. It must go on, or end with a message if one job loses too many.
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

SMALL_FITS = ("smoke", "--set=sampler.particles=60", "--set=sampler.final_epsilon=4", "--set=data.n=50")
KILLS_IN_A_RUN = 25
MOST_REPLICATES_BETWEEN_KILLS = 6
CONFIGS = {
    "run": (*SMALL_FITS, "--set=replicates=40"),
    "worker": (*SMALL_FITS, "--set=replicates=150"),
    # Each record is larger than a pipe's buffer.
    "stopped": ("uni_tuned", "--set=replicates=12", "--set=sampler.particles=2000"),
}
STOPPED_SECONDS = 3
HUNG_SECONDS = 300
POLL_SECONDS = 0.01

Files = dict[str, bytes]
Trial = tuple[int, Files]
"""The number of kills, and the files at the end."""


class Run:
    def __init__(self, config: tuple[str, ...], out: Path) -> None:
        command = [sys.executable, "-m", "stablefit", "run", *config, "--jobs=2", f"--out={out}"]
        self.folder = out / config[0]
        self._log: str | None = None
        self.process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, encoding="utf-8")

    def workers(self) -> list[psutil.Process]:
        found = []
        with suppress(psutil.Error):
            for child in self.process.children():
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
        if self._log is not None:
            return self._log
        workers = self.workers()
        try:
            _, self._log = self.process.communicate(timeout=HUNG_SECONDS)
        except subprocess.TimeoutExpired:
            for process in [self.process, *workers]:
                with suppress(psutil.Error):
                    process.kill()
            sys.exit("the run hung, or left a worker behind")
        return self._log

    def files(self) -> Files:
        log = self.end()
        if self.process.wait() or "Traceback" in log or "Warning" in log:
            sys.exit(f"the run failed:\n{log}")
        return {path.name: path.is_file() and path.read_bytes() for path in self.folder.iterdir()}


def kill_run(config: tuple[str, ...], out: Path, seconds: float) -> Trial:
    run = Run(config, out)
    with suppress(subprocess.TimeoutExpired):
        run.process.communicate(timeout=seconds)
        return 0, run.files()
    run.process.kill()
    run.end()
    return 1, Run(config, out).files()


def kill_workers(config: tuple[str, ...], out: Path, rng: random.Random) -> Trial:
    run = Run(config, out)
    kills = 0
    killed_at = time.monotonic()
    while kills < KILLS_IN_A_RUN and run.process.poll() is None:
        run.reach(run.saved() + rng.randint(1, MOST_REPLICATES_BETWEEN_KILLS))
        time.sleep(rng.uniform(0, 10 * POLL_SECONDS))
        with suppress(psutil.Error, IndexError):
            rng.choice(run.workers()).kill()
            killed_at = time.monotonic()
            kills += 1
    if "perhaps for lack of memory" in run.end():
        print(f"the run gave up {time.monotonic() - killed_at:.1f} s after a kill, and is started again")
        run = Run(config, out)
    return kills, run.files()


def kill_while_stopped(config: tuple[str, ...], out: Path) -> Trial:
    run = Run(config, out)
    run.reach(1)
    run.process.suspend()
    time.sleep(STOPPED_SECONDS)
    for worker in run.workers():
        worker.kill()
    run.process.resume()
    return 1, run.files()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("victim", nargs="?", choices=CONFIGS, default="run")
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rng = random.Random(options.seed)
    config = CONFIGS[options.victim]
    with tempfile.TemporaryDirectory() as out:
        began = time.monotonic()
        expected = Run(config, Path(out)).files()
        duration = time.monotonic() - began
    trials = {
        "run": lambda out: kill_run(config, out, rng.uniform(0, duration)),
        "worker": lambda out: kill_workers(config, out, rng),
        "stopped": lambda out: kill_while_stopped(config, out),
    }
    kills = 0
    while kills < options.kills:
        with tempfile.TemporaryDirectory() as out:
            more_kills, files = trials[options.victim](Path(out))
        kills += more_kills
        if files != expected:
            sys.exit(f"after {kills} kills, a run's files differ from those of an unbroken run")
        print(f"{kills} kills so far, and every run has ended with the files of an unbroken one", flush=True)


if __name__ == "__main__":
    main()
