"""How often `ecf`'s 90% interval covers α in many dimensions: python benchmarks/ecf_coverage.py [CASE...]

A case is FAMILY,COLUMNS,ROWS,DATA_SETS. α runs evenly from 0.8 to 1.95, and SciPy draws the data. The fits skip the
predictive check, which would take most of the time.
"""

import sys
import time

import numpy as np
from wide_designs import wide_sample

from stablefit.arrays import Array, weighted_quantile
from stablefit.methods.ecf.cautions import ecf_cautions
from stablefit.methods.ecf.pilot import fit_pilot
from stablefit.methods.ecf.quasi_posterior import cautious_power, quasi_posterior_path
from stablefit.models.families import model_of
from stablefit.models.priors import LogUniform, Uniform
from stablefit.models.spec import ModelSpec
from stablefit.models.standardising import Standardised

CASES = [
    "elliptical,5,1000,100",
    "elliptical,5,110,40",
    "elliptical,10,1000,100",
    "elliptical,20,1000,20",
    "spectral,5,1000,50",
    "spectral,5,200,30",
    "spectral,10,1000,24",
    "spectral,10,2600,16",
]
PARTICLES = 500


def outcome(family: str, alpha: float, values: Array, rng: np.random.Generator) -> tuple[bool, float, bool]:
    """Whether the interval covers α, the error of the mean in sd, and whether the fit warns."""
    count, dimension = values.shape
    priors = {"alpha": Uniform(0.3, 2)} | {f"mu{axis + 1}": Uniform() for axis in range(dimension)}
    if family != "elliptical":
        priors["scale"] = LogUniform()
    data = Standardised.of(values, model_of(ModelSpec(dimension, "S1", family, priors=priors)))
    pilot = fit_pilot(data.values, data.model, rng)
    end = quasi_posterior_path(pilot, rng, cautious_power(count)).end(PARTICLES, rng)
    draws = end.points[:, 0]
    low, high = weighted_quantile(draws, end.weights, [0.05, 0.95])
    mean = end.weights @ draws
    sd = np.sqrt(end.weights @ (draws - mean) ** 2)
    return low <= alpha <= high, (mean - alpha) / sd, any(ecf_cautions(pilot, rng))


def study(family: str, dimension: int, count: int, sets: int) -> str:
    rng = np.random.default_rng([dimension, count])
    started = time.process_time()
    alphas = 0.8 + 1.15 * (np.arange(sets) + 0.5) / sets
    outcomes = [outcome(family, alpha, wide_sample(family, alpha, dimension, count, rng), rng) for alpha in alphas]
    covered, errors, warned = (np.array(column) for column in zip(*outcomes, strict=True))
    return (
        f"{family}, d = {dimension}, n = {count}: covers {covered.sum()} of {sets}; "
        f"error in sd {errors.mean():+.2f} ± {errors.std():.2f}, at most {np.abs(errors).max():.1f}; "
        f"warns {warned.sum()}, and otherwise covers {covered[~warned].sum()} of {(~warned).sum()}; "
        f"{(time.process_time() - started) / sets:.1f} CPU seconds each"
    )


if __name__ == "__main__":
    for case in sys.argv[1:] or CASES:
        family, *sizes = case.split(",")
        print(study(family, *map(int, sizes)), flush=True)
