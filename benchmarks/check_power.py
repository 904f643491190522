"""How often the check flags independent stable samples, and samples that resemble them. SciPy draws the data."""

import argparse

import numpy as np
from scipy import signal, stats

import stablefit


def stable(n: int, rng: np.random.Generator) -> np.ndarray:
    alpha = rng.uniform(0.5, 2)
    beta = rng.uniform(-1, 1)
    return stats.levy_stable.rvs(alpha, beta, size=n, random_state=rng)


def clustered(n: int, rng: np.random.Generator) -> np.ndarray:
    """Stochastic volatility, about as persistent and as variable as a share's."""
    log_scale = signal.lfilter([0.08], [1, -0.98], rng.standard_normal(n))
    return np.exp(log_scale) * stats.levy_stable.rvs(1.9, 0, size=n, random_state=rng)


SAMPLERS = {
    "stable": stable,
    "Laplace": lambda n, rng: rng.laplace(size=n),
    "Student t(3)": lambda n, rng: rng.standard_t(3, n),
    "clustered": clustered,
    "AR(1), 0.1": lambda n, rng: signal.lfilter([1], [1, -0.1], stable(n, rng)),
}
MISFITS = {
    "flagged": lambda check: check["flagged"],
    "centre": lambda check: check["centre_fits"] is False,
    "tails": lambda check: check["tails_fit"] is False,
    "clustering": lambda check: check["volatility_clusters"] is True,
    "autocorr.": lambda check: check["autocorrelated"] is True,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=100)
    parser.add_argument("-n", type=int, default=5000)
    parser.add_argument("--method", default="auto")
    options = parser.parse_args()

    print(f"{options.data_sets} data sets of {options.n} for each law, method {options.method}")
    print(f"{'law':<14}" + "".join(f"{name:>12}" for name in MISFITS))
    for stream, (name, sample) in enumerate(SAMPLERS.items()):
        found = []
        for seed in range(options.data_sets):
            x = sample(options.n, np.random.default_rng([stream, seed]))
            check = stablefit.fit(x, method=options.method, seed=seed).summary()["check"]
            found.append([is_found(check) for is_found in MISFITS.values()])
        print(f"{name:<14}" + "".join(f"{rate:>12.0%}" for rate in np.mean(found, axis=0)), flush=True)


if __name__ == "__main__":
    main()
