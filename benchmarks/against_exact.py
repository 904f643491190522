"""How close the approximate posteriors come to the exact one: python benchmarks/against_exact.py [1|2]..."""

import sys

import numpy as np
from designs import PAPER_DESIGNS, row_of, univariate_sample

import stablefit
from stablefit.arrays import Array
from stablefit.laws.sphere import wrapped

UNIVARIATE_SETS, BIVARIATE_SETS = 50, 20


def moments(fit: stablefit.Fit) -> Array:
    """Means and sds, with two masses in order of their first coordinate."""
    table = np.array([[figures["mean"], figures["sd"]] for figures in fit.summary()["parameters"].values()])
    if len(table) > 4 and np.cos(table[3, 0]) < np.cos(table[4, 0]):
        table = table[[0, 2, 1, 4, 3, 5, 6, 7]]
    return table.T


def compare(label: str, samples: list[Array], methods: list[str], **model) -> None:
    exact = np.array([moments(stablefit.fit(x, method="exact", seed=0, **model)) for x in samples])
    for method in methods:
        fits = [stablefit.fit(x, method=method, **model) for x in samples]
        ours = np.array([moments(fit) for fit in fits])
        gaps = ours[:, 0] - exact[:, 0]
        gaps[:, 3:5] = wrapped(gaps[:, 3:5]) if model else gaps[:, 3:5]
        sizes = [fit.summary()["diagnostics"]["ess"] for fit in fits]
        print(
            f"{label}, {method}: {' '.join(fits[0].draws)}; ESS median {np.median(sizes):.0f}, least {min(sizes):.0f}"
        )
        print(row_of("  median ratio of sd", np.median(ours[:, 1] / exact[:, 1], axis=0)))
        print(
            row_of("  rms gap of means, in exact sd", np.sqrt(np.mean((gaps / exact[:, 1]) ** 2, axis=0))), flush=True
        )


def main(dimensions: list[str]) -> None:
    if "1" in dimensions:
        for count in (200, 2000):
            rng = np.random.default_rng(count)
            laws = rng.uniform([1.1, -1], [2, 1], (UNIVARIATE_SETS, 2))
            compare(f"n = {count}", [univariate_sample(*law, count, rng) for law in laws], ["abc", "ecf"])
    if "2" in dimensions:
        rng = np.random.default_rng(2)
        samples = [PAPER_DESIGNS["bi_k2"].sample(rng) for _ in range(BIVARIATE_SETS)]
        compare("k = 2, n = 200", samples, ["auto", "abc", "ecf"], family="spectral", masses=2)


if __name__ == "__main__":
    main(sys.argv[1:] or ["1", "2"])
