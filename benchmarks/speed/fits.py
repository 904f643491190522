"""Fits in one process, as a user of the library waits for them."""

from functools import partial

import numpy as np

from benchmarks.speed.page import TARGET_COLUMNS, at_least, at_most, plainly, table
from benchmarks.speed.processes import isolated, timed
from benchmarks.speed.workloads import fit_cost, one_replicate, sample, timed_fit

_DESIGNS = ("uni_tuned", "bi_k2_tuned", "bi_k3_tuned", "tri_k2_tuned")


def _race(data_sets: int) -> tuple[float, float, float]:
    """The median seconds of `abc` and of levy-stable, which take turns on each data set, and the least ESS."""
    import levy

    def turn(seed: int) -> tuple[float, float, float]:
        x = sample(1000, seed=seed)
        seconds, summary = timed_fit(x, method="abc")
        return seconds, timed(partial(levy.fit, x))[0], summary["diagnostics"]["ess"]

    # The first turn loads both sides' code and tables.
    ours, theirs, sizes = np.array([turn(seed) for seed in range(data_sets + 1)][1:]).T
    return np.median(ours), np.median(theirs), sizes.min()


def tables(quick: bool) -> list[str]:
    ours, theirs, ess = isolated(_race, 2 if quick else 15)
    large = isolated(fit_cost, (1_000_000,), {"method": "abc"}, 1 if quick else 5)
    paired = isolated(fit_cost, (1000, 2, 3), {"family": "spectral", "masses": 3}, 1 if quick else 3)
    limit = ["sampler.max_simulations=5000"] if quick else []
    rows = [
        plainly("levy-stable's point estimate, n = 1,000", theirs, " s"),
        plainly("`abc`, n = 1,000", ours, " s"),
        at_most("Its time over levy-stable's", ours / theirs, 1, "×"),
        at_least("Its least ESS", ess, 1000),
        plainly("`abc`, n = 1,000,000", large.seconds, " s"),
        at_most("Its time over levy-stable's for 1,000", large.seconds / theirs, 3, "×"),
        at_most("Its peak memory", large.megabytes, 500, " MB"),
        at_most(f"Bivariate, k = 3, n = 1,000 (`{paired.summary['method']}`)", paired.seconds, 10, " s"),
        *(
            at_most(f"A replicate of {name}, with its set-up", isolated(one_replicate, name, limit).seconds, 10, " s")
            for name in _DESIGNS
        ),
    ]
    return [table(["Fit", *TARGET_COLUMNS], rows)]
