"""The cost of one simulation in the paper's experiments, on one core, and the cost of compiling the kernels."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory
from unittest.mock import patch

from benchmarks.speed.baseline import COMMIT, WORKING_TREE, in_turns, tree_usage
from benchmarks.speed.page import figure, table
from benchmarks.speed.peers import PEERS, peer_generations
from benchmarks.speed.processes import Usage, diagnostics, timed
from benchmarks.speed.workloads import SHORT_RUN, experiment
from stablefit.arrays import generator
from stablefit.compiled.random_bits import RandomBits

PEER_PACKAGES = ("Numba", "ELFI", "pyABC")

CONFIGS = ("uni_s1", "bi_k2_t20")
# The configs have ten replicates. With fewer, start-up is a larger share of the time, which lowers the ratios a little.
REPLICATES = 4
ROUNDS = 1
# Random bits are timed for this many simulations at once, which stay in the cache, and this many times over.
_BITS_ROWS = 320
_BITS_REPEATS = 2000


def _run(name: str, settings: tuple[str, ...], tree: Path) -> tuple[Usage, int]:
    """The whole of `stablefit run` on one core, and its number of simulations."""
    with TemporaryDirectory() as out:
        usage = tree_usage(tree, "run", name, f"--out={out}", "--jobs=1", *(f"--set={text}" for text in settings))
        return usage, diagnostics(Path(out, name))["simulations"]


def _seconds_each(runs: list[tuple[Usage, int]]) -> float:
    return mean(usage.seconds / simulations for usage, simulations in runs)


def _microseconds(seconds: float) -> str:
    return figure(1e6 * seconds, " µs")


def _first_run_row(name: str) -> list[str]:
    """A short run with an empty cache of compiled code, and then the same run again."""
    with TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        first, later = (_run(name, SHORT_RUN, WORKING_TREE)[0] for _ in range(2))
    return [f"`{name}`", figure(first.seconds - later.seconds, " s"), figure(first.megabytes, " MB")]


def _bits_seconds() -> dict[str, float]:
    """The time to make one 32-bit word for each value of one simulation of uni_s1."""
    count = experiment("uni_s1").config.data.n
    rng = generator(1)
    sources: dict[str, Callable[[], object]] = {
        "The random bits alone, from NumPy": partial(rng.bit_generator.random_raw, _BITS_ROWS * count // 2),
        "The random bits alone, compiled": partial(RandomBits(rng).words, (_BITS_ROWS, count)),
    }

    def seconds_each(source: Callable[[], object]) -> float:
        source()
        return sum(timed(source)[0] for _ in range(_BITS_REPEATS)) / (_BITS_REPEATS * _BITS_ROWS)

    return {label: seconds_each(source) for label, source in sources.items()}


def tables(quick: bool) -> list[str]:
    settings = SHORT_RUN if quick else (f"replicates={REPLICATES}",)
    ours = {}
    release_rows = []
    for name in CONFIGS:
        _run(name, SHORT_RUN, WORKING_TREE)  # This fills the cache of compiled code.
        before, now = in_turns(partial(_run, name, settings), 1 if quick else ROUNDS)
        old, ours[name] = _seconds_each(before), _seconds_each(now)
        memory = figure(max(usage.megabytes for usage, _ in now), " MB")
        release_rows.append(
            [f"`{name}`", _microseconds(ours[name]), _microseconds(old), figure(old / ours[name], "×"), memory]
        )

    generations = {peer: peer_generations(peer, quick)[-1] for peer in PEERS}
    others = {peer: last.seconds / last.simulations for peer, last in generations.items()} | _bits_seconds()
    peer_rows = [[name, _microseconds(each), figure(each / ours["uni_s1"], "×")] for name, each in others.items()]
    return [
        table(["`run`", "Each simulation", f"At commit {COMMIT}", "Its time over ours", "Memory"], release_rows),
        table(["On `uni_s1`", "Each simulation", "Its time over ours"], peer_rows),
        table(["`run`", "Extra time of the first run", "Its memory"], map(_first_run_row, CONFIGS)),
    ]
