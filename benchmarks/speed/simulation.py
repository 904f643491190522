"""The cost of one simulation, on one core."""

import numpy as np

from benchmarks.speed.page import TARGET_COLUMNS, at_least, at_most, figure, plainly, table
from benchmarks.speed.peers import PEERS, peer_generations
from benchmarks.speed.processes import isolated, run_config, timed
from benchmarks.speed.workloads import SHORT_RUN, experiment
from stablefit.arrays import BLOCK_ELEMENTS, blocks, generator
from stablefit.engine.planning import make_plan
from stablefit.engine.workers import single_blas_thread

_BARE_BATCH, _BARE_TURNS = 8192, 99


def bare_microseconds(name: str) -> float:
    """Drawing, projecting and sorting with stablefit's own generator, and nothing else: the median of some turns."""
    setup, rng = experiment(name), generator(1)
    problem = make_plan(setup, lambda _: None).estimator.problem
    laws = problem.model.laws(np.tile(setup.truth(problem.model), (_BARE_BATCH, 1)))
    projections = None if problem.summary.projections is None else problem.summary.projections.astype(np.float32)

    def turn() -> None:
        for samples in laws.simulate(problem.count, rng):
            if projections is None:
                samples.sort()
            else:
                for part in blocks(len(samples), problem.values_per_simulation, 3 * BLOCK_ELEMENTS):
                    (projections @ samples[part]).sort()

    with single_blas_thread(), np.errstate(all="ignore"):
        return 1e6 * float(np.median([timed(turn)[0] for _ in range(_BARE_TURNS)])) / _BARE_BATCH


def tables(quick: bool) -> list[str]:
    runs = {
        "uni_s1": run_config("uni_s1", 1, *(SHORT_RUN if quick else ()), turn=0),
        "bi_k2_t20": run_config("bi_k2_t20", 1, *(SHORT_RUN if quick else ("replicates=4",))),
    }
    bare = {name: isolated(bare_microseconds, name) for name in runs}
    ours, paired = runs["uni_s1"].microseconds, runs["bi_k2_t20"].microseconds
    totals = {"stablefit": (runs["uni_s1"].simulations, runs["uni_s1"].seconds)}
    for peer in PEERS:
        last = peer_generations(peer, quick)[-1]
        totals[peer] = last.simulations, last.seconds
    costs = {name: 1e6 * seconds / count for name, (count, seconds) in totals.items()}
    samplers = [
        [name, f"{count:,}", figure(seconds, " s"), figure(costs[name], " µs")]
        for name, (count, seconds) in totals.items()
    ]
    targets = [
        at_most("uni_s1", ours, 7, " µs"),
        plainly("Its bare cost", bare["uni_s1"], " µs"),
        at_most("uni_s1 over its bare cost", ours / bare["uni_s1"], 1.5, "×"),
        *(at_least(f"{peer} over stablefit", costs[peer] / ours, 8 if peer == "ELFI" else 200, "×") for peer in PEERS),
        at_most("bi_k2_t20", paired, 25, " µs"),
        plainly("Its bare cost", bare["bi_k2_t20"], " µs"),
        at_most("bi_k2_t20 over its bare cost", paired / bare["bi_k2_t20"], 1.5, "×"),
    ]
    return [
        table(["Sampler on uni_s1", "Simulations", "Time", "Each"], samplers),
        table(["Per simulation", *TARGET_COLUMNS], targets),
    ]
