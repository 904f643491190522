"""How often the 90% credible interval for the 99% value at risk covers the truth. SciPy gives data and truth."""

import argparse

import numpy as np
from scipy import stats

import stablefit

LEVEL = 0.99


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=200)
    parser.add_argument("-n", type=int, default=1000)
    parser.add_argument("--method", default="auto")
    options = parser.parse_args()

    below = 0
    above = 0
    for seed in range(options.data_sets):
        rng = np.random.default_rng([0, seed])
        alpha, beta, log_gamma, location = rng.uniform([1.1, -1, -2, -1], [2, 1, 2, 1])
        law = stats.levy_stable(alpha, beta, loc=location, scale=np.exp(log_gamma))
        x = law.rvs(options.n, random_state=rng)
        truth = -law.ppf(1 - LEVEL)
        fit = stablefit.fit(x, method=options.method, seed=seed)
        low, high = fit.risk(LEVEL)["levels"][0]["value_at_risk"]["interval_90"]
        below += truth < low
        above += truth > high

    covered = options.data_sets - below - above
    print(f"{options.data_sets} data sets of {options.n}, method {options.method}")
    print(f"covered {covered} ({covered / options.data_sets:.1%})")
    print(f"the truth was below the interval {below} times and above it {above} times")


if __name__ == "__main__":
    main()
