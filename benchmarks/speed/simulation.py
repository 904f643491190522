"""The cost of one simulation of uni_s1, on one core."""

from benchmarks.speed.page import figure, table
from benchmarks.speed.peers import PEERS, peer_generations
from benchmarks.speed.processes import run_config
from benchmarks.speed.workloads import SHORT_RUN

PEER_PACKAGES = ("ELFI", "pyABC")


def tables(quick: bool) -> list[str]:
    usage, simulations = run_config("uni_s1", 1, *(SHORT_RUN if quick else ()))
    seconds = {"stablefit": usage.seconds / simulations}
    for peer in PEERS:
        last = peer_generations(peer, quick)[-1]
        seconds[peer] = last.seconds / last.simulations
    return [
        table(["Sampler", "Each simulation"], ([name, figure(1e6 * each, " µs")] for name, each in seconds.items()))
    ]
