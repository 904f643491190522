"""Spectral posteriors near α = 2 against long Metropolis chains: python benchmarks/spectral_tail.py [CASE...]

Near α = 2 the data fix little but the shape matrix, and the weights and directions have long tails that a sampler may
miss. The chains share the likelihood and the prior with `exact`, and nothing else. A case is ALPHA,COLUMNS,MASSES,ROWS.
"""

import sys
import time

import numpy as np
from designs import row_of, scipy_draws

import stablefit
from stablefit.arrays import Array
from stablefit.laws.batches import Loadings
from stablefit.models.priors import LogUniform, Uniform
from stablefit.models.spectral.model import SpectralModel
from stablefit.models.standardising import Standardised

CASES = ["1.85,2,2,100", "1.9,2,2,300", "1.9,2,3,60", "1.9,3,3,200", "1.95,4,4,200"]
METHODS = ("exact", "ecf")
ITERATIONS = 4000
BURN_IN = 1000
THINNING = 10
# Each move's size is drawn from these multiples of 1/√n. Rotations take any size.
STRIDES = np.array([0.3, 1.0, 3.0])


def proposed(laws: Loadings, kind: int, count: int, rng: np.random.Generator) -> Loadings:
    """One of four symmetric moves, each of which keeps volume."""
    chains, masses, dimension = laws.vectors.shape
    strides = rng.choice(STRIDES, chains) / np.sqrt(count)
    alpha, vectors, centre = laws.alpha, laws.vectors.copy(), laws.centre
    first, second = rng.choice(masses, 2, replace=False)
    if kind == 0:
        alpha = alpha + strides * rng.standard_normal(chains)
        centre = centre + 0.5 * strides[:, None] * rng.standard_normal(centre.shape)
    elif kind == 1:
        vectors[:, first] += 0.4 * strides[:, None] * rng.standard_normal((chains, dimension))
    elif kind == 2:
        angle = (rng.uniform(-np.pi, np.pi, chains) * 4.0 ** -rng.integers(0, 3, chains))[:, None]
        vectors[:, first] = np.cos(angle) * laws.vectors[:, first] + np.sin(angle) * laws.vectors[:, second]
        vectors[:, second] = np.cos(angle) * laws.vectors[:, second] - np.sin(angle) * laws.vectors[:, first]
    else:
        vectors[:, first] *= -1
    return Loadings(alpha, laws.beta, vectors, centre)


def metropolis_rows(data: Standardised, start: Loadings, chains: int, rng: np.random.Generator) -> Array:
    """Draws in the data's own units."""
    space = data.model.space()
    likelihood = data.model.likelihood(data.values)

    def log_posterior(points: Array) -> Array:
        density = space.log_prior(points)
        inside = np.isfinite(density)
        if inside.any():
            density[inside] += likelihood.log_likelihood(space.laws(points[inside]))
        return density

    points = np.repeat(space.points(start), chains, axis=0)
    heights = log_posterior(points)
    kept = []
    for iteration in range(ITERATIONS):
        kind = rng.choice(4, p=[0.25, 0.4, 0.25, 0.1])
        trials = space.points(proposed(space.laws(points), kind, len(data.values), rng))
        trial_heights = log_posterior(trials)
        accepted = trial_heights - heights > -rng.standard_exponential(chains)
        points[accepted] = trials[accepted]
        heights[accepted] = trial_heights[accepted]
        if iteration >= BURN_IN and iteration % THINNING == 0:
            kept.append(points.copy())
    return data.restore(space.rows(np.vstack(kept)))


def moments(model: SpectralModel, rows: Array, weights: Array) -> tuple[Array, Array]:
    """Of α, the heaviest weight, β of the first two columns and their difference, and γ of the first."""
    project = model.laws(rows).project
    first, second = np.eye(model.dimension)[:2]
    skews = [project(direction)[:, 1] for direction in (first, second, first - second)]
    table = np.column_stack([rows[:, 0], rows[:, model.weight_columns].max(axis=1), *skews, project(first)[:, 2]])
    mean = weights @ table
    return mean, np.sqrt(weights @ (table - mean) ** 2)


def compare(alpha: float, dimension: int, masses: int, count: int) -> None:
    rng = np.random.default_rng(1)
    vectors = np.linalg.qr(rng.standard_normal((masses, masses)))[0][:, :dimension] * rng.uniform(0.7, 1.4, (masses, 1))
    values = (scipy_draws(alpha, 1, (count, masses), rng) - np.tan(np.pi * alpha / 2)) @ vectors
    locations = {f"mu{axis + 1}": Uniform() for axis in range(dimension)}
    model = SpectralModel(dimension, masses, {"alpha": Uniform(0.3, 2), "scale": LogUniform(), **locations})
    data = Standardised.of(values, model)
    truth = model.loadings(np.array([alpha]), vectors[None], np.zeros((1, dimension)))
    start = truth.rescaled(-data.units.centre / data.units.spread, 1 / data.units.spread)
    rows = metropolis_rows(data, start, 48 if masses == dimension else 10, rng)
    wanted, spread = moments(model, rows, np.full(len(rows), 1 / len(rows)))
    print(row_of(f"α {alpha}, d {dimension}, k {masses}, n {count}: sd", spread, 3))

    for method in METHODS:
        started = time.process_time()
        fit = stablefit.fit(values, family="spectral", masses=masses, method=method, returns="none")
        seconds = time.process_time() - started
        mean, sd = moments(model, np.column_stack([fit.draws[name] for name in model.names]), fit.weights)
        warned = any("not calibrated" in text or "not converge" in text for text in fit.summary()["warnings"])
        label = f"  {method}, {seconds:.0f} s{', warned' if warned else ''}: sd ratio"
        print(row_of(label, sd / spread))
        print(row_of("    shift, in sd", (mean - wanted) / spread), flush=True)


if __name__ == "__main__":
    print("α, heaviest weight, β of x₁, β of x₂, β of x₁ - x₂, γ of x₁")
    for case in sys.argv[1:] or CASES:
        alpha, *sizes = case.split(",")
        compare(float(alpha), *map(int, sizes))
