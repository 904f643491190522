"""Ranks the univariate summaries by the error of the posterior mean, over many data sets from Table 1's law."""

import argparse
from typing import Any

import numpy as np

import stablefit

TRUTH = {"alpha": 1.7, "beta": 0.9, "gamma": 10.0, "delta": 10.0}
PRIORS = {"alpha": (1.1, 2), "beta": (-1, 1), "gamma": (0, 300), "delta": (-300, 300)}
ADAPTIVE = {
    "sampler.epsilon": "adaptive",
    "sampler.proposal": "adaptive",
    "sampler.ess_kept": 0.5,
    "sampler.particles": 500,
    "sampler.max_simulations": 100_000,
}
METHODS: dict[str, dict[str, Any]] = {"exact": {"method": "exact"}, "efficient": {"method": "abc"}} | {
    f"S{number}{label}": {
        "method": "abc",
        "settings": {**ADAPTIVE, "summary": f"S{number}", "data.standardise": bool(label)},
    }
    for number in range(1, 6)
    for label in ("", " std")
}


def fitted(x: np.ndarray, seed: int, options: dict[str, Any]) -> list[float]:
    """Each parameter's error, whether the run converged, and its last ε."""
    summary = stablefit.fit(x, returns="none", prior=PRIORS, seed=seed, **options).summary()
    errors = [summary["parameters"][name]["mean"] - value for name, value in TRUTH.items()]
    return [*errors, summary["diagnostics"]["converged"], summary["diagnostics"]["epsilon"] or 0]


def root_mean_square(errors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.square(errors).mean(axis=0))


def scores(errors: np.ndarray) -> np.ndarray:
    """For each method, the geometric mean over the parameters of its RMSE over the exact posterior's."""
    logs = np.log(root_mean_square(errors))
    return np.exp((logs - logs[0]).mean(axis=1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=20)
    count = parser.parse_args().data_sets

    law = stablefit.Stable(**TRUTH)
    samples = {seed: law.sample(200, seed=seed) for seed in range(1, count + 1)}
    outcomes = np.array([[fitted(x, seed, options) for options in METHODS.values()] for seed, x in samples.items()])
    errors, converged, epsilon = outcomes[..., :-2], outcomes[..., -2], outcomes[..., -1]
    # Whole data sets are resampled, so that the methods stay paired.
    resamples = np.random.default_rng(0).integers(count, size=(2000, count))
    low, high = np.quantile([scores(errors[chosen]) for chosen in resamples], [0.05, 0.95], axis=0)

    print(f"RMSE of the posterior mean over {count} data sets of 200. The score is relative to the exact posterior.")
    print(f"{'':<10}{''.join(f'{name:>8}' for name in TRUTH)}{'score':>7}{'90% range':>14}{'converged':>10}{'ε':>7}")
    score, names = scores(errors), list(METHODS)
    for i in np.argsort(score):
        cells = "".join(f"{error:>8.3g}" for error in root_mean_square(errors[:, i]))
        print(
            f"{names[i]:<10}{cells}{score[i]:>7.2f}{f'{low[i]:.2f}-{high[i]:.2f}':>14}"
            f"{converged[:, i].sum():>10.0f}{np.median(epsilon[:, i]):>7.2f}"
        )


if __name__ == "__main__":
    main()
