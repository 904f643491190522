"""Kills a run, or one of its workers, at random moments, and compares the results with those of an unbroken run.

python scripts/kill_test.py [run|worker] [--kills 20] [--seed 1]

run      The command is killed, and then given again. None of its processes may be left.
worker   Up to 25 workers are killed in a run, some as they start, and a third of them while the command is stopped.
         The run must go on, or end with a message if it loses too many.
"""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import NoReturn

import psutil

SMALL_FITS = ("smoke", "--set=sampler.particles=60", "--set=sampler.final_epsilon=4", "--set=data.n=50")
CONFIGS = {"run": (*SMALL_FITS, "--set=replicates=40"), "worker": (*SMALL_FITS, "--set=replicates=120")}
KILLS_IN_A_RUN = 25
MOST_REPLICATES_BETWEEN_KILLS = 4
SHARE_WHILE_STOPPED = 1 / 3
# At the longest, the workers finish all that they were given, and their replies wait in the pipe.
LONGEST_STOP_SECONDS = 1.0
# A run takes a few seconds on an idle machine.
HUNG_SECONDS = 900
POLL_SECONDS = 0.03

Files = dict[str, bytes]
Trial = tuple[Counter[str], Files]
"""How many times each thing happened, and the files at the end."""


class Run:
    def __init__(self, config: tuple[str, ...], out: Path) -> None:
        command = [sys.executable, "-m", "stablefit", "run", *config, "--jobs=2", f"--out={out}"]
        self.folder = out / config[0]
        self._log: str | None = None
        self._workers_seen: set[psutil.Process] = set()
        self._temporary = Path(tempfile.mkdtemp(dir=out))
        self.process = psutil.Popen(
            command,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            env=os.environ | {"TMPDIR": str(self._temporary)},
        )

    def workers(self) -> list[psutil.Process]:
        found = []
        with suppress(psutil.Error):
            for child in self.process.children():
                if "LokyProcess" in " ".join(child.cmdline()):
                    found.append(child)
        self._workers_seen.update(found)
        return found

    def saved(self) -> int:
        return len([path for path in self.folder.glob(".checkpoints/*/*.npz") if ".stage" not in path.name])

    def reach(self, saved: int) -> None:
        self._wait_until(lambda: self.saved() >= saved and bool(self.workers()))

    def outlast(self, workers: list[psutil.Process]) -> None:
        """When one worker dies, joblib ends the others. To kill one of those would test nothing new."""
        self._wait_until(lambda: not set(workers) & set(self.workers()))

    def _wait_until(self, condition: Callable[[], bool]) -> None:
        deadline = time.monotonic() + HUNG_SECONDS
        while self.process.poll() is None and not condition():
            if time.monotonic() > deadline:
                self._give_up()
            time.sleep(POLL_SECONDS)

    def end(self) -> str:
        """Every descendant shares the pipe, so this waits for them all."""
        if self._log is not None:
            return self._log
        try:
            _, self._log = self.process.communicate(timeout=HUNG_SECONDS)
        except subprocess.TimeoutExpired:
            self._give_up()
        if "Traceback" in self._log or "Warning" in self._log:
            sys.exit(f"the run printed a traceback or a warning:\n{self._log}")
        return self._log

    def left_files(self) -> bool:
        return any(self._temporary.iterdir())

    def _give_up(self) -> NoReturn:
        for process in [self.process, *self._workers_seen]:
            with suppress(psutil.Error):
                process.kill()
        sys.exit("the run hung, or left a worker behind")

    def files(self) -> Files:
        log = self.end()
        if self.process.wait():
            sys.exit(f"the run failed:\n{log}")
        return {path.name: path.is_file() and path.read_bytes() for path in self.folder.iterdir()}


def kill_run(config: tuple[str, ...], out: Path, seconds: float) -> Trial:
    run = Run(config, out)
    with suppress(subprocess.TimeoutExpired):
        run.process.communicate(timeout=seconds)
        return Counter(), run.files()
    run.workers()
    run.process.kill()
    run.end()
    happened = Counter({"kills": 1, "temporary folders left": int(run.left_files())})
    return happened, Run(config, out).files()


def kill_workers(config: tuple[str, ...], out: Path, rng: random.Random) -> Trial:
    run = Run(config, out)
    happened: Counter[str] = Counter()
    while happened["kills"] < KILLS_IN_A_RUN and run.process.poll() is None:
        # With no further replicate to wait for, the kill may strike a worker that is still starting.
        run.reach(run.saved() + rng.randint(0, MOST_REPLICATES_BETWEEN_KILLS))
        time.sleep(rng.uniform(0, 5 * POLL_SECONDS))
        is_stopped = rng.random() < SHARE_WHILE_STOPPED
        with suppress(psutil.Error, IndexError):
            with stopped(run, rng) if is_stopped else nullcontext():
                workers = run.workers()
                rng.choice(workers).kill()
            happened.update({"kills": 1, "while the command was stopped": int(is_stopped)})
            run.outlast(workers)
    if "perhaps for lack of memory" in run.end():
        happened["runs that ended with a message and were resumed"] += 1
        run = Run(config, out)
    return happened, run.files()


@contextmanager
def stopped(run: Run, rng: random.Random) -> Iterator[None]:
    run.process.suspend()
    try:
        time.sleep(rng.uniform(0, LONGEST_STOP_SECONDS))
        yield
    finally:
        run.process.resume()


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
    }
    total: Counter[str] = Counter()
    while total["kills"] < options.kills:
        with tempfile.TemporaryDirectory() as out:
            happened, files = trials[options.victim](Path(out))
        total.update(happened)
        if files != expected:
            sys.exit(f"after {total['kills']} kills, a run's files differ from those of an unbroken run")
        counts = "; ".join(f"{what}: {count}" for what, count in total.items())
        print(f"{counts}. Every run has ended with the files of an unbroken one", flush=True)


if __name__ == "__main__":
    main()
