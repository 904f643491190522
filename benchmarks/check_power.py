"""How often the predictive check flags stable samples, and samples from two laws that resemble them."""

import argparse

import numpy as np
from scipy import stats

import stablefit

# Each law's sampler, and the range in which its flag rate should lie at n = 5,000.
LAWS = {
    "stable": (lambda n, rng: stats.levy_stable.rvs(*rng.uniform([1.1, -1], [2, 1]), size=n, random_state=rng), 0, 0.1),
    "Laplace": (lambda n, rng: rng.laplace(size=n), 0.8, 1),
    "Student t(3)": (lambda n, rng: rng.standard_t(3, n), 0.8, 1),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=100)
    parser.add_argument("-n", type=int, default=5000)
    parser.add_argument("--method", default="auto")
    options = parser.parse_args()

    print(f"{options.data_sets} data sets of {options.n} for each law, method {options.method}")
    print(f"{'law':<14}{'flagged':>9}{'centre':>9}{'tails':>9}  target at n = 5,000")
    for stream, (name, (sample, low, high)) in enumerate(LAWS.items()):
        failures = []
        for seed in range(options.data_sets):
            x = sample(options.n, np.random.default_rng([stream, seed]))
            check = stablefit.fit(x, method=options.method, seed=seed).summary()["check"]
            failures.append([check["flagged"], check["centre_fits"] is False, check["tails_fit"] is False])
        rates = "".join(f"{rate:>9.0%}" for rate in np.mean(failures, axis=0))
        print(f"{name:<14}{rates}  {low:.0%} to {high:.0%}", flush=True)


if __name__ == "__main__":
    main()
