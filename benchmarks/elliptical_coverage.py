"""How often the exact elliptical fit's 90% intervals cover: python benchmarks/elliptical_coverage.py [STUDY]...

Each data set has its own α, factor structure, units and location, and SciPy draws its variates.
"""

import sys
from dataclasses import dataclass

import numpy as np
from designs import PI, row_of, scipy_draws

import stablefit
from stablefit.arrays import Array, weighted_quantile

ALPHA_RANGE = (0.8, 1.95)
# Tempering that data can see. Beyond it, keeping a stable draw with probability exp(-θA) gets slow.
THETA_RANGE = (1e-3, 3.0)
FACTORS = 3


@dataclass(frozen=True)
class Study:
    dimension: int
    count: int
    sets: int
    tails: str = "stable"


STUDIES = {
    "d5": Study(5, 500, 100),
    "d20": Study(20, 1000, 100),
    "d100": Study(100, 2500, 40),
    "few_rows": Study(20, 40, 40),
    "tempered": Study(5, 500, 40, "tempered"),
}


def random_shape(dimension: int, rng: np.random.Generator) -> Array:
    """Correlations of either sign, and scales over four orders of magnitude."""
    loadings = rng.normal(size=(dimension, FACTORS))
    scales = 10 ** rng.uniform(-2, 2, dimension)
    return (loadings @ loadings.T + np.eye(dimension)) * np.outer(scales, scales)


def mixing_draws(alpha: float, theta: float, count: int, rng: np.random.Generator) -> Array:
    kept = np.empty(0)
    while len(kept) < count:
        draws = np.cos(PI * alpha / 4) ** (2 / alpha) * scipy_draws(alpha / 2, 1, count, rng)
        kept = np.append(kept, draws[rng.random(count) < np.exp(-theta * draws)])
    return kept[:count]


def trial(study: Study, rng: np.random.Generator) -> dict[str, float]:
    """Whether each interval covers. `gammas` and `rhos` are shares of the columns and of neighbouring pairs."""
    alpha = rng.uniform(*ALPHA_RANGE)
    theta = np.exp(rng.uniform(*np.log(THETA_RANGE))) if study.tails == "tempered" else 0.0
    shape = random_shape(study.dimension, rng)
    scales = np.sqrt(np.diag(shape))
    location = 10 * scales * rng.normal(size=study.dimension)
    normal = rng.standard_normal((study.count, study.dimension)) @ np.linalg.cholesky(shape).T
    values = location + np.sqrt(2 * mixing_draws(alpha, theta, study.count, rng))[:, None] * normal
    fit = stablefit.fit(values, returns="none", family="elliptical", tails=study.tails)

    def covers(name: str, truth: float) -> bool:
        low, high = weighted_quantile(fit.draws[name], fit.weights, [0.05, 0.95])
        return low <= truth <= high

    correlations = np.diag(shape, 1) / (scales[:-1] * scales[1:])
    by_column = [covers(f"gamma{axis}", scale) for axis, scale in enumerate(scales, start=1)]
    by_pair = [covers(f"rho{axis}_{axis + 1}", rho) for axis, rho in enumerate(correlations, start=1)]
    covered = {"alpha": covers("alpha", alpha), "gamma1": by_column[0], "rho1_2": by_pair[0]}
    covered["mu1"] = covers("mu1", location[0])
    if theta:
        covered["theta"] = covers("theta", theta)
    shares = {"gammas": np.mean(by_column), "rhos": np.mean(by_pair)}
    return covered | shares | {"converged": fit.summary()["diagnostics"]["converged"]}


def report(name: str) -> None:
    study = STUDIES[name]
    trials = []
    for seed in range(study.sets):
        trials.append(trial(study, np.random.default_rng([study.dimension, study.count, seed])))
        shares = np.mean([list(covered.values()) for covered in trials], axis=0)
        line = row_of(f"{name}: n = {study.count}, {len(trials)} sets", shares)
        print(line, end="\r", file=sys.stderr, flush=True)
    print(line, " ", " ".join(trials[0]), flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or STUDIES:
        report(name)
