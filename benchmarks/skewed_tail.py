"""One strongly skewed column against quadrature: python benchmarks/skewed_tail.py [METHOD [SEEDS]]

On such data β has a long tail towards α = 2, on which its sd hangs. `exact` should be within 8% in every seed.
"""

import sys
from itertools import product

import numpy as np
from designs import row_of, univariate_sample
from quadrature import Moments, Quadrature

import stablefit
from stablefit.arrays import Array

COUNTS = (60, 120, 250, 500)
ALPHAS = (1.6, 1.7, 1.8, 1.95)
BETAS = (0.8, -0.9, 1.0)
# A posterior with more than this on the rim of the grid is not measured by it.
MOST_RIM = 1e-4


def compared(x: Array, exact: Moments, method: str, seed: int) -> tuple[Array, Array, dict]:
    """The ratios of the sds, the gaps of the means in exact sds, and the diagnostics."""
    summary = stablefit.fit(x, method=method, seed=seed).summary()
    mean, sd = np.array([[figures["mean"], figures["sd"]] for figures in summary["parameters"].values()]).T
    return sd / exact.sd, (mean - exact.mean) / exact.sd, summary["diagnostics"]


def main(method: str = "exact", seeds: str = "10") -> None:
    quadrature = Quadrature.build()
    print(f"{method}, {len(ALPHAS) * len(BETAS)} samples of each size, {seeds} seeds: alpha beta gamma delta")
    for count in COUNTS:
        rng = np.random.default_rng(count)
        results = []
        for alpha, beta in product(ALPHAS, BETAS):
            x = univariate_sample(alpha, beta, count, rng)
            exact = quadrature.moments(x)
            if exact.rim > MOST_RIM:
                raise SystemExit(f"the grid cuts off the posterior at n = {count}, α = {alpha}, β = {beta}")
            results += [compared(x, exact, method, seed) for seed in range(1, int(seeds) + 1)]
        ratios, gaps, diagnostics = zip(*results, strict=True)
        converged = sum(figures["converged"] for figures in diagnostics)
        least_ess = min(figures["ess"] for figures in diagnostics)
        print(f"n = {count}: {converged} of {len(results)} converged, least ESS {least_ess:.0f}")
        print(row_of("  least ratio of sd", np.min(ratios, axis=0), 3))
        print(row_of("  greatest ratio of sd", np.max(ratios, axis=0), 3))
        print(row_of("  worst gap of means, in exact sd", np.abs(gaps).max(axis=0), 3), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
