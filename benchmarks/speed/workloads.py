"""The data and the fits that several sections measure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import stablefit
from benchmarks.speed.processes import peak_megabytes, timed
from stablefit.arrays import Array
from stablefit.config.experiment import Experiment
from stablefit.config.yaml_file import find_config, load_config
from stablefit.engine.runs import Request, run_experiments
from stablefit.laws.multi.sphere import random_directions, unit_vectors
from stablefit.parallel.progress import Monitor

ALPHA = 1.7
BETA = 0.9
SHORT_RUN = ("replicates=2", "sampler.max_simulations=30000")


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    summary: dict[str, Any]


def sample(count: int, dimension: int = 1, masses: int = 1, seed: int = 1) -> Array:
    """Equal masses, which are evenly spaced in the plane and at random in more dimensions."""
    if dimension == 1:
        return stablefit.Stable(ALPHA, BETA).sample(count, seed)
    if dimension == 2:
        directions = unit_vectors(np.pi / 4 + 2 * np.pi * np.arange(masses)[:, None] / max(masses, 3))
    else:
        directions = random_directions((masses, dimension), np.random.default_rng(0))
    law = stablefit.MultivariateStable(ALPHA, np.full(masses, 1 / masses), directions, np.zeros(dimension))
    return law.sample(count, seed)


def experiment(name: str, settings: Sequence[str] = ()) -> Experiment:
    return Experiment.of(load_config(find_config(name), settings))


def one_replicate(name: str, settings: Sequence[str] = ()) -> Cost:
    """From the config to the results in memory."""

    def run() -> dict[str, Any]:
        ((_, results),) = run_experiments([Request(experiment(name, ["replicates=1", *settings]))], Monitor())
        return results.estimates.summary.as_dict()

    seconds, summary = timed(run)
    return Cost(seconds, peak_megabytes(), summary)


def fit_cost(shape: tuple[int, ...], options: dict[str, Any]) -> Cost:
    """For a sample of this shape, once a small fit has loaded the code and the density's tables."""
    stablefit.fit(sample(100), method="abc")
    x = sample(*shape)
    seconds, fit = timed(lambda: stablefit.fit(x, **options))
    return Cost(seconds, peak_megabytes(), fit.summary())
